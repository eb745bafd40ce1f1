/* pcap:  | magic (4) | version (4) | unused (8) | snap length (4) | link type (4) |
 * then:  | seconds (4) | fraction (4) | captured (4) | length (4) | bytes | ...
 * The "modified" kind has 8 more bytes before a frame's own. */
#include "capture/pcap.h"

static bool parse_header(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch)
{
    const uint8_t *header = cursor_take(bytes, PCAP_HEADER_SIZE);
    bool big = file->is_big_endian;

    file->wanted = PCAP_HEADER_SIZE;
    if (!header)
        return false;
    if (load16(header + 4, big) != 2)
        return file_damage(file, "has version %u, and only 2 is known", load16(header + 4, big));
    if (!file_add_record(file, batch, FLOWID_RECORD_SECTION, (struct flowid_span){header, PCAP_HEADER_SIZE}))
        return false;
    struct whole_interface *whole = file_add_interface(file, batch, (struct flowid_span){header, 0});
    if (!whole)
        return false;
    struct flowid_interface *interface = &whole->shown;
    bool is_modified = load32(header, big) == PCAP_MAGIC_MODIFIED;
    file->record_header_size = is_modified ? MODIFIED_RECORD_HEADER_SIZE : PCAP_RECORD_HEADER_SIZE;
    whole->link_flags = load32(header + 20, big) & ~(uint32_t)UINT16_MAX;
    interface->snap_length = load32(header + 16, big);
    interface->link = load32(header + 20, big) & UINT16_MAX;
    interface->resolution = load32(header, big) == PCAP_MAGIC_NANOSECONDS ? NANOSECONDS : MICROSECONDS;
    /* Its snap length may not count an Ethernet header that was made up afterwards. */
    if (is_modified && interface->snap_length && interface->snap_length < USUAL_SNAP_LENGTH)
        interface->snap_length += 14;
    file->has_header = true;
    return true;
}

void parse_pcap(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch)
{
    if (!file->has_header && !parse_header(file, bytes, batch))
        return;
    const struct flowid_interface *interface = file_interface(file, 0);
    int64_t tick = interface->resolution == NANOSECONDS ? 1 : 1000;
    bool big = file->is_big_endian;
    size_t header_size = file->record_header_size;
    struct cursor rest = *bytes;
    const uint8_t *header;

    file->wanted = 0;
    /* One more, so that there is an array even when the bytes hold no whole record. */
    if (!batch_reserve(batch, rest.left / header_size + 1)) {
        file_lacks_memory(file);
        return;
    }
    /* In locals, since the compiler must take each store to a record for one to the file. */
    struct flowid_record *record = batch->records + batch->count,
                         *end = batch->records + min_size(batch_limit(batch), batch->capacity);
    struct flowid_record common = {.frame.link = interface->link,
                                   .interface = interface,
                                   .input = file->name,
                                   .number = file->frame_count,
                                   .is_big_endian = big};
    for (; record < end && (header = cursor_peek(&rest, header_size)); record++) {
        uint32_t captured = load32(header + 8, big);
        if (captured > FLOWID_MAX_PCAP_FRAME) {
            file_damage(file, "claims %u bytes, past the limit of %d", captured, FLOWID_MAX_PCAP_FRAME);
            break;
        }
        if (!cursor_skip(&rest, header_size + captured)) {
            file->wanted = header_size + captured;
            break;
        }
        common.number++;
        common.block = (struct flowid_span){header, header_size + captured};
        common.frame.data = header + header_size;
        common.frame.time = load32(header, big) * FLOWID_SECOND + load32(header + 4, big) * tick;
        common.frame.captured = captured;
        common.frame.length = load32(header + 12, big);
        *record = common;
    }
    batch->count = (size_t)(record - batch->records);
    file->frame_count = common.number;
    *bytes = rest;
}

static bool is_run_of_records(const struct capture_file *file, struct cursor bytes)
{
    enum {
        RUN = 4,
        DAY = 86400,
    };
    bool big = file->is_big_endian;
    uint32_t ticks = file_interface(file, 0)->resolution == NANOSECONDS ? 1000000000 : 1000000;
    const uint8_t *first = bytes.at, *header;

    for (int count = 0; count < RUN && (header = cursor_take(&bytes, file->record_header_size)); count++) {
        uint32_t captured = load32(header + 8, big), length = load32(header + 12, big);
        if (!captured || captured > length || length > USUAL_SNAP_LENGTH ||
            load32(header + 4, big) >= ticks || load32(header, big) - load32(first, big) + DAY > 2 * DAY)
            return false;
        if (!cursor_skip(&bytes, captured))
            return count > 0;
    }
    return true;
}

size_t find_pcap_record(const struct capture_file *file, struct cursor bytes)
{
    for (size_t at = 0; bytes.left >= file->record_header_size; at++, cursor_skip(&bytes, 1))
        if (is_run_of_records(file, bytes))
            return at;
    return SIZE_MAX;
}
