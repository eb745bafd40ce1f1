/* Ethernet and the tags and shims that ride on it. */
#include "packet/walk.h"

enum {
    MAC_ADDRESSES_SIZE = 12,
    ETHERNET_HEADER_SIZE = 14,
    ETHERTYPE_MPLS = 0x8847,
    ETHERTYPE_MPLS_MULTICAST = 0x8848,
    ETHERTYPE_PPPOE = 0x8864,
    ETHERTYPE_JUMBO_LLC = 0x8870,
    ETHERTYPE_PPP = 0x880b,
    ETHERTYPE_SERVICE_VLAN = 0x88a8,
    ETHERTYPE_BACKBONE = 0x88e7,
    ETHERTYPE_VN_TAG = 0x8926,
    ETHERTYPE_OLD_QINQ = 0x9100,
};

/* How many bytes lie between this type and the next one; 0 if it is not a tag. */
static size_t tag_size(uint16_t type)
{
    switch (type) {
    case ETHERTYPE_VLAN:
    case ETHERTYPE_SERVICE_VLAN:
    case ETHERTYPE_OLD_QINQ:
        return 2;
    case ETHERTYPE_VN_TAG:
        return 4;
    case ETHERTYPE_BACKBONE:
        return 4 + MAC_ADDRESSES_SIZE;
    default:
        return 0;
    }
}

enum header follow_ethertype(struct walk *walk, uint16_t type)
{
    if (type == ETHERTYPE_IPV4)
        return HEADER_IP;
    while (tag_size(type))
        if (!cursor_skip(&walk->bytes, tag_size(type)) || !cursor_be16(&walk->bytes, &type))
            return cut_short(walk);

    switch (type) {
    case ETHERTYPE_IPV4:
        return HEADER_IP;
    case ETHERTYPE_IPV6:
        return HEADER_IPV6;
    case ETHERTYPE_MPLS:
    case ETHERTYPE_MPLS_MULTICAST:
        return HEADER_MPLS;
    case ETHERTYPE_PPPOE:
        return HEADER_PPPOE;
    case ETHERTYPE_PPP:
        return HEADER_PPP;
    case ETHERTYPE_BRIDGED:
        return HEADER_ETHERNET;
    default:
        return type < ETHERTYPE_LOWEST || type == ETHERTYPE_JUMBO_LLC ? HEADER_LLC
                                                                      : stop(walk, FLOWID_STOP_NOT_IP);
    }
}

/* | destination (6) | source (6) | type or length (2) | */
enum header decode_ethernet(struct walk *walk)
{
    const uint8_t *header = cursor_take(&walk->bytes, ETHERNET_HEADER_SIZE);
    return header ? follow_ethertype(walk, load_be16(header + MAC_ADDRESSES_SIZE)) : cut_short(walk);
}

/* IEEE 802.2, RFC 1042:  | DSAP | SSAP | control | [ OUI (3) | type (2) ] */
enum header decode_llc(struct walk *walk)
{
    enum {
        LLC_IP = 0x060603,
        LLC_SNAP = 0xaaaa03,
        OUI_ETHERTYPE = 0x000000,
        OUI_BRIDGE_TUNNEL = 0x0000f8,
    };
    const uint8_t *llc = cursor_take(&walk->bytes, 3);
    if (!llc)
        return cut_short(walk);
    uint32_t service = (uint32_t)load_be16(llc) << 8 | llc[2];
    if (service != LLC_SNAP)
        return service == LLC_IP ? HEADER_IP : stop(walk, FLOWID_STOP_NOT_IP);

    const uint8_t *snap = cursor_take(&walk->bytes, 5);
    if (!snap)
        return cut_short(walk);
    uint32_t oui = load_be32(snap) >> 8;
    uint16_t type = load_be16(snap + 3);
    if ((oui != OUI_ETHERTYPE && oui != OUI_BRIDGE_TUNNEL) || type < ETHERTYPE_LOWEST)
        return stop(walk, FLOWID_STOP_NOT_IP);
    return follow_ethertype(walk, type);
}

static bool looks_like_ethernet(struct cursor bytes, size_t skipped)
{
    const uint8_t *header =
        cursor_skip(&bytes, skipped) ? cursor_peek(&bytes, ETHERNET_HEADER_SIZE + 1) : NULL;
    if (!header)
        return false;
    uint16_t type = load_be16(header + MAC_ADDRESSES_SIZE);
    unsigned version = header[ETHERNET_HEADER_SIZE] >> 4;
    return (type == ETHERTYPE_IPV4 && version == 4) || (type == ETHERTYPE_IPV6 && version == 6) ||
           tag_size(type) || type == ETHERTYPE_MPLS || type == ETHERTYPE_PPPOE;
}

/* Whether an IP header here would declare just the bytes that were left on the wire. */
static bool fills_frame_as_ip(const struct walk *walk, unsigned version)
{
    enum {
        MAX_TRAILER = 32 /* padding and a checksum */
    };
    const struct flowid_frame *frame = walk->frame;
    const uint8_t *header = cursor_peek(&walk->bytes, 6);
    if (!header)
        return true;
    size_t declared = version == 4 ? load_be16(header + 2) : (size_t)load_be16(header + 4) + IPV6_HEADER_SIZE;
    size_t left = walk->bytes.left + (frame->length > frame->captured ? frame->length - frame->captured : 0);
    return declared >= IPV4_HEADER_SIZE && declared <= left && left - declared <= MAX_TRAILER;
}

/* RFC 3032:  | label (20 bits) | class (3) | bottom (1) | TTL (8) | ...
 * Nothing names the payload, and a pseudowire's MAC address can start as an IP header does (RFC 4928). */
enum header decode_mpls(struct walk *walk)
{
    enum {
        BOTTOM_OF_STACK = 0x100,
        CONTROL_WORD_SIZE = 4,
        ETHERTYPE_ARP = 0x0806,
    };
    uint32_t entry;

    do {
        if (!cursor_be32(&walk->bytes, &entry))
            return cut_short(walk);
    } while (!(entry & BOTTOM_OF_STACK));
    const uint8_t *payload = cursor_peek(&walk->bytes, 1);
    if (!payload)
        return cut_short(walk);

    unsigned version = *payload >> 4;
    bool may_be_ip = version == 4 || version == 6;
    if (may_be_ip && fills_frame_as_ip(walk, version))
        return HEADER_IP;
    if (version == 0 && looks_like_ethernet(walk->bytes, CONTROL_WORD_SIZE))
        return skip_to(walk, CONTROL_WORD_SIZE, HEADER_ETHERNET);
    if (looks_like_ethernet(walk->bytes, 0))
        return HEADER_ETHERNET;
    bool is_arp = cursor_peek(&walk->bytes, ETHERNET_HEADER_SIZE) &&
                  load_be16(payload + MAC_ADDRESSES_SIZE) == ETHERTYPE_ARP;
    return may_be_ip && !is_arp ? HEADER_IP : stop(walk, FLOWID_STOP_NOT_IP);
}
