/* Tunnels that are IP protocols of their own. */
#include "packet/walk.h"

enum header follow_ip_protocol(struct walk *walk, uint8_t proto)
{
    static const uint8_t tunnels[UINT8_MAX + 1] = {
        [4] = HEADER_IP,     [41] = HEADER_IPV6,      [47] = HEADER_GRE,
        [51] = HEADER_AH,    [97] = HEADER_ETHERIP,   [115] = HEADER_L2TP_IN_IP,
        [137] = HEADER_MPLS, [143] = HEADER_ETHERNET, [145] = HEADER_NSH,
    };
    enum {
        MOBILE = 55,
        IP_WITHIN_IP = 94,
        ENCAPSULATION_HEADER = 98,
        COMPRESSED = 108,
        WRAPPED_ESP = 141,
        ROBUST_HEADER_COMPRESSION = 142,
    };

    if (proto == MOBILE || proto == IP_WITHIN_IP || proto == ENCAPSULATION_HEADER || proto == COMPRESSED ||
        proto == WRAPPED_ESP || proto == ROBUST_HEADER_COMPRESSION || proto == FLOWID_PROTO_ESP)
        walk->unsupported = (struct flowid_obstacle){FLOWID_OBSTACLE_IP_PROTOCOL, proto};
    return tunnels[proto];
}

/* RFC 4302, after IPv4:  | next | words less two | ... */
enum header decode_ah(struct walk *walk)
{
    const uint8_t *header = cursor_peek(&walk->bytes, 2);
    enum header next = header ? follow_ip_protocol(walk, header[0]) : HEADER_NONE;
    return next == HEADER_NONE ? next : skip_to(walk, ((size_t)header[1] + 2) * 4, next);
}

/* RFC 3378:  | version (2) | Ethernet ... */
enum header decode_etherip(struct walk *walk)
{
    return skip_to(walk, 2, HEADER_ETHERNET);
}

/* RFC 3931:  | session (4) | cookie (0, 4 or 8) | [ sublayer (4) ] | payload ...
 * Only the control channel says which. Any four bytes can pass for a type, so the reading in which an IP
 * header accounts for the whole frame wins. Failing that, a payload is taken where just one reading gives
 * Ethernet. */
enum header follow_l2tp_session(struct walk *walk)
{
    enum {
        LONGEST_HEADER = 16
    };
    size_t start = 0, readings = 0;
    bool is_without_ip = false;

    for (size_t size = 4; size <= LONGEST_HEADER; size += 4)
        if (is_whole_ethernet(walk, size))
            return skip_to(walk, size, HEADER_ETHERNET);
    for (size_t size = 4; size <= LONGEST_HEADER; size += 4) {
        is_without_ip |= is_ethernet_without_ip(walk->bytes, size);
        /* A tag's own type can pass for the frame's in the next reading, and leads to the same place. */
        bool is_behind_tag = start && size == start + 4 && cursor_peek(&walk->bytes, size + 12) &&
                             load_be16(walk->bytes.at + start + 12) == ETHERTYPE_VLAN;
        if (!is_behind_tag && looks_like_ethernet(walk->bytes, size) && !readings++)
            start = size;
    }
    if (readings == 1)
        return skip_to(walk, start, HEADER_ETHERNET);
    return is_without_ip ? HEADER_NONE : stop_before(walk, FLOWID_STOP_COMPLETE, PAYLOAD_L2TP);
}

enum header decode_l2tp_in_ip(struct walk *walk)
{
    const uint8_t *session = cursor_peek(&walk->bytes, 4);
    bool is_data = session && load_be32(session);
    return is_data ? follow_l2tp_session(walk) : HEADER_NONE;
}

/* Type II has 8 bytes; type III has 12, which end in the frame type and a flag for 8 more. */
enum header decode_erspan(struct walk *walk)
{
    enum {
        VERSION_II = 1,
        VERSION_III = 2,
        FRAME_IP = 2,
        HAS_PLATFORM_HEADER = 0x01,
    };
    const uint8_t *header = cursor_take(&walk->bytes, 8);
    uint32_t tail;

    if (!header)
        return cut_short(walk);
    if (header[0] >> 4 != VERSION_III)
        return header[0] >> 4 == VERSION_II ? HEADER_ETHERNET : stop(walk, FLOWID_STOP_BAD_HEADER);
    if (!cursor_be32(&walk->bytes, &tail))
        return cut_short(walk);
    bool carries_ip = (tail >> 10 & 0x1f) == FRAME_IP;
    return skip_to(walk, tail & HAS_PLATFORM_HEADER ? 8 : 0, carries_ip ? HEADER_IP : HEADER_ETHERNET);
}

/* RFC 1701:  | family (2) | offset | length | route |, until a length of 0 */
static bool skip_gre_routes(struct cursor *bytes)
{
    const uint8_t *entry;

    do {
        entry = cursor_take(bytes, 4);
    } while (entry && entry[3] && cursor_skip(bytes, entry[3]));
    return entry && !entry[3];
}

/* GRE has types that Ethernet lacks, or uses otherwise. */
static enum header follow_gre_type(struct walk *walk, uint16_t type, bool has_sequence)
{
    enum {
        TYPE_OSI = 0x00fe,
        TYPE_ERSPAN_III = 0x22eb,
        TYPE_EOIP = 0x6400,        /* MikroTik's */
        TYPE_ARUBA_FIRST = 0x8200, /* in steps of 16, one for each radio and network */
        TYPE_ARUBA_LAST = 0x8370,
        TYPE_WCCP = 0x883e,
        TYPE_ERSPAN = 0x88be,
        TYPE_CISCO_METADATA = 0x8909, /* here the payload's type comes first */
        TYPE_ARUBA_OTHER = 0x9000,
    };
    const uint8_t *payload = cursor_peek(&walk->bytes, 1);

    if (type == TYPE_EOIP || (type == TYPE_ERSPAN && !has_sequence)) /* ERSPAN's type I has no header */
        return HEADER_ETHERNET;
    if (type == TYPE_ERSPAN || type == TYPE_ERSPAN_III)
        return HEADER_ERSPAN;
    if (type == TYPE_WCCP) /* version 2 adds a redirect header */
        return skip_to(walk, payload && *payload >> 4 == 4 ? 0 : 4, HEADER_IP);
    if ((type >= TYPE_ARUBA_FIRST && type <= TYPE_ARUBA_LAST && type % 16 == 0) || type == TYPE_ARUBA_OTHER)
        return HEADER_WIFI;
    if (type == TYPE_CISCO_METADATA && !(cursor_be16(&walk->bytes, &type) && cursor_skip(&walk->bytes, 6)))
        return cut_short(walk);
    if (type >= ETHERTYPE_LOWEST)
        return follow_ethertype(walk, type);
    return type && type != TYPE_OSI ? stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_TUNNEL)
                                    : stop(walk, FLOWID_STOP_NOT_IP);
}

/* RFC 2784, 2890, 2637:  | flags, version (2) | type (2) | [checksum] [key] [sequence] [acknowledgment] | */
enum header decode_gre(struct walk *walk)
{
    enum {
        HAS_CHECKSUM = 0x8000,
        HAS_ROUTES = 0x4000,
        HAS_KEY = 0x2000,
        HAS_SEQUENCE = 0x1000,
        HAS_ACKNOWLEDGMENT = 0x0080,
        VERSION_MASK = 0x0007,
        VERSION_PPTP = 1,
        TYPE_PPP = 0x880b,
    };
    uint16_t flags, type;
    uint32_t key = 0;

    if (!cursor_be16(&walk->bytes, &flags) || !cursor_be16(&walk->bytes, &type))
        return cut_short(walk);
    if ((flags & VERSION_MASK) > VERSION_PPTP)
        return stop(walk, FLOWID_STOP_BAD_HEADER);
    bool is_pptp = (flags & VERSION_MASK) == VERSION_PPTP;
    size_t numbers_size =
        (flags & HAS_SEQUENCE ? 4U : 0U) + (is_pptp && flags & HAS_ACKNOWLEDGMENT ? 4U : 0U);
    if (!cursor_skip(&walk->bytes, flags & (HAS_CHECKSUM | HAS_ROUTES) ? 4 : 0) ||
        (flags & HAS_KEY && !cursor_be32(&walk->bytes, &key)) || !cursor_skip(&walk->bytes, numbers_size) ||
        (flags & HAS_ROUTES && !skip_gre_routes(&walk->bytes)))
        return cut_short(walk);

    /* Half of the key of PPTP and of EoIP is the payload's length. */
    if (flags & HAS_KEY)
        enter_network(walk, NETWORK_GRE_KEY, is_pptp ? key & UINT16_MAX : key);
    bool is_only_acknowledgment = is_pptp && type == TYPE_PPP && !(flags & HAS_SEQUENCE);
    return is_only_acknowledgment ? HEADER_NONE : follow_gre_type(walk, type, flags & HAS_SEQUENCE);
}
