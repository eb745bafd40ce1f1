/* Ethernet, FDDI and LLC, and the tags of a fixed size that ride on them. */
#include "packet/walk.h"

enum {
    MAC_ADDRESSES_SIZE = 12,
    ETHERTYPE_MPLS = 0x8847,
    ETHERTYPE_PPPOE = 0x8864,
};

static const struct ethertype {
    uint16_t type;
    uint8_t header;   /* what follows, or HEADER_NONE */
    uint8_t tag_size; /* of a tag: the bytes between this type and the next */
    bool is_vlan;
} ethertypes[] = {
    {ETHERTYPE_VLAN, .tag_size = 2, .is_vlan = true},
    {ETHERTYPE_IPV4, .header = HEADER_IP},
    {ETHERTYPE_IPV6, .header = HEADER_IPV6},
    {ETHERTYPE_BRIDGED, .header = HEADER_ETHERNET},
    {0x88a8, .tag_size = 2, .is_vlan = true}, /* 802.1ad, and the types that came before it */
    {0x9100, .tag_size = 2, .is_vlan = true},
    {0x9200, .tag_size = 2, .is_vlan = true},
    {ETHERTYPE_MPLS, .header = HEADER_MPLS},
    {0x8848, .header = HEADER_MPLS},
    {ETHERTYPE_PPPOE, .header = HEADER_PPPOE},
    {0x880b, .header = HEADER_PPP},
    {0x8870, .header = HEADER_LLC}, /* in a jumbo frame */
    {0x88e5, .header = HEADER_MACSEC},
    {0x8903, .header = HEADER_FABRIC_PATH},
    {0x894f, .header = HEADER_NSH},
    {0xd28b, .header = HEADER_ARISTA},
    {0x88e7, .tag_size = 4 + MAC_ADDRESSES_SIZE}, /* 802.1ah, a provider's backbone */
    {0x8905, .tag_size = 6},                      /* Cisco's TTag, a timestamp */
    {0x8909, .tag_size = 6},                      /* Cisco's MetaData, a security group */
    {0x8926, .tag_size = 4},                      /* VN-Tag */
    {0x893f, .tag_size = 6},                      /* 802.1BR's E-Tag */
};

/* NULL if we know no way to IP through it. */
static const struct ethertype *find_ethertype(uint16_t type)
{
    for (size_t i = 0; i < COUNT_OF(ethertypes); i++)
        if (ethertypes[i].type == type)
            return &ethertypes[i];
    return NULL;
}

/* ARP, wake-on-LAN, DEC's MOP, RARP, AppleTalk, IPX, flow control, LACP, PPPoE discovery, 802.1X, PROFINET,
 * Realtek's and HomePlug's chatter, LLDP, PTP, CFM and the loopback test. */
static bool never_carries_ip(uint16_t type)
{
    static const uint16_t types[] = {0x0806, 0x0842, 0x6001, 0x6002, 0x8035, 0x809b, 0x80f3,
                                     0x8137, 0x8808, 0x8809, 0x8863, 0x888e, 0x8892, 0x8899,
                                     0x88e1, 0x88cc, 0x88f7, 0x8902, 0x9000};

    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (types[i] == type)
            return true;
    return false;
}

enum header follow_ethertype(struct walk *walk, uint16_t type)
{
    enum {
        VLAN_MASK = 0x0fff
    };
    const struct ethertype *known;

    while ((known = find_ethertype(type)) && known->tag_size) {
        const uint8_t *tag = cursor_take(&walk->bytes, known->tag_size);
        if (!tag || !cursor_be16(&walk->bytes, &type))
            return cut_short(walk);
        if (known->is_vlan && walk->vlans->count < COUNT_OF(walk->vlans->ids))
            walk->vlans->ids[walk->vlans->count++] = load_be16(tag) & VLAN_MASK;
        /* VLAN 0 only gives a priority. */
        if (known->is_vlan && load_be16(tag) & VLAN_MASK)
            enter_network(walk, NETWORK_VLAN, load_be16(tag) & VLAN_MASK);
    }
    if (known)
        return known->header;
    if (type < ETHERTYPE_LOWEST)
        return HEADER_LLC;
    if (!never_carries_ip(type))
        walk->unsupported = (struct flowid_obstacle){FLOWID_OBSTACLE_ETHERTYPE, type};
    return stop(walk, FLOWID_STOP_NOT_IP);
}

/* | destination (6) | source (6) | type or length (2) | */
enum header decode_ethernet(struct walk *walk)
{
    const uint8_t *header = cursor_take(&walk->bytes, ETHERNET_HEADER_SIZE);
    if (!header)
        return cut_short(walk);
    uint16_t type = load_be16(header + MAC_ADDRESSES_SIZE);
    return type == ETHERTYPE_IPV4   ? HEADER_IP
           : type == ETHERTYPE_IPV6 ? HEADER_IPV6
                                    : follow_ethertype(walk, type);
}

/* RFC 1390:  | frame control | destination (6) | source (6) | LLC ... */
enum header decode_fddi(struct walk *walk)
{
    enum {
        FORMAT_MASK = 0x70,
        LLC_WITH_LONG_ADDRESSES = 0x50,
    };
    const uint8_t *header = cursor_take(&walk->bytes, 1 + MAC_ADDRESSES_SIZE);
    if (!header)
        return cut_short(walk);
    return (header[0] & FORMAT_MASK) == LLC_WITH_LONG_ADDRESSES ? HEADER_LLC : stop(walk, FLOWID_STOP_NOT_IP);
}

/* | OUI (3) | type (2) | */
enum header follow_snap(struct walk *walk)
{
    enum {
        OUI_ETHERTYPE = 0x000000,
        OUI_BRIDGE_TUNNEL = 0x0000f8,
        OUI_BRIDGED = 0x0080c2,
        BRIDGED_ETHERNET_WITH_FCS = 1,
        BRIDGED_ETHERNET = 7,
        BRIDGED_SPANNING_TREE = 14,
    };
    const uint8_t *snap = cursor_take(&walk->bytes, 5);
    if (!snap)
        return cut_short(walk);
    uint32_t oui = load_be32(snap) >> 8;
    uint16_t type = load_be16(snap + 3);
    /* RFC 2684 pads by two bytes. */
    if (oui == OUI_BRIDGED && (type == BRIDGED_ETHERNET_WITH_FCS || type == BRIDGED_ETHERNET))
        return skip_to(walk, 2, HEADER_ETHERNET);
    if (oui == OUI_BRIDGED && type != BRIDGED_SPANNING_TREE)
        return stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_BRIDGED);
    if ((oui != OUI_ETHERTYPE && oui != OUI_BRIDGE_TUNNEL) || type < ETHERTYPE_LOWEST)
        return stop(walk, FLOWID_STOP_NOT_IP);
    return follow_ethertype(walk, type);
}

/* IEEE 802.2, RFC 1042:  | DSAP | SSAP | control | [ SNAP ] */
enum header decode_llc(struct walk *walk)
{
    enum {
        LLC_IP = 0x060603,
        LLC_SNAP = 0xaaaa03,
    };
    const uint8_t *llc = cursor_take(&walk->bytes, 3);
    if (!llc)
        return cut_short(walk);
    uint32_t service = (uint32_t)load_be16(llc) << 8 | llc[2];
    return service == LLC_SNAP ? follow_snap(walk)
           : service == LLC_IP ? HEADER_IP
                               : stop(walk, FLOWID_STOP_NOT_IP);
}

bool looks_like_ethernet(struct cursor bytes, size_t skipped)
{
    const uint8_t *header =
        cursor_skip(&bytes, skipped) ? cursor_peek(&bytes, ETHERNET_HEADER_SIZE + 1) : NULL;
    if (!header)
        return false;
    uint16_t type = load_be16(header + MAC_ADDRESSES_SIZE);
    unsigned version = header[ETHERNET_HEADER_SIZE] >> 4;
    const struct ethertype *known = find_ethertype(type);
    return (type == ETHERTYPE_IPV4 && version == 4) || (type == ETHERTYPE_IPV6 && version == 6) ||
           (known && known->tag_size) || type == ETHERTYPE_MPLS || type == ETHERTYPE_PPPOE;
}

bool is_ethernet_without_ip(struct cursor bytes, size_t skipped)
{
    uint16_t type;
    return cursor_skip(&bytes, skipped + MAC_ADDRESSES_SIZE) && cursor_be16(&bytes, &type) &&
           never_carries_ip(type);
}

bool is_whole_ip(const struct walk *walk, size_t skipped)
{
    enum {
        MAX_TRAILER = 32 /* padding and a checksum */
    };
    const uint8_t *header = cursor_peek(&walk->bytes, skipped + 6) ? walk->bytes.at + skipped : NULL;
    if (!header || (*header >> 4 != 4 && *header >> 4 != 6))
        return false;
    size_t declared =
        *header >> 4 == 4 ? load_be16(header + 2) : (size_t)load_be16(header + 4) + IPV6_HEADER_SIZE;
    size_t left = left_on_wire(walk) - skipped;
    return declared >= IPV4_HEADER_SIZE && declared <= left && left - declared <= MAX_TRAILER;
}

bool is_whole_ethernet(const struct walk *walk, size_t skipped)
{
    struct cursor rest = walk->bytes;
    const struct ethertype *known;
    uint16_t type;

    for (skipped += MAC_ADDRESSES_SIZE; cursor_skip(&rest, skipped) && cursor_be16(&rest, &type);
         skipped = known->tag_size)
        if (!(known = find_ethertype(type)) || !known->is_vlan)
            return (type == ETHERTYPE_IPV4 || type == ETHERTYPE_IPV6) &&
                   is_whole_ip(walk, walk->bytes.left - rest.left);
    return false;
}
