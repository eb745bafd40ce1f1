/* Runs the core's decoder on Wireshark's frames. Only fragments need anything kept between passes. */
#include "flowid/flowid.h"

static struct flowid_decoder *decoder;
static struct flowid_ports *ports; /* NULL unless Decode As names a tunnel */
/* Fragments that came before their first, oldest first. */
static GQueue waiting = G_QUEUE_INIT;

/* For where we cannot read ahead: a read filter then judges an early fragment before its ID is known. */
static struct {
    struct flowid_packet *judged, *dropped; /* the latest that a filter on our fields saw, and left out */
    uint32_t judged_frame;
    bool was_reported;
} early;

/* Going through the tunnel ourselves gives every layer, and keeps its tenants' fragments apart. */
static void follow_decode_as(const char *table, ftenum_t type _U_, void *port, void *entry, void *unused _U_)
{
    dissector_handle_t handle = dtbl_entry_get_handle(entry);
    int proto = handle ? dissector_handle_get_protocol_index(handle) : -1;
    struct flowid_problem not_a_tunnel;
    char rule[128];

    if (proto < 0 || strcmp(table, "udp.port") != 0 || (!ports && !(ports = flowid_ports_new())))
        return;
    snprintf(rule, sizeof rule, "udp.port==%u,%s", GPOINTER_TO_UINT(port),
             proto_get_protocol_filter_name(proto));
    flowid_ports_add(ports, rule, &not_a_tunnel);
}

void frames_start(void)
{
    frames_end();
    dissector_all_tables_foreach_changed(follow_decode_as, NULL);
    decoder = flowid_decoder_new();
}

void frames_end(void)
{
    flowid_decoder_free(decoder);
    decoder = NULL;
    g_clear_pointer(&ports, flowid_ports_free);
    g_queue_clear(&waiting);
    ahead_end();
    memset(&early, 0, sizeof early);
}

static void keep_fragment(packet_info *pinfo, enum frame_data_key key, const struct flowid_packet *packet)
{
    /* A waiting packet may still grow. */
    struct flowid_packet *kept =
        wmem_memdup(wmem_file_scope(), packet, packet->waiting ? sizeof *packet : flowid_packet_size(packet));

    p_add_proto_data(wmem_file_scope(), pinfo, proto_flowid, key, kept);
    if (kept->waiting)
        g_queue_push_tail(&waiting, kept);
    /* Now, since the decoder forgets datagrams long before the second pass. */
    while (waiting.head && flowid_decoder_settle(decoder, waiting.head->data))
        g_queue_pop_head(&waiting);
}

void frames_decode_bytes(const struct flowid_frame *frame, packet_info *pinfo, enum frame_data_key key,
                         struct flowid_packet *packet)
{
    struct flowid_packet *kept = p_get_proto_data(wmem_file_scope(), pinfo, proto_flowid, key);

    if (kept) {
        flowid_decoder_settle(decoder, kept);
        memcpy(packet, kept, flowid_packet_size(kept));
    } else if (PINFO_FD_VISITED(pinfo) || !decoder) {
        flowid_decode_with(ports, NULL, frame, packet);
    } else {
        struct flowid_frame timed = *frame;
        timed.time = time_of(pinfo->abs_ts);
        flowid_decode_with(ports, decoder, &timed, packet);
        if (packet->is_fragment)
            keep_fragment(pinfo, key, packet);
    }
}

/* A frame that a read filter drops gives its number to the next. If the first fragment then survives to the
 * second pass, the user has a flow with packets missing, and must know. */
static void watch_read_filter(packet_info *pinfo, proto_tree *tree, const struct flowid_packet *packet)
{
    if (early.judged && !PINFO_FD_VISITED(pinfo) && early.judged_frame == pinfo->num)
        early.dropped = early.judged;
    early.judged = NULL;
    if (!packet->is_fragment)
        return;
    if (PINFO_FD_VISITED(pinfo)) {
        if (!early.was_reported &&
            p_get_proto_data(wmem_file_scope(), pinfo, proto_flowid, FRAME_DATA_LEFT_BEHIND)) {
            early.was_reported = true;
            report_failure("The read filter (-R) left out fragments that come before their first, as flowid "
                           "could not read ahead in this capture. Use -2 with -Y instead.");
        }
    } else if (packet->waiting && proto_field_is_referenced(tree, proto_flowid)) {
        early.judged = p_get_proto_data(wmem_file_scope(), pinfo, proto_flowid, FRAME_DATA_FRAGMENT);
        early.judged_frame = pinfo->num;
    } else if (early.dropped && flowid_decoder_settle(decoder, early.dropped)) {
        if (early.dropped->stop != FLOWID_STOP_NO_FIRST_FRAGMENT)
            p_add_proto_data(wmem_file_scope(), pinfo, proto_flowid, FRAME_DATA_LEFT_BEHIND, early.dropped);
        early.dropped = NULL;
    }
}

static struct flowid_frame frame_of(tvbuff_t *tvb, const packet_info *pinfo)
{
    struct flowid_span bytes = captured_bytes(tvb);
    return (struct flowid_frame){.data = bytes.data,
                                 .captured = (uint32_t)bytes.size,
                                 .length = tvb_reported_length(tvb),
                                 .link = link_of(pinfo->rec)};
}

const struct flowid_ports *frames_ports(void)
{
    return ports;
}

struct flowid_vlans frames_vlans(tvbuff_t *tvb, const packet_info *pinfo)
{
    struct flowid_frame frame = frame_of(tvb, pinfo);
    struct flowid_packet packet;
    struct flowid_vlans vlans;

    flowid_decode_tagged(ports, NULL, &frame, &packet, &vlans);
    return vlans;
}

void frames_decode(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, struct flowid_packet *packet)
{
    struct flowid_frame frame = frame_of(tvb, pinfo);

    frames_decode_bytes(&frame, pinfo, FRAME_DATA_FRAGMENT, packet);
    if (packet->waiting && !PINFO_FD_VISITED(pinfo) && proto_field_is_referenced(tree, proto_flowid))
        ahead_settle(pinfo, ports, packet);
    watch_read_filter(pinfo, tree, packet);
}
