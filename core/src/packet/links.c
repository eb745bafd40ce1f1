/* The first header of each link type, and the headers that only wrap another link type. */
#include "packet/walk.h"

/* Numbers from before LINKTYPE_ was the same everywhere, which files still have. */
enum {
    LINK_RAW_BSD = 12,
    LINK_RAW_OPENBSD = 14,
    LINK_CISCO_HDLC_BSDOS = 112,
    LINK_PKTAP_DARWIN = 149, /* elsewhere for private use */
};

static const uint8_t first_headers[] = {
    [FLOWID_LINK_NULL] = HEADER_NULL,
    [FLOWID_LINK_LOOP] = HEADER_NULL,
    [FLOWID_LINK_ETHERNET] = HEADER_ETHERNET,
    [FLOWID_LINK_FDDI] = HEADER_FDDI,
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
    [FLOWID_LINK_FRAME_RELAY] = HEADER_FRAME_RELAY,
    [FLOWID_LINK_IEEE802_11] = HEADER_WIFI,
    [FLOWID_LINK_RADIOTAP] = HEADER_RADIOTAP,
    [FLOWID_LINK_PRISM] = HEADER_PRISM,
    [FLOWID_LINK_AVS] = HEADER_AVS,
    [FLOWID_LINK_PPI] = HEADER_PPI,
    [FLOWID_LINK_LINUX_SLL] = HEADER_SLL,
    [FLOWID_LINK_LINUX_SLL2] = HEADER_SLL2,
    [FLOWID_LINK_NFLOG] = HEADER_NFLOG,
    [FLOWID_LINK_PFLOG] = HEADER_PFLOG,
    [FLOWID_LINK_ENC] = HEADER_ENC,
    [FLOWID_LINK_JUNIPER_ETHERNET] = HEADER_JUNIPER,
    [FLOWID_LINK_PKTAP] = HEADER_PKTAP,
};

enum {
    PKTAP_MIN_SIZE = 108,
    PKTAP_MAX_SIZE = 1024,
    PKTAP_PACKET = 1,
};

static bool looks_like_pktap(const struct cursor *bytes)
{
    const uint8_t *header = cursor_peek(bytes, 8);
    return header && load_le32(header) >= PKTAP_MIN_SIZE && load_le32(header) <= PKTAP_MAX_SIZE &&
           load_le32(header + 4) == PKTAP_PACKET;
}

enum header follow_link(struct walk *walk, uint32_t link)
{
    if (link < COUNT_OF(first_headers) && first_headers[link] != HEADER_NONE)
        return first_headers[link];
    if (link == FLOWID_LINK_NONE)
        return stop(walk, FLOWID_STOP_NOT_IP);
    if (link == LINK_PKTAP_DARWIN && looks_like_pktap(&walk->bytes))
        return HEADER_PKTAP;
    walk->unsupported = (struct flowid_obstacle){FLOWID_OBSTACLE_LINK, link};
    return stop(walk, FLOWID_STOP_UNKNOWN_LINK);
}

/* Apple's, little-endian:  | size (4) | record type (4) | link type (4) | interface, process ... | */
enum header decode_pktap(struct walk *walk)
{
    const uint8_t *header = cursor_peek(&walk->bytes, 12);
    if (!header)
        return cut_short(walk);
    if (load_le32(header) < PKTAP_MIN_SIZE)
        return stop(walk, FLOWID_STOP_BAD_HEADER);
    if (load_le32(header + 4) != PKTAP_PACKET)
        return stop(walk, FLOWID_STOP_NOT_IP);
    return cursor_skip(&walk->bytes, load_le32(header)) ? follow_link(walk, load_le32(header + 8))
                                                        : cut_short(walk);
}

/* CACE's Per-Packet Information, little-endian:  | version | flags | size (2) | link type (4) | fields | */
enum header decode_ppi(struct walk *walk)
{
    const uint8_t *header = cursor_peek(&walk->bytes, 8);
    if (!header)
        return cut_short(walk);
    if (header[0] != 0 || load_le16(header + 2) < 8)
        return stop(walk, FLOWID_STOP_BAD_HEADER);
    return cursor_skip(&walk->bytes, load_le16(header + 2)) ? follow_link(walk, load_le32(header + 4))
                                                            : cut_short(walk);
}

/* | "MGC" | flags | [ size (2) | extensions ] |, then Ethernet or, where the router has taken that off,
 * | protocol (4, little-endian) | */
enum header decode_juniper(struct walk *walk)
{
    enum {
        NO_LINK_HEADER = 0x02,
        HAS_EXTENSIONS = 0x80,
    };
    static const uint8_t payloads[] = {
        [2] = HEADER_IP,   [3] = HEADER_IP,   [4] = HEADER_MPLS, [5] = HEADER_MPLS,
        [6] = HEADER_IPV6, [7] = HEADER_IPV6, [8] = HEADER_MPLS};
    const uint8_t *header = cursor_take(&walk->bytes, 4);
    uint16_t size;

    if (header && memcmp(header, "MGC", 3) != 0)
        return stop(walk, FLOWID_STOP_BAD_HEADER);
    if (!header || (header[3] & HAS_EXTENSIONS &&
                    !(cursor_be16(&walk->bytes, &size) && cursor_skip(&walk->bytes, size))))
        return cut_short(walk);
    if (!(header[3] & NO_LINK_HEADER))
        return HEADER_ETHERNET;
    const uint8_t *field = cursor_take(&walk->bytes, 4);
    if (!field)
        return cut_short(walk);
    uint32_t protocol = load_le32(field);
    return protocol < COUNT_OF(payloads) && payloads[protocol]
               ? payloads[protocol]
               : stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_ROUTER);
}
