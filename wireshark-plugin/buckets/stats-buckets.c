/* Statistics > Buckets, and `tshark -z buckets,tree`. */
#include "buckets/buckets.h"

#include <epan/to_str.h>

#define MESSAGES "Messages"
#define PACKETS "Packets by client and criterion"
#define OVERFLOWS "Overflows by client and criterion"
#define KEYS "Reported keys"

static void start(stats_tree *tree)
{
    static const char *const roots[] = {MESSAGES, PACKETS, OVERFLOWS, KEYS};

    stats_forget_labels(tree);
    for (size_t i = 0; i < G_N_ELEMENTS(roots); i++)
        stats_tree_create_node(tree, roots[i], 0, STAT_DT_INT, true);
}

/* A row holds an int. */
static int clamped(uint64_t count)
{
    return (int)MIN(count, INT_MAX);
}

static const char *criterion_label(packet_info *pinfo, char letter)
{
    const struct flowid_criterion *criterion = flowid_criterion(letter);
    return wmem_strdup_printf(pinfo->pool, "%c (%s)", printable(letter),
                              criterion ? criterion->name : "unknown");
}

static void count_counts(stats_tree *tree, packet_info *pinfo, const struct buckets_view *view)
{
    const struct flowid_buckets_config *config = &view->context->config->values;
    const char *client =
        pinfo->src.type == AT_NONE ? "Unknown client" : address_to_str(pinfo->pool, &pinfo->src);
    uint64_t packets[FLOWID_BUCKETS_MAX_CRITERIA], most = 0;

    client = stats_label(tree, client, client, "Other clients");
    for (uint32_t i = 0; i < config->criteria_count; i++) {
        struct flowid_buckets_table table = flowid_buckets_table(&view->message, config, i);
        packets[i] = packets_in(table.counts, config);
        most = MAX(most, packets[i]);
        if (view->message.timeslots && flowid_word(table.overflow, 0))
            tick_stat_node(tree, criterion_label(pinfo, config->criteria[i]),
                           tick_stat_node(tree, client, tick_stat_node(tree, OVERFLOWS, 0, true), true),
                           false);
    }
    /* The criteria count the same packets, so a client has as many as its widest criterion. */
    int row = increase_stat_node(tree, client, increase_stat_node(tree, PACKETS, 0, true, clamped(most)),
                                 true, clamped(most));
    for (uint32_t i = 0; i < config->criteria_count; i++)
        increase_stat_node(tree, criterion_label(pinfo, config->criteria[i]), row, false,
                           clamped(packets[i]));
}

static void count_keys(stats_tree *tree, packet_info *pinfo, const struct buckets_view *view)
{
    const struct flowid_criterion *criterion = requested_criterion(view->context);
    size_t count = criterion ? view->message.items.size / criterion->key_size : 0;

    if (!count)
        return;
    int row =
        increase_stat_node(tree, criterion_label(pinfo, criterion->letter),
                           increase_stat_node(tree, KEYS, 0, true, clamped(count)), true, clamped(count));
    for (size_t i = 0; i < count; i++) {
        char key[FLOWID_KEY_TEXT_SIZE];
        flowid_key_format(criterion, view->message.items.data + i * criterion->key_size, key);
        tick_stat_node(tree, stats_label(tree, key, key, "Other keys"), row, false);
    }
}

static tap_packet_status count_message(stats_tree *tree, packet_info *pinfo, epan_dissect_t *dissection _U_,
                                       const void *data, tap_flags_t flags _U_)
{
    const struct buckets_view *view = data;

    tick_stat_node(tree, kind_name(view->message.kind), tick_stat_node(tree, MESSAGES, 0, true), false);
    if (view->is_whole && view->message.kind == FLOWID_BUCKETS_COUNTS)
        count_counts(tree, pinfo, view);
    if (view->is_whole && view->message.kind == FLOWID_BUCKETS_KEYS)
        count_keys(tree, pinfo, view);
    return TAP_PACKET_REDRAW;
}

void stats_register_buckets(void)
{
    stats_tree_register_plugin(BUCKETS_TAP, "buckets", "Buckets", 0, count_message, start,
                               stats_forget_labels);
}
