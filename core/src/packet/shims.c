/* What switches, routers and taps put between Ethernet and its payload, where that takes more than a skip. */
#include "packet/walk.h"

/* RFC 3032:  | label (20 bits) | class (3) | bottom (1) | TTL (8) | ...
 * Nothing names the payload, and a pseudowire's MAC address can start as an IP header does (RFC 4928). */
enum header decode_mpls(struct walk *walk)
{
    enum {
        BOTTOM_OF_STACK = 0x100,
        CONTROL_WORD_SIZE = 4,
        ASSOCIATED_CHANNEL = 1,
        ETHERTYPE_OFFSET = 12,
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
    if (may_be_ip && (walk->bytes.left < 6 || is_whole_ip(walk, 0)))
        return HEADER_IP;
    if (version == 0 && looks_like_ethernet(walk->bytes, CONTROL_WORD_SIZE))
        return skip_to(walk, CONTROL_WORD_SIZE, HEADER_ETHERNET);
    if (looks_like_ethernet(walk->bytes, 0))
        return HEADER_ETHERNET;
    bool is_arp = cursor_peek(&walk->bytes, ETHERTYPE_OFFSET + 2) &&
                  load_be16(payload + ETHERTYPE_OFFSET) == ETHERTYPE_ARP;
    if (may_be_ip && !is_arp)
        return HEADER_IP;
    bool is_known = version == ASSOCIATED_CHANNEL || is_ethernet_without_ip(walk->bytes, 0) ||
                    is_ethernet_without_ip(walk->bytes, CONTROL_WORD_SIZE);
    return is_known ? stop(walk, FLOWID_STOP_NOT_IP) : stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_MPLS);
}

enum header follow_next_protocol(struct walk *walk, uint8_t protocol)
{
    static const uint8_t payloads[] = {HEADER_NONE,     HEADER_IP,  HEADER_IPV6,
                                       HEADER_ETHERNET, HEADER_NSH, HEADER_MPLS};
    return protocol && protocol < COUNT_OF(payloads) ? payloads[protocol]
                                                     : stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_TUNNEL);
}

/* RFC 8300:  | version, TTL, words (2) | metadata type | next protocol | path (4) | metadata | */
enum header decode_nsh(struct walk *walk)
{
    enum {
        WORDS_MASK = 0x3f
    };
    const uint8_t *header = cursor_peek(&walk->bytes, 4);
    if (!header)
        return cut_short(walk);
    size_t size = (size_t)(header[1] & WORDS_MASK) * 4;
    if (size < 8)
        return stop(walk, FLOWID_STOP_BAD_HEADER);
    return cursor_skip(&walk->bytes, size) ? follow_next_protocol(walk, header[3]) : cut_short(walk);
}

static enum header skip_to_ethertype(struct walk *walk, size_t size)
{
    uint16_t type;
    return cursor_skip(&walk->bytes, size) && cursor_be16(&walk->bytes, &type) ? follow_ethertype(walk, type)
                                                                               : cut_short(walk);
}

/* IEEE 802.1AE:  | flags | short length | packet number (4) | [ channel (8) ] | type (2) ... | check | */
enum header decode_macsec(struct walk *walk)
{
    enum {
        HAS_CHANNEL = 0x20,
        IS_ENCRYPTED_OR_CHANGED = 0x0c,
    };
    const uint8_t *header = cursor_take(&walk->bytes, 6);
    if (!header)
        return cut_short(walk);
    if (header[0] & IS_ENCRYPTED_OR_CHANGED)
        return stop_before(walk, FLOWID_STOP_ENCRYPTED, PAYLOAD_ENCRYPTED);
    return skip_to_ethertype(walk, header[0] & HAS_CHANNEL ? 8 : 0);
}

/* | subtype (2) | timescale | format, hardware | seconds (4 or 2) | nanoseconds (4) | type (2) | */
enum header decode_arista(struct walk *walk)
{
    enum {
        ETHERTYPE = 0xd28b,
        SUBTYPE_TIMESTAMP = 1,
        FORMAT_64_BITS = 1,
        FORMAT_48_BITS = 2,
    };
    const uint8_t *header = cursor_take(&walk->bytes, 4);
    if (!header)
        return cut_short(walk);
    unsigned format = header[3] >> 4;
    if (load_be16(header) != SUBTYPE_TIMESTAMP || (format != FORMAT_64_BITS && format != FORMAT_48_BITS)) {
        walk->unsupported = (struct flowid_obstacle){FLOWID_OBSTACLE_ETHERTYPE, ETHERTYPE};
        return stop(walk, FLOWID_STOP_NOT_IP);
    }
    return skip_to_ethertype(walk, format == FORMAT_64_BITS ? 8 : 6);
}

/* Cisco's, after outer addresses and a type of its own:  | tree, TTL (2) | Ethernet ... */
enum header decode_fabric_path(struct walk *walk)
{
    return skip_to(walk, 2, HEADER_ETHERNET);
}
