/* Statistics > Flow IDs, and `tshark -z flowid,tree`: packets and their sizes per flow. */
#include "flowid/flowid.h"

#define ROOT "Packets by Community ID"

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
        char id[FLOWID_ID_TEXT_SIZE], tuple[FLOWID_TUPLE_TEXT_SIZE], label[sizeof id + sizeof tuple];
        if (flows->ids[i].kind != FLOWID_ID_LAYER)
            continue;
        if (root < 0)
            root = avg_stat_node_add_value_int(tree, ROOT, 0, true, size);
        snprintf(label, sizeof label, "%s %s", flowid_id_format(&flows->ids[i].digest, settings.encoding, id),
                 flowid_tuple_format(&flows->packet.layers[flows->ids[i].layer].tuple, tuple));
        avg_stat_node_add_value_int(tree, stats_label(tree, id, label, "Other flows"), root, false, size);
    }
    return root < 0 ? TAP_PACKET_DONT_REDRAW : TAP_PACKET_REDRAW;
}

void stats_register_flowid(void)
{
    stats_tree_register_plugin(FLOWID_TAP, "flowid", "Flow IDs", 0, count_frame, start, stats_forget_labels);
}
