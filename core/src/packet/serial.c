/* Point-to-point links: PPP, PPPoE, Cisco's HDLC and Frame Relay. */
#include "packet/walk.h"

enum {
    PPP_ADDRESS_AND_CONTROL = 0xff03,
    PPP_IPV4 = 0x0021,
    PPP_IPV6 = 0x0057,
    PPP_MPLS = 0x0281,
    PPP_MPLS_MULTICAST = 0x0283,
    HDLC_UNICAST = 0x0f00,
    HDLC_BROADCAST = 0x8f00,
};

bool has_serial_framing(const struct cursor *bytes)
{
    uint16_t framing = cursor_peek(bytes, sizeof framing) ? load_be16(bytes->at) : 0;
    return framing == PPP_ADDRESS_AND_CONTROL || framing == HDLC_UNICAST || framing == HDLC_BROADCAST;
}

/* RFC 2516:  | version and type | code | session (2) | length (2) | PPP ... */
enum header decode_pppoe(struct walk *walk)
{
    const uint8_t *header = cursor_take(&walk->bytes, 6);
    if (!header)
        return cut_short(walk);
    bool is_session_data = header[1] == 0;
    return is_session_data ? HEADER_PPP : stop(walk, FLOWID_STOP_NOT_IP);
}

/* RFC 1661, 1662:  [ ff | 03 ] | protocol (2, or 1 if that byte is odd) | */
enum header decode_ppp(struct walk *walk)
{
    const uint8_t *start = cursor_peek(&walk->bytes, 2);
    if (!start)
        return cut_short(walk);
    /* Routers write either framing under PPP's link types. */
    if (load_be16(start) == HDLC_UNICAST || load_be16(start) == HDLC_BROADCAST)
        return HEADER_CISCO_HDLC;
    if (load_be16(start) == PPP_ADDRESS_AND_CONTROL)
        cursor_skip(&walk->bytes, 2);

    uint8_t high = 0, low;
    if (!cursor_u8(&walk->bytes, &low))
        return cut_short(walk);
    if (!(low & 1)) {
        high = low;
        if (!cursor_u8(&walk->bytes, &low))
            return cut_short(walk);
    }
    switch (high << 8 | low) {
    case PPP_IPV4:
        return HEADER_IP;
    case PPP_IPV6:
        return HEADER_IPV6;
    case PPP_MPLS:
    case PPP_MPLS_MULTICAST:
        return HEADER_MPLS;
    default:
        return stop(walk, FLOWID_STOP_NOT_IP);
    }
}

enum header decode_ppp_with_direction(struct walk *walk)
{
    return skip_to(walk, 1, HEADER_PPP);
}

/* | address | control | type (2) | */
enum header decode_cisco_hdlc(struct walk *walk)
{
    uint16_t framing, type;
    struct cursor start = walk->bytes;

    if (!cursor_be16(&walk->bytes, &framing) || !cursor_be16(&walk->bytes, &type))
        return cut_short(walk);
    if (framing == PPP_ADDRESS_AND_CONTROL) {
        walk->bytes = start;
        return HEADER_PPP;
    }
    return type < ETHERTYPE_LOWEST ? stop(walk, FLOWID_STOP_NOT_IP) : follow_ethertype(walk, type);
}

/* RFC 2427:  | address (2 to 4; the last is odd) | 03 | [ 00 ] | NLPID |. Cisco has a type after the address.
 */
enum header decode_frame_relay(struct walk *walk)
{
    enum {
        UNNUMBERED_INFORMATION = 0x03,
        NLPID_SNAP = 0x80,
        NLPID_IPV6 = 0x8e,
        NLPID_IPV4 = 0xcc,
        NLPID_PPP = 0xcf,
    };
    uint8_t byte = 0, nlpid;
    uint16_t type;

    for (int size = 0; size < 4 && !(byte & 1); size++)
        if (!cursor_u8(&walk->bytes, &byte))
            return cut_short(walk);
    if (!cursor_be16(&walk->bytes, &type))
        return cut_short(walk);
    if (type >> 8 != UNNUMBERED_INFORMATION)
        return type < ETHERTYPE_LOWEST ? stop(walk, FLOWID_STOP_NOT_IP) : follow_ethertype(walk, type);
    nlpid = (uint8_t)type;
    if (!nlpid && !cursor_u8(&walk->bytes, &nlpid))
        return cut_short(walk);

    const uint8_t *snap = nlpid == NLPID_SNAP ? cursor_peek(&walk->bytes, 5) : NULL;
    /* IEEE's OUI, then bridged Ethernet with or without its checksum. */
    if (snap && load_be32(snap) == 0x0080c200 && (snap[4] == 1 || snap[4] == 7))
        return skip_to(walk, 5, HEADER_ETHERNET);
    switch (nlpid) {
    case NLPID_IPV4:
    case NLPID_IPV6:
        return HEADER_IP;
    case NLPID_PPP:
        return HEADER_PPP;
    case NLPID_SNAP:
        return follow_snap(walk);
    default:
        return stop(walk, FLOWID_STOP_NOT_IP);
    }
}
