/* Statistics > Flow IDs and Flow alerts, which are `tshark -z flowid,tree` and `-z flowid_alerts,tree`. */
#include "flowid/flowid.h"

#define ROOT "Packets by Community ID"

#define ALERTS_ROOT "Alerts by severity, signature and flow"

enum {
    LABEL_SIZE = FLOWID_ID_TEXT_SIZE + FLOWID_TUPLE_TEXT_SIZE
};

/* The label that the flow was first given, since its two directions are one row. */
static const char *label_flow(stats_tree *tree, const struct frame_flows *flows,
                              const struct flowid_packet_id *id, char label[LABEL_SIZE])
{
    char text[FLOWID_ID_TEXT_SIZE], tuple[FLOWID_TUPLE_TEXT_SIZE];
    const struct flowid_layer *layer =
        id->layer < FLOWID_MAX_LAYERS ? &flows->packet.layers[id->layer] : &flows->packet.quoted;

    snprintf(label, LABEL_SIZE, "%s %s", flowid_id_format(&id->digest, settings.encoding, text),
             flowid_tuple_format(&layer->tuple, tuple));
    return stats_label(tree, text, label, "Other flows");
}

static void start(stats_tree *tree)
{
    stats_forget_labels(tree);
    stats_tree_create_node(tree, ROOT, 0, STAT_DT_INT, true);
}

static tap_packet_status count_frame(stats_tree *tree, packet_info *pinfo, epan_dissect_t *dissection _U_,
                                     const void *data, tap_flags_t flags _U_)
{
    const struct frame_flows *flows = data;
    int size = (int)MIN(pinfo->fd->pkt_len, INT_MAX);
    int root = -1;

    for (size_t i = 0; i < flows->id_count; i++) {
        char label[LABEL_SIZE];
        if (flows->ids[i].kind != FLOWID_ID_LAYER)
            continue;
        if (root < 0)
            root = avg_stat_node_add_value_int(tree, ROOT, 0, true, size);
        avg_stat_node_add_value_int(tree, label_flow(tree, flows, &flows->ids[i], label), root, false, size);
    }
    return root < 0 ? TAP_PACKET_DONT_REDRAW : TAP_PACKET_REDRAW;
}

static void start_alerts(stats_tree *tree)
{
    stats_forget_labels(tree);
    stats_tree_create_node(tree, ALERTS_ROOT, 0, STAT_DT_INT, true);
}

/* An alert counts once, at the first packet of its flow that it marks. */
static tap_packet_status count_alerts(stats_tree *tree, packet_info *pinfo, epan_dissect_t *dissection _U_,
                                      const void *flows, tap_flags_t flags _U_)
{
    struct mentions mentions = log_mentions(pinfo, flows);
    tap_packet_status status = TAP_PACKET_DONT_REDRAW;

    for (size_t i = 0; i < mentions.count; i++) {
        const struct flowid_log_entry *alert = mentions.list[i].entry;
        char severity[32] = "No severity", label[LABEL_SIZE];
        if (!alert || !alert->is_alert || !stats_is_first(tree, alert))
            continue;
        if (alert->has_severity)
            snprintf(severity, sizeof severity, "Severity %u", alert->severity);
        char *signature = g_utf8_make_valid(alert->signature ? alert->signature : "(no signature)", -1);
        int count = (int)MIN(alert->count, 1 << 20),
            node = increase_stat_node(tree, ALERTS_ROOT, 0, true, count);
        node = increase_stat_node(tree, severity, node, true, count);
        node = increase_stat_node(tree, stats_label(tree, signature, signature, "Other signatures"), node,
                                  true, count);
        increase_stat_node(tree, label_flow(tree, flows, mentions.list[i].id, label), node, false, count);
        g_free(signature);
        status = TAP_PACKET_REDRAW;
    }
    return status;
}

void stats_register_flowid(void)
{
    stats_tree_register_plugin(FLOWID_TAP, "flowid", "Flow IDs", 0, count_frame, start, stats_forget_labels);
    stats_tree_register_plugin(FLOWID_TAP, "flowid_alerts", "Flow alerts", 0, count_alerts, start_alerts,
                               stats_forget_labels);
}
