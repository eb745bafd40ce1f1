/* IEEE 802.11 data frames, and the headers that radios put before them. */
#include "packet/walk.h"

/* Little-endian:  | version | pad | length (2) | present (4) ... | [timer (8, aligned)] | [flags] | ... */
enum header decode_radiotap(struct walk *walk)
{
    enum {
        FIXED_SIZE = 8,
        PRESENT_TIMER = 1 << 0,
        PRESENT_FLAGS = 1 << 1,
        PRESENT_MORE_IN_LAST_BYTE = 0x80,
        FLAG_PADDED = 0x20,
    };
    const uint8_t *header = cursor_peek(&walk->bytes, FIXED_SIZE);
    if (!header)
        return cut_short(walk);
    size_t size = load_le16(header + 2);
    if (header[0] != 0 || size < FIXED_SIZE)
        return stop(walk, FLOWID_STOP_BAD_HEADER);
    if (!cursor_skip(&walk->bytes, size))
        return cut_short(walk);

    uint32_t present = load_le32(header + 4);
    size_t at = FIXED_SIZE;
    while (at < size && header[at - 1] & PRESENT_MORE_IN_LAST_BYTE)
        at += sizeof present;
    if (present & PRESENT_TIMER)
        at = round_up(at, sizeof(uint64_t)) + sizeof(uint64_t);
    walk->wifi_is_padded = present & PRESENT_FLAGS && at < size && header[at] & FLAG_PADDED;
    return HEADER_WIFI;
}

static bool is_avs(const uint8_t *header)
{
    return load_be32(header) >> 4 == 0x8021100;
}

/* | magic, version (4) | size (4) | ... */
enum header decode_avs(struct walk *walk)
{
    const uint8_t *header = cursor_peek(&walk->bytes, 8);
    if (!header)
        return cut_short(walk);
    if (!is_avs(header) || load_be32(header + 4) < 8)
        return stop(walk, FLOWID_STOP_BAD_HEADER);
    return skip_to(walk, load_be32(header + 4), HEADER_WIFI);
}

/* In either byte order:  | code (4) | size (4) | ...  Drivers also put AVS, or nothing, under this link type.
 */
enum header decode_prism(struct walk *walk)
{
    const uint8_t *header = cursor_peek(&walk->bytes, 8);
    if (!header)
        return cut_short(walk);
    bool big_endian = !header[0];
    uint32_t code = load32(header, big_endian), size = load32(header + 4, big_endian);
    if (code != 0x41 && code != 0x44)
        return is_avs(header) ? HEADER_AVS : HEADER_WIFI;
    return size < 8 ? stop(walk, FLOWID_STOP_BAD_HEADER) : skip_to(walk, size, HEADER_WIFI);
}

static bool has_snap_at(struct cursor bytes, size_t skipped)
{
    return cursor_skip(&bytes, skipped) && cursor_peek(&bytes, 3) && memcmp(bytes.at, "\xaa\xaa\x03", 3) == 0;
}

/* 802.11s:  | flags | TTL | sequence (4) | 0 to 2 addresses |. Its bit in the QoS field means other things
 * outside a mesh, so it is told by what follows it. */
static enum header skip_mesh_control(struct walk *walk)
{
    const uint8_t *flags = cursor_peek(&walk->bytes, 1);
    size_t size = flags && *flags <= 2 ? 6 + 6U * *flags : 0;

    return skip_to(walk, has_snap_at(walk->bytes, size) ? size : 0, HEADER_LLC);
}

/* | control (2) | duration (2) | addresses (18) | sequence (2) | [address (6)] | [QoS (2)] | [HT (4)] | */
enum header decode_wifi(struct walk *walk)
{
    enum {
        FIXED_SIZE = 24,
        SEQUENCE_OFFSET = 22,
        FRAGMENT_NUMBER = 0x0f,
        VERSION_AND_TYPE = 0x0f,
        TYPE_DATA = 0x08,
        SUBTYPE_NO_DATA = 0x40,
        SUBTYPE_QOS = 0x80,
        FLAGS_FOUR_ADDRESSES = 0x03,
        FLAG_PROTECTED = 0x40,
        FLAG_HT_CONTROL = 0x80,
        QOS_AGGREGATE = 0x80,
        SUBFRAME_HEADER_SIZE = 14,
    };
    const uint8_t *header = cursor_peek(&walk->bytes, 2);
    if (!header)
        return cut_short(walk);
    bool is_swapped = walk->wifi_is_in_capwap && (header[0] & VERSION_AND_TYPE) != TYPE_DATA;
    uint8_t kind = header[is_swapped], flags = header[!is_swapped];
    if ((kind & VERSION_AND_TYPE) != TYPE_DATA || kind & SUBTYPE_NO_DATA)
        return stop(walk, FLOWID_STOP_NOT_IP);
    if (flags & FLAG_PROTECTED)
        return stop_before(walk, FLOWID_STOP_ENCRYPTED, PAYLOAD_ENCRYPTED);

    size_t qos_offset = FIXED_SIZE + ((flags & FLAGS_FOUR_ADDRESSES) == FLAGS_FOUR_ADDRESSES ? 6U : 0U);
    size_t size = qos_offset;
    if (kind & SUBTYPE_QOS)
        size += flags & FLAG_HT_CONTROL ? 6 : 2;
    if (!cursor_skip(&walk->bytes, walk->wifi_is_padded ? round_up(size, 4) : size))
        return cut_short(walk);
    if (header[SEQUENCE_OFFSET] & FRAGMENT_NUMBER &&
        !(walk->wifi_is_in_capwap && has_snap_at(walk->bytes, 0)))
        return stop_before(walk, FLOWID_STOP_NOT_IP, PAYLOAD_WIFI_FRAGMENT);
    if (kind & SUBTYPE_QOS && header[qos_offset] & QOS_AGGREGATE) {
        const uint8_t *subframe = cursor_take(&walk->bytes, SUBFRAME_HEADER_SIZE);
        if (!subframe)
            return cut_short(walk);
        if (left_on_wire(walk) > (size_t)load_be16(subframe + 12) + SUBFRAME_HEADER_SIZE)
            walk->unsupported = (struct flowid_obstacle){FLOWID_OBSTACLE_PAYLOAD, PAYLOAD_WIFI_AGGREGATE};
    }
    return skip_mesh_control(walk);
}
