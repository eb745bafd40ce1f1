/* The FlowID tabs of Statistics > Conversations and Endpoints. An end is a text with its protocol and port in
 * it, so that one table holds every protocol, and Wireshark's own filter for a row is exact. */
#include "flowid/flowid.h"

#include <epan/conversation_table.h>

static const char *field_for(conv_filter_type_e filter)
{
    return filter == CONV_FT_SRC_ADDRESS   ? "flowid.src_end"
           : filter == CONV_FT_DST_ADDRESS ? "flowid.dst_end"
           : filter == CONV_FT_ANY_ADDRESS ? "flowid.end"
                                           : CONV_FILTER_INVALID;
}

static const char *conversation_field(conv_item_t *item _U_, conv_filter_type_e filter)
{
    return field_for(filter);
}

static const char *endpoint_field(endpoint_item_t *item _U_, conv_filter_type_e filter)
{
    return field_for(filter);
}

static tap_packet_status count(conv_hash_t *table, packet_info *pinfo, const struct frame_flows *flows,
                               bool is_of_endpoints)
{
    static ct_dissector_info_t conversation_info = {conversation_field};
    static et_dissector_info_t endpoint_info = {endpoint_field};
    int size = (int)MIN(pinfo->fd->pkt_len, INT_MAX);

    for (const struct flowid_layer *layer = flows->packet.layers;
         layer < flows->packet.layers + flows->packet.layer_count; layer++) {
        char texts[2][END_TEXT_SIZE];
        address ends[2];
        for (int i = 0; layer->has_id && i < 2; i++) {
            format_end(&layer->tuple, !i, texts[i]);
            set_address(&ends[i], AT_STRINGZ, (int)strlen(texts[i]) + 1, texts[i]);
            if (is_of_endpoints)
                add_endpoint_table_data(table, &ends[i], 0, !i, 1, size, &endpoint_info, ENDPOINT_NONE);
        }
        if (layer->has_id && !is_of_endpoints)
            add_conversation_table_data(table, &ends[0], &ends[1], 0, 0, 1, size, &pinfo->rel_ts,
                                        &pinfo->abs_ts, &conversation_info, CONVERSATION_NONE);
    }
    return TAP_PACKET_REDRAW;
}

static tap_packet_status count_conversations(void *table, packet_info *pinfo, epan_dissect_t *dissection _U_,
                                             const void *flows, tap_flags_t flags)
{
    ((conv_hash_t *)table)->flags = flags;
    return count(table, pinfo, flows, false);
}

static tap_packet_status count_endpoints(void *table, packet_info *pinfo, epan_dissect_t *dissection _U_,
                                         const void *flows, tap_flags_t flags)
{
    ((conv_hash_t *)table)->flags = flags;
    return count(table, pinfo, flows, true);
}

void conversations_register(void)
{
    register_conversation_table(proto_flowid, true, count_conversations, count_endpoints);
}
