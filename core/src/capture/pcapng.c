/* pcapng: sections, each with its own byte order and its own list of interfaces. */
#include "capture/pcapng.h"

/* Saturates: nanoseconds in 64 bits reach from 1678 to 2262. */
static int64_t any_to_nanoseconds(uint64_t ticks, const struct flowid_interface *interface)
{
    enum {
        IS_BINARY = 0x80,
        WIDEST_FRACTION = 34, /* bits that can be multiplied by 10^9 */
    };
    unsigned exponent = interface->resolution & (IS_BINARY - 1);
    uint64_t whole = ticks, unit = 1, fraction = 0;
    int64_t time, offset;

    if (interface->resolution & IS_BINARY) {
        if (exponent > WIDEST_FRACTION) {
            ticks = exponent - WIDEST_FRACTION < 64 ? ticks >> (exponent - WIDEST_FRACTION) : 0;
            exponent = WIDEST_FRACTION;
        }
        whole = ticks >> exponent;
        unit = FLOWID_SECOND;
        fraction = (ticks - (whole << exponent)) * unit >> exponent;
    } else {
        for (; exponent < NANOSECONDS; exponent++)
            unit *= 10;
        for (; exponent > NANOSECONDS; exponent--)
            whole /= 10;
    }
    if (__builtin_mul_overflow(whole, unit, &time) || __builtin_add_overflow(time, fraction, &time))
        return INT64_MAX;
    if (__builtin_mul_overflow(interface->time_offset, FLOWID_SECOND, &offset) ||
        __builtin_add_overflow(time, offset, &time))
        return interface->time_offset < 0 ? INT64_MIN : INT64_MAX;
    return time;
}

static inline int64_t to_nanoseconds(uint64_t ticks, const struct flowid_interface *interface)
{
    bool is_usual =
        !interface->time_offset &&
        (interface->resolution == MICROSECONDS ? ticks <= INT64_MAX / 1000
                                               : interface->resolution == NANOSECONDS && ticks <= INT64_MAX);
    return is_usual ? (int64_t)ticks * (interface->resolution == MICROSECONDS ? 1000 : 1)
                    : any_to_nanoseconds(ticks, interface);
}

static bool too_short(struct capture_file *file)
{
    return file_damage(file, "has a block that is shorter than its fields");
}

/* | byte order (4) | major (2) | minor (2) | section length (8) | options | */
static bool parse_section(struct capture_file *file, struct flowid_span block, struct flowid_batch *batch)
{
    struct cursor body = block_body(block);
    const uint8_t *fixed = cursor_take(&body, SECTION_FIXED_SIZE);

    if (!fixed)
        return too_short(file);
    if (load16(fixed + 4, file->is_big_endian) != 1)
        return file_damage(file, "has pcapng version %u, and only 1 is known",
                           load16(fixed + 4, file->is_big_endian));
    file->interfaces.size = 0;
    file->has_header = true;
    return file_add_record(file, batch, FLOWID_RECORD_SECTION, block);
}

/* | link type (2) | reserved (2) | snap length (4) | options | */
static bool parse_interface(struct capture_file *file, struct flowid_span block, struct flowid_batch *batch)
{
    struct cursor body = block_body(block);
    const uint8_t *fixed = cursor_take(&body, INTERFACE_FIXED_SIZE);
    bool big = file->is_big_endian;
    struct flowid_span value;
    uint16_t code;

    if (!fixed)
        return too_short(file);
    struct whole_interface *whole = file_add_interface(file, batch, block);
    if (!whole)
        return false;
    struct flowid_interface *interface = &whole->shown;
    interface->link = load16(fixed, big);
    interface->snap_length = load32(fixed + 4, big);
    while (next_option(&body, big, &code, &value)) {
        if (code == OPTION_TIME_RESOLUTION && value.size == 1)
            interface->resolution = value.data[0];
        if (code == OPTION_TIME_OFFSET && value.size == sizeof(uint64_t))
            interface->time_offset = (int64_t)load64(value.data, big);
    }
    return true;
}

/* | interface (4; in the old block 2, and 2 of drops) | time (4, 4) | captured (4) | length (4) | bytes |
 * A simple packet block is only  | length (4) | bytes |, on the first interface. */
static inline bool parse_packet(struct capture_file *file, uint32_t type, struct flowid_span block,
                                struct flowid_batch *batch)
{
    struct cursor body = block_body(block);
    bool big = file->is_big_endian, is_simple = type == BLOCK_SIMPLE_PACKET;
    const uint8_t *fixed = cursor_take(&body, is_simple ? sizeof(uint32_t) : PACKET_FIXED_SIZE);
    if (!fixed)
        return too_short(file);

    uint32_t index = type == BLOCK_PACKET ? load32(fixed, big) : is_simple ? 0 : load16(fixed, big);
    const struct flowid_interface *interface = file_interface(file, index);
    if (!interface)
        return file_damage(file, "is on interface %u, which the file does not describe", index);

    struct flowid_frame frame = {.data = body.at, .time = file->last_time, .link = interface->link};
    if (is_simple) {
        frame.length = load32(fixed, big);
        frame.captured =
            (uint32_t)min_size(frame.length, interface->snap_length ? interface->snap_length : UINT32_MAX);
    } else {
        frame.time =
            to_nanoseconds((uint64_t)load32(fixed + 4, big) << 32 | load32(fixed + 8, big), interface);
        frame.captured = load32(fixed + 12, big);
        frame.length = load32(fixed + 16, big);
    }
    if (frame.captured > body.left)
        return file_damage(file, "claims %u bytes in a block that has %zu", frame.captured, body.left);

    struct flowid_record *record = file_add_record(file, batch, FLOWID_RECORD_FRAME, block);
    if (record) {
        record->frame = frame;
        record->interface = interface;
        file->last_time = frame.time;
    }
    return record;
}

/* Blocks that are no packets, but that Wireshark lists as frames. */
static bool takes_a_frame_number(uint32_t type)
{
    enum {
        JOURNAL_ENTRY = 9,
        SYSDIG_EVENT = 0x204,
        SYSDIG_EVENT_V2 = 0x216,
        SYSDIG_EVENT_V2_LARGE = 0x221,
    };
    return type == BLOCK_CUSTOM || type == BLOCK_CUSTOM_NOT_TO_COPY || type == JOURNAL_ENTRY ||
           type == SYSDIG_EVENT || type == SYSDIG_EVENT_V2 || type == SYSDIG_EVENT_V2_LARGE;
}

static bool parse_block(struct capture_file *file, uint32_t type, struct flowid_span block,
                        struct flowid_batch *batch)
{
    switch (type) {
    case BLOCK_PACKET:
        return parse_packet(file, BLOCK_PACKET, block, batch);
    case BLOCK_OLD_PACKET:
    case BLOCK_SIMPLE_PACKET:
        return parse_packet(file, type, block, batch);
    case BLOCK_SECTION:
        return parse_section(file, block, batch);
    case BLOCK_INTERFACE:
        return parse_interface(file, block, batch);
    default:
        return file_add_record(file, batch,
                               takes_a_frame_number(type) ? FLOWID_RECORD_FRAME : FLOWID_RECORD_OTHER, block);
    }
}

static bool parse_next(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch)
{
    const uint8_t *header = cursor_peek(bytes, BLOCK_OVERHEAD);
    struct flowid_span block;

    file->wanted = 0;
    if (!header)
        return false;
    uint32_t type = load32(header, file->is_big_endian);
    if (type == BLOCK_SECTION) {
        file->is_big_endian = load_be32(header + BLOCK_HEADER_SIZE) == PCAPNG_BYTE_ORDER_MAGIC;
        if (load32(header + BLOCK_HEADER_SIZE, file->is_big_endian) != PCAPNG_BYTE_ORDER_MAGIC)
            return file_damage(file, "has a section header with no byte-order mark");
    }
    uint32_t length = load32(header + 4, file->is_big_endian);
    if (length > FLOWID_MAX_PCAPNG_BLOCK)
        return file_damage(file, "has a block of %u bytes, past the limit of %d", length,
                           FLOWID_MAX_PCAPNG_BLOCK);
    if (length < BLOCK_OVERHEAD || length % 4)
        return file_damage(file, "has a block with the impossible length %u", length);
    file->wanted = length;
    if (!cursor_span(bytes, length, &block))
        return false;
    if (load32(block.data + length - sizeof length, file->is_big_endian) != length)
        return file_damage(file, "has a block whose two lengths differ");
    return parse_block(file, type, block, batch);
}

void parse_pcapng(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch)
{
    while (!batch_is_full(batch) && parse_next(file, bytes, batch))
        continue;
}

size_t find_pcapng_block(const struct capture_file *file, struct cursor bytes, uint64_t offset)
{
    bool big = file->is_big_endian;

    for (size_t at = (size_t)(-offset % 4); at + BLOCK_OVERHEAD <= bytes.left; at += 4) {
        uint32_t type = load32(bytes.at + at, big), length = load32(bytes.at + at + 4, big);
        if (type && type <= BLOCK_SECRETS && length >= BLOCK_OVERHEAD && length % 4 == 0 &&
            length <= bytes.left - at && load32(bytes.at + at + length - sizeof length, big) == length)
            return at;
    }
    return SIZE_MAX;
}
