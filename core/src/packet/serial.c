/* Point-to-point links: PPP, PPPoE, Cisco's HDLC and Frame Relay. */
#include "packet/walk.h"

enum {
    PPP_ADDRESS_AND_CONTROL = 0xff03,
    PPP_IPV4 = 0x0021,
    PPP_BRIDGED = 0x0031,
    PPP_MULTILINK = 0x003d,
    PPP_IPV6 = 0x0057,
    PPP_MPLS = 0x0281,
    PPP_MPLS_MULTICAST = 0x0283,
    PPP_FIRST_WITHOUT_IP = 0x0100, /* compression and encryption have lower numbers */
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
    case PPP_MULTILINK:
        return HEADER_MULTILINK;
    case PPP_BRIDGED:
        return HEADER_BRIDGED_PPP;
    default:
        if ((high << 8 | low) < PPP_FIRST_WITHOUT_IP)
            walk->unsupported = (struct flowid_obstacle){FLOWID_OBSTACLE_PPP_PROTOCOL, low};
        return stop(walk, FLOWID_STOP_NOT_IP);
    }
}

/* Whether a protocol for IP stands after `skipped` bytes, with an IP header behind it. */
static bool leads_to_ip(struct cursor bytes, size_t skipped)
{
    const uint8_t *at = cursor_skip(&bytes, skipped) ? cursor_peek(&bytes, 3) : NULL;

    if (at && !*at)
        at++;
    return at && ((at[0] == PPP_IPV4 && at[1] >> 4 == 4) || (at[0] == PPP_IPV6 && at[1] >> 4 == 6));
}

/* RFC 1990:  | begins, ends, class | sequence (3, or 1 if the peers have agreed so) | PPP ... */
enum header decode_multilink(struct walk *walk)
{
    enum {
        BEGINS = 0x80
    };
    const uint8_t *header = cursor_peek(&walk->bytes, 2);
    if (!header)
        return cut_short(walk);
    if (!(header[0] & BEGINS))
        return stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_MULTILINK);
    /* A long sequence number can read as a protocol too, so that form is tried first. */
    bool is_short = !leads_to_ip(walk->bytes, 4) && leads_to_ip(walk->bytes, 2);
    return skip_to(walk, is_short ? 2 : 4, HEADER_PPP);
}

/* RFC 3518:  | flags | MAC type | [ LAN ID (4), as RFC 1638 had it ] | frame ... */
enum header decode_bridged_ppp(struct walk *walk)
{
    enum {
        HAS_LAN_ID = 0x40,
        MAC_ETHERNET = 1,
    };
    const uint8_t *header = cursor_take(&walk->bytes, 2);
    if (!header)
        return cut_short(walk);
    if (header[1] != MAC_ETHERNET)
        return stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_BRIDGED);
    return skip_to(walk, header[0] & HAS_LAN_ID ? 4 : 0, HEADER_ETHERNET);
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
        NLPID_COMPRESSED = 0xb0,
        NLPID_FRAGMENT = 0xb1,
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
    case NLPID_COMPRESSED:
    case NLPID_FRAGMENT:
        return stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_FRAME_RELAY);
    default:
        return stop(walk, FLOWID_STOP_NOT_IP);
    }
}
