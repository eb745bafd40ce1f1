/* Bounds the rows of a statistics tree. */
#include "common/common.h"

enum {
    MAX_ROWS = 20000
};

/* Per open statistics tree, from key to label. */
static GHashTable *labels_by_tree;

const char *stats_label(stats_tree *tree, const char *key, const char *label, const char *overflow)
{
    if (!labels_by_tree)
        labels_by_tree = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_hash_table_unref);
    GHashTable *labels = g_hash_table_lookup(labels_by_tree, tree);
    if (!labels) {
        labels = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
        g_hash_table_insert(labels_by_tree, tree, labels);
    }

    const char *known = g_hash_table_lookup(labels, key);
    if (known || g_hash_table_size(labels) >= MAX_ROWS)
        return known ? known : overflow;
    g_hash_table_insert(labels, g_strdup(key), g_strdup(label));
    return label;
}

void stats_forget_labels(stats_tree *tree)
{
    if (labels_by_tree)
        g_hash_table_remove(labels_by_tree, tree);
}

void stats_forget_all_labels(void)
{
    g_clear_pointer(&labels_by_tree, g_hash_table_unref);
}
