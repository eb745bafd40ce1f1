/* Tunnels over UDP. A port only suggests a tunnel, so a payload that does not fit is no error. */
#include "packet/ports.h"

#define NOT_A_TUNNEL HEADER_NONE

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
    bool has_rule;
    enum header tunnel = tunnel_on_ports(walk->ports, sport, dport, &has_rule);

    if (tunnel || has_rule)
        return tunnel;
    return is_teredo_packet(&walk->bytes, walk->udp_payload_size, false) ? HEADER_IPV6 : NOT_A_TUNNEL;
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
    enter_network(walk, NETWORK_VNI, load_be32(header + 4) >> 8);
    return header[0] & VXLAN_HAS_NETWORK ? HEADER_ETHERNET : NOT_A_TUNNEL;
}

/* VXLAN-GPE: as VXLAN, with the payload's protocol in the fourth byte. */
enum header decode_vxlan_gpe(struct walk *walk)
{
    const uint8_t *header = walk->bytes.at;

    if (decode_vxlan(walk) == NOT_A_TUNNEL)
        return HEADER_NONE;
    return header[3] ? follow_next_protocol(walk, header[3]) : HEADER_ETHERNET;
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
    enter_network(walk, NETWORK_VNI, load_be32(header + 4) >> 8);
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
    return is_other ? stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_TUNNEL) : HEADER_IP;
}

/* MikroTik's mirror:  | version | type | link (2) |, then tags up to an end tag:  | tag | [ size | value ] |
 */
enum header decode_tzsp(struct walk *walk)
{
    enum {
        TYPE_FOR_TRANSMIT = 1,
        TAG_PADDING = 0,
        TAG_END = 1,
    };
    static const uint8_t links[] = {
        [1] = HEADER_ETHERNET, [4] = HEADER_PPP,     [5] = HEADER_FDDI,       [7] = HEADER_IP,
        [18] = HEADER_WIFI,    [119] = HEADER_PRISM, [126] = HEADER_RADIOTAP, [127] = HEADER_AVS};
    const uint8_t *header = cursor_take(&walk->bytes, 4);
    uint8_t tag, size;

    if (!header || header[0] != 1 || header[1] > TYPE_FOR_TRANSMIT ||
        load_be16(header + 2) >= COUNT_OF(links))
        return NOT_A_TUNNEL;
    while (cursor_u8(&walk->bytes, &tag)) {
        if (tag == TAG_END)
            return links[header[3]] ? links[header[3]]
                                    : stop_before(walk, FLOWID_STOP_COMPLETE, PAYLOAD_TUNNEL);
        if (tag != TAG_PADDING && !(cursor_u8(&walk->bytes, &size) && cursor_skip(&walk->bytes, size)))
            break;
    }
    return NOT_A_TUNNEL;
}

/* RFC 5415:  | preamble | words (5 bits), radio (5), binding (5), flags (9) | fragment ID (2) | offset (2) |
 */
enum header decode_capwap(struct walk *walk)
{
    enum {
        HEADER_SIZE = 8,
        IS_NATIVE = 0x100,
        IS_FRAGMENT = 0x80,
        IS_LAST = 0x40,
        OFFSET_MASK = 0xfff8,
        PREAMBLE_OF_DTLS = 1,
        IS_KEEP_ALIVE = 0x08,
        BINDING_WIFI = 1,
    };
    const uint8_t *header = cursor_peek(&walk->bytes, HEADER_SIZE);
    if (!header)
        return lacks_header(walk, HEADER_SIZE);
    uint32_t bits = load_be32(header);
    size_t size = (size_t)(bits >> 19 & 0x1f) * 4;
    uint32_t offset = load_be16(header + 6) & OFFSET_MASK;

    if (header[0] == PREAMBLE_OF_DTLS)
        return stop_before(walk, FLOWID_STOP_COMPLETE, PAYLOAD_ENCRYPTED);
    if (header[0] || size < HEADER_SIZE || bits & IS_KEEP_ALIVE)
        return NOT_A_TUNNEL;
    if (!cursor_skip(&walk->bytes, size))
        return lacks_header(walk, size);
    if (bits & IS_FRAGMENT) {
        const struct flowid_tuple *outer = &walk->packet->layers[walk->packet->layer_count - 1].tuple;
        uint64_t network = walk->network;
        enter_network(walk, NETWORK_CAPWAP_PORTS, (uint32_t)outer->sport << 16 | outer->dport);
        note_fragment(walk, (struct fragment){.id = load_be16(header + 4),
                                              .offset = offset,
                                              .size = (uint32_t)(walk->udp_payload_size - size),
                                              .more = !(bits & IS_LAST)});
        walk->network = network;
        if (offset)
            return stop(walk, FLOWID_STOP_NO_FIRST_FRAGMENT);
    }
    if (!(bits & IS_NATIVE))
        return HEADER_ETHERNET;
    /* Cisco sends the frame control's two bytes the other way round, and any fragment number. */
    walk->wifi_is_in_capwap = true;
    return (bits >> 9 & 0x1f) == BINDING_WIFI ? HEADER_WIFI
                                              : stop_before(walk, FLOWID_STOP_COMPLETE, PAYLOAD_TUNNEL);
}

/* RFC 2661:  | flags, version (2) | [length (2)] | tunnel (2) | session (2) | [numbers (4)] | [size (2),
 * padding] | RFC 3931:  | flags, version (2) | reserved (2) | session ... */
enum header decode_l2tp(struct walk *walk)
{
    enum {
        HAS_LENGTH = 0x4000,
        HAS_NUMBERS = 0x0800,
        HAS_PADDING = 0x0200,
        IS_CONTROL_AND_VERSION = 0x800f, /* a receiver ignores the reserved bits */
    };
    uint16_t flags, padding = 0;

    if (!cursor_be16(&walk->bytes, &flags))
        return NOT_A_TUNNEL;
    if ((flags & IS_CONTROL_AND_VERSION) == 3)
        return cursor_skip(&walk->bytes, 2) ? follow_l2tp_session(walk) : NOT_A_TUNNEL;
    if ((flags & IS_CONTROL_AND_VERSION) != 2)
        return NOT_A_TUNNEL;
    size_t size = (flags & HAS_LENGTH ? 6U : 4U) + (flags & HAS_NUMBERS ? 4U : 0U);
    if (!cursor_skip(&walk->bytes, size) || (flags & HAS_PADDING && !cursor_be16(&walk->bytes, &padding)) ||
        !cursor_skip(&walk->bytes, padding) || !walk->bytes.left)
        return lacks_header(walk, sizeof flags + size + padding + 4);
    return HEADER_PPP;
}

/* HP's remote mirror has no port of its own:  | (12) | Ethernet ... */
enum header decode_hp_erm(struct walk *walk)
{
    return cursor_skip(&walk->bytes, 12) ? HEADER_ETHERNET : lacks_header(walk, 12);
}

/* RFC 8086 */
enum header decode_gre_in_udp(struct walk *walk)
{
    enum {
        RESERVED_AND_VERSION = 0x4fff
    };
    const uint8_t *header = cursor_peek(&walk->bytes, 4);
    if (!header)
        return lacks_header(walk, 4);
    return load_be16(header) & RESERVED_AND_VERSION ? NOT_A_TUNNEL : HEADER_GRE;
}

/* RFC 7510. Any bytes pass for labels, so what follows them must be whole IP, or look like Ethernet. */
enum header decode_mpls_in_udp(struct walk *walk)
{
    const uint8_t *start = walk->bytes.at;
    enum header next = decode_mpls(walk);
    const uint8_t *header = cursor_peek(&walk->bytes, 6);

    if (next == HEADER_IP && header) {
        size_t declared =
            *header >> 4 == 4 ? load_be16(header + 2) : (size_t)load_be16(header + 4) + IPV6_HEADER_SIZE;
        return (size_t)(header - start) + declared == walk->udp_payload_size ? HEADER_IP : NOT_A_TUNNEL;
    }
    return next == HEADER_ETHERNET ? next : stop(walk, FLOWID_STOP_COMPLETE);
}
