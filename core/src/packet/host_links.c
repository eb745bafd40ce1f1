/* Headers that the capturing host makes up: the BSDs' loopback, pflog and enc; Linux's cooked capture and
 * NFLOG. */
#include "packet/walk.h"

static enum header follow_address_family(struct walk *walk, uint32_t family)
{
    enum {
        INET = 2,
        INET6_LINUX = 10,
        INET6_WINDOWS = 23,
        INET6_NETBSD = 24,
        INET6_FREEBSD = 28,
        INET6_DARWIN = 30,
    };

    switch (family) {
    case INET:
        return HEADER_IP;
    case INET6_LINUX:
    case INET6_WINDOWS:
    case INET6_NETBSD:
    case INET6_FREEBSD:
    case INET6_DARWIN:
        return HEADER_IPV6;
    default:
        return stop(walk, FLOWID_STOP_NOT_IP);
    }
}

/* | address family (4, in either byte order) | */
enum header decode_null(struct walk *walk)
{
    uint32_t family;

    /* Some BSDs gave serial links this link type. */
    if (has_serial_framing(&walk->bytes))
        return HEADER_PPP;
    if (!cursor_be32(&walk->bytes, &family))
        return cut_short(walk);
    family = family > UINT16_MAX ? __builtin_bswap32(family) : family;
    if (family == ETHERTYPE_IPV4 || family == ETHERTYPE_IPV6)
        return follow_ethertype(walk, (uint16_t)family);
    return follow_address_family(walk, family);
}

/* | size | address family | action, interface, rule ... |, padded to 4 */
enum header decode_pflog(struct walk *walk)
{
    enum {
        MIN_SIZE = 45
    };
    const uint8_t *header = cursor_peek(&walk->bytes, 2);
    if (header && header[0] < MIN_SIZE)
        return stop(walk, FLOWID_STOP_BAD_HEADER);
    if (!header || !cursor_skip(&walk->bytes, round_up(header[0], 4)))
        return cut_short(walk);
    /* Under NAT64 the family is not the packet's, so its own version decides. */
    return follow_address_family(walk, header[1]) == HEADER_NONE ? HEADER_NONE : HEADER_IP;
}

/* IPsec's inner side:  | address family (4, in either byte order) | SPI (4) | flags (4) | */
enum header decode_enc(struct walk *walk)
{
    const uint8_t *header = cursor_take(&walk->bytes, 12);
    if (!header)
        return cut_short(walk);
    uint32_t family = load_be32(header) > UINT16_MAX ? load_le32(header) : load_be32(header);
    return follow_address_family(walk, family) == HEADER_NONE ? HEADER_NONE : HEADER_IP;
}

static enum header follow_cooked(struct walk *walk, uint16_t hardware, uint16_t protocol)
{
    enum {
        HARDWARE_WIFI = 801,
        HARDWARE_PRISM = 802,
        HARDWARE_RADIOTAP = 803,
        HARDWARE_NETLINK = 824,
    };
    /* Linux's ETH_P_ numbers below those of Ethernet. */
    static const uint8_t payloads[] = {
        [3] = HEADER_ETHERNET, [4] = HEADER_LLC, [7] = HEADER_PPP, [0x19] = HEADER_CISCO_HDLC};

    if (hardware == HARDWARE_RADIOTAP)
        return HEADER_RADIOTAP;
    if (protocol >= ETHERTYPE_LOWEST)
        return follow_ethertype(walk, protocol);
    if (hardware == HARDWARE_WIFI || hardware == HARDWARE_PRISM)
        return hardware == HARDWARE_WIFI ? HEADER_WIFI : HEADER_PRISM;
    bool is_known = hardware != HARDWARE_NETLINK && protocol < COUNT_OF(payloads) && payloads[protocol];
    return is_known ? payloads[protocol] : stop(walk, FLOWID_STOP_NOT_IP);
}

/* | direction (2) | hardware (2) | address length (2) | address (8) | protocol (2) | */
enum header decode_sll(struct walk *walk)
{
    const uint8_t *header = cursor_take(&walk->bytes, 16);
    return header ? follow_cooked(walk, load_be16(header + 2), load_be16(header + 14)) : cut_short(walk);
}

/* | protocol (2) | reserved (2) | interface (4) | hardware (2) | direction | address length | address (8) |
 */
enum header decode_sll2(struct walk *walk)
{
    const uint8_t *header = cursor_take(&walk->bytes, 20);
    return header ? follow_cooked(walk, load_be16(header + 8), load_be16(header)) : cut_short(walk);
}

/* | family | version | resource (2) |, then attributes in the capturing host's byte order:
 * | length (2) | type (2) | value, padded to 4 | */
enum header decode_nflog(struct walk *walk)
{
    enum {
        ATTRIBUTE_HEADER_SIZE = 4,
        ATTRIBUTE_PACKET_HEADER = 1,
        ATTRIBUTE_PAYLOAD = 9,
        ATTRIBUTE_TYPE_MASK = 0x3fff,
        FAMILY_NETDEV = 5,
        FAMILY_BRIDGE = 7,
    };
    const uint8_t *header = cursor_take(&walk->bytes, 4);
    const uint8_t *attribute = cursor_peek(&walk->bytes, ATTRIBUTE_HEADER_SIZE);
    if (!header || !attribute)
        return cut_short(walk);
    /* Types are small, which shows the byte order. */
    bool big_endian = (load_le16(attribute + 2) & ATTRIBUTE_TYPE_MASK) > UINT8_MAX;
    bool is_link_family = header[0] == FAMILY_BRIDGE || header[0] == FAMILY_NETDEV;
    uint16_t ethertype = 0;

    while ((attribute = cursor_take(&walk->bytes, ATTRIBUTE_HEADER_SIZE))) {
        size_t size = load16(attribute, big_endian);
        unsigned type = load16(attribute + 2, big_endian) & ATTRIBUTE_TYPE_MASK;
        if (size < ATTRIBUTE_HEADER_SIZE)
            return stop(walk, FLOWID_STOP_BAD_HEADER);
        if (type == ATTRIBUTE_PAYLOAD) {
            cursor_limit(&walk->bytes, size - ATTRIBUTE_HEADER_SIZE);
            return is_link_family && ethertype >= ETHERTYPE_LOWEST ? follow_ethertype(walk, ethertype)
                                                                   : follow_address_family(walk, header[0]);
        }
        const uint8_t *value = cursor_take(&walk->bytes, round_up(size, 4) - ATTRIBUTE_HEADER_SIZE);
        if (!value)
            break;
        if (type == ATTRIBUTE_PACKET_HEADER && size > ATTRIBUTE_HEADER_SIZE)
            ethertype = load_be16(value);
    }
    return cut_short(walk);
}
