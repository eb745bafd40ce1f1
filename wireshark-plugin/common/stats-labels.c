/* Bounds the rows of a statistics tree, and remembers what it has counted. */
#include "common/common.h"

enum {
    MAX_ROWS = 20000
};

struct memory {
    GHashTable *labels, *things;
};

/* One for each open statistics tree. */
static GHashTable *memories;

static void free_memory(void *data)
{
    struct memory *memory = data;

    g_hash_table_unref(memory->labels);
    g_hash_table_unref(memory->things);
    g_free(memory);
}

static struct memory *memory_of(stats_tree *tree)
{
    if (!memories)
        memories = g_hash_table_new_full(NULL, NULL, NULL, free_memory);
    struct memory *memory = g_hash_table_lookup(memories, tree);
    if (!memory) {
        memory = g_new(struct memory, 1);
        *memory = (struct memory){g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
                                  g_hash_table_new(NULL, NULL)};
        g_hash_table_insert(memories, tree, memory);
    }
    return memory;
}

const char *stats_label(stats_tree *tree, const char *key, const char *label, const char *overflow)
{
    GHashTable *labels = memory_of(tree)->labels;
    const char *known = g_hash_table_lookup(labels, key);

    if (known || g_hash_table_size(labels) >= MAX_ROWS)
        return known ? known : overflow;
    g_hash_table_insert(labels, g_strdup(key), g_strdup(label));
    return label;
}

bool stats_is_first(stats_tree *tree, const void *thing)
{
    return g_hash_table_add(memory_of(tree)->things, (void *)thing);
}

void stats_forget_labels(stats_tree *tree)
{
    if (memories)
        g_hash_table_remove(memories, tree);
}

void stats_forget_all_labels(void)
{
    g_clear_pointer(&memories, g_hash_table_unref);
}
