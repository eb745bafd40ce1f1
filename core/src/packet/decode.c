/* Walks a frame from its link type's first header inwards. */
#include "packet/fragments.h"

static step *const steps[HEADER_COUNT] = {
    [HEADER_ETHERNET] = decode_ethernet,
    [HEADER_LLC] = decode_llc,
    [HEADER_MPLS] = decode_mpls,
    [HEADER_PPPOE] = decode_pppoe,
    [HEADER_PPP] = decode_ppp,
    [HEADER_PPP_WITH_DIRECTION] = decode_ppp_with_direction,
    [HEADER_CISCO_HDLC] = decode_cisco_hdlc,
    [HEADER_NULL] = decode_null,
    [HEADER_SLL] = decode_sll,
    [HEADER_SLL2] = decode_sll2,
    [HEADER_NFLOG] = decode_nflog,
    [HEADER_RADIOTAP] = decode_radiotap,
    [HEADER_WIFI] = decode_wifi,
    [HEADER_IP] = decode_ip,
    [HEADER_IPV6] = decode_ipv6,
    [HEADER_GRE] = decode_gre,
    [HEADER_ERSPAN] = decode_erspan,
    [HEADER_ETHERIP] = decode_etherip,
    [HEADER_VXLAN] = decode_vxlan,
    [HEADER_VXLAN_GPE] = decode_vxlan_gpe,
    [HEADER_GENEVE] = decode_geneve,
    [HEADER_GTP] = decode_gtp,
    [HEADER_TEREDO] = decode_teredo,
};

/* Numbers from before LINKTYPE_ was the same everywhere, which old files still have. */
enum {
    LINK_RAW_BSD = 12,
    LINK_RAW_OPENBSD = 14,
    LINK_CISCO_HDLC_BSDOS = 112,
};

static const uint8_t first_headers[] = {
    [FLOWID_LINK_NULL] = HEADER_NULL,
    [FLOWID_LINK_LOOP] = HEADER_NULL,
    [FLOWID_LINK_ETHERNET] = HEADER_ETHERNET,
    [FLOWID_LINK_PPP] = HEADER_PPP,
    [FLOWID_LINK_PPP_HDLC] = HEADER_PPP,
    [FLOWID_LINK_PPP_WITH_DIRECTION] = HEADER_PPP_WITH_DIRECTION,
    [FLOWID_LINK_PPPOE] = HEADER_PPPOE,
    [FLOWID_LINK_RAW] = HEADER_IP,
    [LINK_RAW_BSD] = HEADER_IP,
    [LINK_RAW_OPENBSD] = HEADER_IP,
    [FLOWID_LINK_IPV4] = HEADER_IP,
    [FLOWID_LINK_IPV6] = HEADER_IPV6,
    [FLOWID_LINK_CISCO_HDLC] = HEADER_CISCO_HDLC,
    [LINK_CISCO_HDLC_BSDOS] = HEADER_CISCO_HDLC,
    [FLOWID_LINK_IEEE802_11] = HEADER_WIFI,
    [FLOWID_LINK_RADIOTAP] = HEADER_RADIOTAP,
    [FLOWID_LINK_LINUX_SLL] = HEADER_SLL,
    [FLOWID_LINK_LINUX_SLL2] = HEADER_SLL2,
    [FLOWID_LINK_NFLOG] = HEADER_NFLOG,
};

void flowid_decode(struct flowid_decoder *decoder, const struct flowid_frame *frame,
                   struct flowid_packet *packet)
{
    enum header header = frame->link < COUNT_OF(first_headers) ? first_headers[frame->link] : HEADER_NONE;
    struct walk walk;

    /* Field by field: clearing the arrays would cost as much as the walk. */
    walk.bytes = (struct cursor){frame->data, frame->captured};
    walk.frame = frame;
    walk.packet = packet;
    walk.quoting = walk.wifi_is_padded = false;
    walk.fragment_count = 0;
    memset(packet, 0, offsetof(struct flowid_packet, quoted));

    if (header == HEADER_NONE)
        stop(&walk, frame->link == FLOWID_LINK_NONE ? FLOWID_STOP_NOT_IP : FLOWID_STOP_UNKNOWN_LINK);
    /* Every cycle of steps consumes bytes, so this ends. */
    while (header != HEADER_NONE)
        header = steps[header](&walk);

    packet->is_fragment = walk.fragment_count > 0;
    if (!decoder)
        return;
    flowid_decoder_advance(decoder, frame->time);
    /* Innermost first, so that an outer datagram remembers all that is known of what it carries. */
    while (walk.fragment_count)
        fragments_track(decoder, &walk.fragments[--walk.fragment_count], packet);
}

static const struct {
    const char *name, *text;
} stops[FLOWID_STOP_COUNT] = {
    [FLOWID_STOP_COMPLETE] = {"complete", "the whole packet was decoded"},
    [FLOWID_STOP_NOT_IP] = {"not-ip", "not IP"},
    [FLOWID_STOP_ENCRYPTED] = {"encrypted", "the payload is encrypted"},
    [FLOWID_STOP_UNKNOWN_LINK] = {"unknown-link", "the link type is not supported"},
    [FLOWID_STOP_CUT_SHORT] = {"cut-short", "a header is cut short"},
    [FLOWID_STOP_BAD_HEADER] = {"bad-header", "a header is invalid"},
    [FLOWID_STOP_NO_FIRST_FRAGMENT] = {"no-first-fragment", "the datagram's first fragment was not seen"},
    [FLOWID_STOP_TOO_DEEP] = {"too-deep", "more than 8 IP layers"},
};

const char *flowid_stop_name(enum flowid_stop stop)
{
    return stop < FLOWID_STOP_COUNT ? stops[stop].name : "unknown";
}

const char *flowid_stop_text(enum flowid_stop stop)
{
    return stop < FLOWID_STOP_COUNT ? stops[stop].text : "unknown";
}
