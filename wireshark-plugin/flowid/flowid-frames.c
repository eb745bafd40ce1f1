/* Runs the core's decoder on Wireshark's frames. Only fragments need anything kept between passes. */
#include "flowid/packet-flowid.h"

static struct flowid_decoder *decoder;
/* Fragments that came before their first, oldest first. */
static GQueue waiting = G_QUEUE_INIT;

/* A read filter judges each frame on the first pass, when an early fragment's ID cannot be known. */
static struct {
    struct flowid_packet *judged, *dropped; /* the latest that a filter on our fields saw, and left out */
    uint32_t judged_frame;
    bool was_reported;
} early;

void frames_start(void)
{
    frames_end();
    decoder = flowid_decoder_new();
}

void frames_end(void)
{
    flowid_decoder_free(decoder);
    decoder = NULL;
    g_queue_clear(&waiting);
    memset(&early, 0, sizeof early);
}

static uint32_t link_of(const packet_info *pinfo)
{
    /* Wiretap has taken pseudo-headers off by now, which its own mapping to link types ignores. */
    static const struct {
        int encapsulation;
        enum flowid_link link;
    } links[] = {
        {WTAP_ENCAP_ETHERNET, FLOWID_LINK_ETHERNET},
        {WTAP_ENCAP_RAW_IP, FLOWID_LINK_RAW},
        {WTAP_ENCAP_RAW_IP4, FLOWID_LINK_IPV4},
        {WTAP_ENCAP_RAW_IP6, FLOWID_LINK_IPV6},
        {WTAP_ENCAP_SLL, FLOWID_LINK_LINUX_SLL},
        {WTAP_ENCAP_SLL2, FLOWID_LINK_LINUX_SLL2},
        {WTAP_ENCAP_NULL, FLOWID_LINK_NULL},
        {WTAP_ENCAP_LOOP, FLOWID_LINK_LOOP},
        {WTAP_ENCAP_PPP, FLOWID_LINK_PPP},
        {WTAP_ENCAP_PPP_WITH_PHDR, FLOWID_LINK_PPP},
        {WTAP_ENCAP_PPP_ETHER, FLOWID_LINK_PPPOE},
        {WTAP_ENCAP_CHDLC, FLOWID_LINK_CISCO_HDLC},
        {WTAP_ENCAP_CHDLC_WITH_PHDR, FLOWID_LINK_CISCO_HDLC},
        {WTAP_ENCAP_NFLOG, FLOWID_LINK_NFLOG},
        {WTAP_ENCAP_IEEE_802_11, FLOWID_LINK_IEEE802_11},
        {WTAP_ENCAP_IEEE_802_11_WITH_RADIO, FLOWID_LINK_IEEE802_11},
        {WTAP_ENCAP_IEEE_802_11_RADIOTAP, FLOWID_LINK_RADIOTAP},
    };

    for (size_t i = 0; pinfo->rec->rec_type == REC_TYPE_PACKET && i < G_N_ELEMENTS(links); i++)
        if (links[i].encapsulation == pinfo->rec->rec_header.packet_header.pkt_encap)
            return links[i].link;
    return FLOWID_LINK_NONE;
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
        flowid_decode(NULL, frame, packet);
    } else {
        struct flowid_frame timed = *frame;
        timed.time = (int64_t)((uint64_t)pinfo->abs_ts.secs * FLOWID_SECOND + (uint64_t)pinfo->abs_ts.nsecs);
        flowid_decode(decoder, &timed, packet);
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
            report_failure("The read filter (-R) left out fragments that come before their first, as it runs "
                           "before their flowid fields can be known. Use -2 with -Y instead.");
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

void frames_decode(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, struct flowid_packet *packet)
{
    struct flowid_span bytes = captured_bytes(tvb);
    struct flowid_frame frame = {.data = bytes.data,
                                 .captured = (uint32_t)bytes.size,
                                 .length = tvb_reported_length(tvb),
                                 .link = link_of(pinfo)};

    frames_decode_bytes(&frame, pinfo, FRAME_DATA_FRAGMENT, packet);
    watch_read_filter(pinfo, tree, packet);
}
