/* Writes records from any file, in either byte order, as blocks of one pcapng section. */
#include "capture/rewrite.h"

void rewrite_section(struct composer to, struct flowid_span comments)
{
    struct cursor rest = cursor_over(comments);
    size_t start = begin_block(to, BLOCK_SECTION);
    struct flowid_span comment;
    const uint8_t *size;

    put32(to, PCAPNG_BYTE_ORDER_MAGIC);
    put16(to, 1); /* version 1.0 */
    put16(to, 0);
    put32(to, UINT32_MAX); /* the section's length is not known */
    put32(to, UINT32_MAX);
    while ((size = cursor_take(&rest, sizeof(uint16_t))) &&
           cursor_span(&rest, load16(size, HOST_IS_BIG_ENDIAN), &comment))
        put_option(to, OPTION_COMMENT, comment);
    put32(to, OPTION_END);
    end_block(to, start);
}

/* How many leading bytes of an option's value are one integer, and so follow the byte order. */
static size_t integer_size(uint32_t block_type, uint16_t code)
{
    static const uint8_t of_interface[] = {[8] = 8, [10] = 4, [OPTION_TIME_OFFSET] = 8, [16] = 8, [17] = 8};
    static const uint8_t of_packet[] = {[2] = 4, [4] = 8, [5] = 8, [6] = 4};
    bool is_custom = code == 2988 || code == 2989 || code == 19372 || code == 19373;

    if (is_custom) /* starts with an enterprise number */
        return sizeof(uint32_t);
    if (block_type == BLOCK_INTERFACE)
        return code < COUNT_OF(of_interface) ? of_interface[code] : 0;
    return block_type == BLOCK_PACKET && code < COUNT_OF(of_packet) ? of_packet[code] : 0;
}

static void copy_options(struct composer to, uint32_t block_type, struct cursor *options,
                         bool from_big_endian)
{
    struct flowid_span value;
    uint16_t code;

    while (next_option(options, from_big_endian, &code, &value)) {
        size_t size = integer_size(block_type, code);
        put_option(to, code, value);
        if (from_big_endian == to.big_endian || size > value.size || to.out->failed)
            continue;
        uint8_t *copy = to.out->data + to.out->size - round_up(value.size, 4);
        for (size_t i = 0; i < size; i++)
            copy[i] = value.data[size - 1 - i];
    }
    put32(to, OPTION_END);
}

static void rewrite_interface(struct composer to, const struct flowid_record *record)
{
    const struct flowid_interface *interface = record->interface;
    size_t start = begin_block(to, BLOCK_INTERFACE);

    put16(to, (uint16_t)interface->link);
    put16(to, 0);
    put32(to, interface->snap_length);
    if (record->is_pcapng) {
        struct cursor options = block_body(record->block);
        cursor_skip(&options, INTERFACE_FIXED_SIZE);
        copy_options(to, BLOCK_INTERFACE, &options, record->is_big_endian);
    } else {
        put_option(to, OPTION_TIME_RESOLUTION, (struct flowid_span){&interface->resolution, 1});
        put32(to, OPTION_END);
    }
    end_block(to, start);
}

static void rewrite_packet(struct composer to, const struct flowid_record *record, uint32_t interface_number)
{
    const struct flowid_frame *frame = &record->frame;
    bool big = record->is_big_endian;
    struct cursor options = {0};
    uint64_t ticks = 0;

    if (!record->is_pcapng) {
        ticks = (uint64_t)frame->time / (record->interface->resolution == NANOSECONDS ? 1 : 1000);
    } else if (load32(record->block.data, big) != BLOCK_SIMPLE_PACKET) {
        options = block_body(record->block);
        ticks = (uint64_t)load32(options.at + 4, big) << 32 | load32(options.at + 8, big);
        cursor_skip(&options, PACKET_FIXED_SIZE + round_up(frame->captured, 4));
    }

    size_t start = begin_block(to, BLOCK_PACKET);
    put32(to, interface_number);
    put32(to, (uint32_t)(ticks >> 32));
    put32(to, (uint32_t)ticks);
    put32(to, frame->captured);
    put32(to, frame->length);
    put_padded(to, (struct flowid_span){frame->data, frame->captured});
    if (options.left)
        copy_options(to, BLOCK_PACKET, &options, big);
    end_block(to, start);
}

/* Secrets are  | type (4) | length (4) | bytes | options |; names are a list shaped as options, then options.
 */
static void rewrite_other(struct composer to, const struct flowid_record *record)
{
    bool big = record->is_big_endian;
    uint32_t type = load32(record->block.data, big);
    struct cursor body = block_body(record->block);
    const uint8_t *fixed = type == BLOCK_SECRETS ? cursor_take(&body, SECRETS_FIXED_SIZE) : NULL;
    struct flowid_span secrets = {0};

    if (type != BLOCK_NAMES && !(fixed && cursor_span(&body, load32(fixed + 4, big), &secrets)))
        return;
    size_t start = begin_block(to, type);
    if (fixed) {
        put32(to, load32(fixed, big));
        put32(to, (uint32_t)secrets.size);
        put_padded(to, secrets);
        cursor_skip(&body, round_up(secrets.size, 4) - secrets.size);
    } else {
        copy_options(to, type, &body, big);
    }
    if (body.left)
        copy_options(to, type, &body, big);
    end_block(to, start);
}

void rewrite_record(struct composer to, const struct flowid_record *record, uint32_t interface_number)
{
    if (record->kind == FLOWID_RECORD_INTERFACE)
        rewrite_interface(to, record);
    else if (record->kind == FLOWID_RECORD_FRAME && record->interface)
        rewrite_packet(to, record, interface_number);
    else if (record->kind == FLOWID_RECORD_OTHER)
        rewrite_other(to, record);
}
