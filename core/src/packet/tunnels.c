/* Tunnels over IP and UDP. A UDP port only suggests a tunnel, so a payload that does not fit is no error. */
#include "packet/walk.h"

#define NOT_A_TUNNEL HEADER_NONE

enum header follow_ip_protocol(uint8_t proto)
{
    static const uint8_t tunnels[UINT8_MAX + 1] = {
        [4] = HEADER_IP,       [41] = HEADER_IPV6,  [47] = HEADER_GRE,
        [97] = HEADER_ETHERIP, [137] = HEADER_MPLS, [143] = HEADER_ETHERNET,
    };
    return tunnels[proto];
}

static enum header tunnel_on_port(uint16_t port)
{
    static const struct {
        uint16_t port;
        enum header header;
    } tunnels[] = {
        {2152, HEADER_GTP},       {3544, HEADER_TEREDO}, {4789, HEADER_VXLAN},
        {4790, HEADER_VXLAN_GPE}, {6081, HEADER_GENEVE}, {8472, HEADER_VXLAN},
    };

    for (size_t i = 0; i < COUNT_OF(tunnels) && port >= tunnels[i].port; i++)
        if (port == tunnels[i].port)
            return tunnels[i].header;
    return NOT_A_TUNNEL;
}

static bool is_teredo_address(const uint8_t *address)
{
    return load_be32(address) == 0x20010000;
}

static bool is_link_local(const uint8_t *address)
{
    return load_be16(address) == 0xfe80;
}

/* Whether these bytes, `size` on the wire, are an IPv6 packet that Teredo would carry. */
static bool is_teredo_packet(const struct cursor *bytes, size_t size, bool on_teredo_port)
{
    const uint8_t *header = cursor_peek(bytes, IPV6_HEADER_SIZE);
    if (!header || header[0] >> 4 != 6)
        return false;
    const uint8_t *src = header + 8, *dst = src + FLOWID_IPV6_SIZE;
    size_t declared = (size_t)IPV6_HEADER_SIZE + load_be16(header + 4);
    bool has_teredo_address = is_teredo_address(src) || is_teredo_address(dst);

    if (!on_teredo_port)
        return declared == size && has_teredo_address;
    /* RFC 6081 allows a trailer. */
    return declared == size || has_teredo_address || is_link_local(src);
}

enum header follow_udp(struct walk *walk, uint16_t sport, uint16_t dport)
{
    enum header tunnel = tunnel_on_port(dport);

    if (tunnel == NOT_A_TUNNEL)
        tunnel = tunnel_on_port(sport);
    if (tunnel == NOT_A_TUNNEL && is_teredo_packet(&walk->bytes, walk->udp_payload_size, false))
        return HEADER_IPV6;
    return tunnel;
}

/* A short payload is cut only if the datagram was long enough to hold the header. */
static enum header lacks_header(struct walk *walk, size_t header_size)
{
    return walk->udp_payload_size < header_size ? NOT_A_TUNNEL : cut_short(walk);
}

/* RFC 4380:  [ 00 01 | ID length | value length | ID | value | nonce (8) | confirmation ]
 *            [ 00 00 | origin port (2) | origin address (4) ]  IPv6 ... */
enum header decode_teredo(struct walk *walk)
{
    enum {
        AUTHENTICATION = 1,
        AUTHENTICATION_FIXED_SIZE = 13,
        ORIGIN = 0,
        ORIGIN_SIZE = 8,
    };
    const uint8_t *start = walk->bytes.at;
    const uint8_t *indicator = cursor_peek(&walk->bytes, 4);

    if (indicator && load_be16(indicator) == AUTHENTICATION) {
        if (!cursor_skip(&walk->bytes, (size_t)AUTHENTICATION_FIXED_SIZE + indicator[2] + indicator[3]))
            return NOT_A_TUNNEL;
        indicator = cursor_peek(&walk->bytes, 2);
    }
    if (indicator && load_be16(indicator) == ORIGIN && !cursor_skip(&walk->bytes, ORIGIN_SIZE))
        return NOT_A_TUNNEL;

    size_t skipped = (size_t)(walk->bytes.at - start);
    if (!cursor_peek(&walk->bytes, IPV6_HEADER_SIZE))
        return lacks_header(walk, skipped + IPV6_HEADER_SIZE);
    return is_teredo_packet(&walk->bytes, walk->udp_payload_size - skipped, true) ? HEADER_IPV6
                                                                                  : NOT_A_TUNNEL;
}

enum {
    VXLAN_HEADER_SIZE = 8,
    VXLAN_HAS_NETWORK = 0x08,
};

/* RFC 7348:  | flags | reserved (3) | network (3) | reserved | Ethernet ... */
enum header decode_vxlan(struct walk *walk)
{
    const uint8_t *header = cursor_take(&walk->bytes, VXLAN_HEADER_SIZE);
    if (!header)
        return lacks_header(walk, VXLAN_HEADER_SIZE);
    return header[0] & VXLAN_HAS_NETWORK ? HEADER_ETHERNET : NOT_A_TUNNEL;
}

/* VXLAN-GPE: as VXLAN, with the payload's protocol in the fourth byte. */
enum header decode_vxlan_gpe(struct walk *walk)
{
    static const enum header payloads[] = {HEADER_ETHERNET, HEADER_IP, HEADER_IPV6, HEADER_ETHERNET};
    const uint8_t *header = walk->bytes.at;

    if (decode_vxlan(walk) == NOT_A_TUNNEL)
        return HEADER_NONE;
    return header[3] < COUNT_OF(payloads) ? payloads[header[3]] : stop(walk, FLOWID_STOP_NOT_IP);
}

/* RFC 8926:  | version, option words | flags | type (2) | network (3) | reserved | options | */
enum header decode_geneve(struct walk *walk)
{
    enum {
        HEADER_SIZE = 8,
        VERSION_MASK = 0xc0,
    };
    const uint8_t *header = cursor_take(&walk->bytes, HEADER_SIZE);
    if (!header)
        return lacks_header(walk, HEADER_SIZE);
    uint16_t type = load_be16(header + 2);
    if (header[0] & VERSION_MASK || type < ETHERTYPE_LOWEST)
        return NOT_A_TUNNEL;
    size_t options_size = (size_t)header[0] * 4;
    return cursor_skip(&walk->bytes, options_size) ? follow_ethertype(walk, type)
                                                   : lacks_header(walk, HEADER_SIZE + options_size);
}

/* 3GPP TS 29.281:  | flags | type | length (2) | tunnel (4) | [ sequence (2) | number | next ] |
 * and extensions:  | words | content | next | */
enum header decode_gtp(struct walk *walk)
{
    enum {
        HEADER_SIZE = 8,
        VERSION_AND_PROTOCOL = 0xf0,
        GTP_VERSION_1 = 0x30,
        HAS_OPTIONAL_FIELDS = 0x07,
        HAS_EXTENSION = 0x04,
        TYPE_USER_DATA = 0xff,
    };
    const uint8_t *header = cursor_take(&walk->bytes, HEADER_SIZE);
    if (!header)
        return lacks_header(walk, HEADER_SIZE);
    if ((header[0] & VERSION_AND_PROTOCOL) != GTP_VERSION_1 || header[1] != TYPE_USER_DATA)
        return NOT_A_TUNNEL;
    if (header[0] & HAS_OPTIONAL_FIELDS && !cursor_skip(&walk->bytes, 4))
        return cut_short(walk);

    while (header[0] & HAS_EXTENSION && walk->bytes.at[-1] != 0) {
        const uint8_t *words = cursor_peek(&walk->bytes, 1);
        if (words && *words == 0)
            return stop(walk, FLOWID_STOP_BAD_HEADER);
        if (!words || !cursor_skip(&walk->bytes, (size_t)*words * 4))
            return cut_short(walk);
    }
    const uint8_t *payload = cursor_peek(&walk->bytes, 1);
    bool is_other = payload && (*payload < 0x45 || *payload > 0x4f) && *payload >> 4 != 6;
    return is_other ? stop(walk, FLOWID_STOP_NOT_IP) : HEADER_IP;
}

/* RFC 3378:  | version (2) | Ethernet ... */
enum header decode_etherip(struct walk *walk)
{
    return skip_to(walk, 2, HEADER_ETHERNET);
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
        TYPE_WCCP = 0x883e,
        TYPE_ERSPAN = 0x88be,
        TYPE_ERSPAN_III = 0x22eb,
    };
    uint16_t flags, type;

    if (!cursor_be16(&walk->bytes, &flags) || !cursor_be16(&walk->bytes, &type))
        return cut_short(walk);
    if ((flags & VERSION_MASK) > VERSION_PPTP)
        return stop(walk, FLOWID_STOP_BAD_HEADER);
    bool is_pptp = (flags & VERSION_MASK) == VERSION_PPTP;
    int words = !!(flags & (HAS_CHECKSUM | HAS_ROUTES)) + !!(flags & HAS_KEY) + !!(flags & HAS_SEQUENCE) +
                (is_pptp && flags & HAS_ACKNOWLEDGMENT);
    if (!cursor_skip(&walk->bytes, (size_t)words * 4) ||
        (flags & HAS_ROUTES && !skip_gre_routes(&walk->bytes)))
        return cut_short(walk);

    if (is_pptp && !(flags & HAS_SEQUENCE)) /* only an acknowledgment */
        return HEADER_NONE;
    if (type == TYPE_ERSPAN && !(flags & HAS_SEQUENCE)) /* type I has no header */
        return HEADER_ETHERNET;
    if (type == TYPE_ERSPAN || type == TYPE_ERSPAN_III)
        return HEADER_ERSPAN;
    if (type == TYPE_WCCP) { /* version 2 adds a redirect header */
        const uint8_t *payload = cursor_peek(&walk->bytes, 1);
        return skip_to(walk, payload && *payload >> 4 == 4 ? 0 : 4, HEADER_IP);
    }
    return type < ETHERTYPE_LOWEST ? stop(walk, FLOWID_STOP_NOT_IP) : follow_ethertype(walk, type);
}
