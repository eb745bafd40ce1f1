/* Writes records from any file, in either byte order, as blocks of one pcapng section. */
#include "capture/rewrite.h"

#include "support/strings.h"

static void put_comments(struct composer to, struct flowid_span comments)
{
    struct cursor rest = cursor_over(comments);
    struct flowid_span comment;
    const uint8_t *size;

    while ((size = cursor_take(&rest, sizeof(uint16_t))) &&
           cursor_span(&rest, load16(size, HOST_IS_BIG_ENDIAN), &comment))
        put_option(to, OPTION_COMMENT, comment);
}

static void put_comment(struct composer to, const char *text)
{
    put_option(to, OPTION_COMMENT,
               (struct flowid_span){(const uint8_t *)text, min_size(strlen(text), UINT16_MAX)});
}

void put_remark(struct composer to, const char *text)
{
    size_t start = begin_block(to, BLOCK_STATISTICS);

    put_padded(to, (struct flowid_span){(const uint8_t[STATISTICS_FIXED_SIZE]){0}, STATISTICS_FIXED_SIZE});
    put_comment(to, text);
    put32(to, OPTION_END);
    end_block(to, start);
}

void rewrite_section(struct composer to, struct flowid_span comments, struct flowid_span more_comments)
{
    size_t start = begin_block(to, BLOCK_SECTION);

    put32(to, PCAPNG_BYTE_ORDER_MAGIC);
    put16(to, 1); /* version 1.0 */
    put16(to, 0);
    put32(to, UINT32_MAX); /* the section's length is not known */
    put32(to, UINT32_MAX);
    put_comments(to, comments);
    put_comments(to, more_comments);
    put32(to, OPTION_END);
    end_block(to, start);
}

static void turn(uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size / 2; i++) {
        uint8_t byte = bytes[i];
        bytes[i] = bytes[size - 1 - i];
        bytes[size - 1 - i] = byte;
    }
}

static void turn_nflog(const struct flowid_record *record, uint8_t *copy)
{
    for (size_t at = 4, size = 4; size >= 4 && at + 4 <= record->frame.captured; at += round_up(size, 4)) {
        size = load16(copy + at, record->is_big_endian);
        turn(copy + at, 2);
        turn(copy + at + 2, 2);
    }
}

void turn_frame(const struct flowid_record *record, uint8_t *copy)
{
    enum {
        PFLOG_IDS_START = 44, /* of users and processes */
        PFLOG_IDS_END = 60,
    };
    const struct flowid_frame *frame = &record->frame;

    if (frame->link == FLOWID_LINK_NFLOG)
        turn_nflog(record, copy);
    if (frame->link == FLOWID_LINK_PFLOG && frame->captured >= PFLOG_IDS_END && copy[0] >= PFLOG_IDS_END)
        for (size_t at = PFLOG_IDS_START; at < PFLOG_IDS_END; at += 4)
            turn(copy + at, 4);
}

/* Turns the integers in an option's value. */
static void turn_option(uint32_t type, uint16_t code, uint8_t *value, size_t size)
{
    enum {
        CUSTOM_TEXT = 2988,
        CUSTOM_BYTES = 2989,
        VERDICT = 7,
        VERDICT_OF_TC = 1,
        VERDICT_OF_XDP = 2,
        PROCESS_AND_THREAD = 8,
    };
    static const uint8_t of_interface[] = {[8] = 8, [10] = 4, [OPTION_TIME_OFFSET] = 8, [16] = 8, [17] = 8};
    static const uint8_t of_packet[] = {
        [OPTION_PACKET_FLAGS] = 4, [4] = 8, [5] = 8, [6] = 4, [PROCESS_AND_THREAD] = 4};
    size_t leading = 0;

    if (code == CUSTOM_TEXT || code == CUSTOM_BYTES) /* an enterprise number */
        leading = 4;
    else if (type == BLOCK_INTERFACE && code < COUNT_OF(of_interface))
        leading = of_interface[code];
    else if (type == BLOCK_PACKET && code < COUNT_OF(of_packet))
        leading = of_packet[code];
    if (leading <= size)
        turn(value, leading);
    if (type == BLOCK_PACKET && code == PROCESS_AND_THREAD && size == 8)
        turn(value + 4, 4);
    if (type == BLOCK_PACKET && code == VERDICT && size == 9 &&
        (value[0] == VERDICT_OF_TC || value[0] == VERDICT_OF_XDP))
        turn(value + 1, 8);
}

static bool may_be_copied(uint16_t code)
{
    return code != 19372 && code != 19373;
}

/* Options for local use may point at blocks that a merged file lacks, as Apple's do. */
static void copy_options(struct composer to, uint32_t type, struct cursor *options, bool from_big_endian,
                         bool keeps_units)
{
    enum {
        FOR_LOCAL_USE = 0x8000
    };
    struct flowid_span value;
    uint16_t code;

    while (next_option(options, from_big_endian, &code, &value)) {
        if (!may_be_copied(code) || code & FOR_LOCAL_USE ||
            (!keeps_units && (code == OPTION_TIME_RESOLUTION || code == OPTION_TIME_OFFSET)))
            continue;
        put_option(to, code, value);
        if (from_big_endian != to.big_endian && !to.out->failed)
            turn_option(type, code, to.out->data + to.out->size - round_up(value.size, 4), value.size);
    }
    put32(to, OPTION_END);
}

/* Empty where we do not know a block's layout. */
static struct cursor options_of(const struct flowid_record *record)
{
    struct cursor body = block_body(record->block);
    size_t before = SIZE_MAX;
    struct flowid_span name;
    uint16_t kind;

    switch (block_type(record)) {
    case BLOCK_SECTION:
        before = SECTION_FIXED_SIZE;
        break;
    case BLOCK_INTERFACE:
        before = INTERFACE_FIXED_SIZE;
        break;
    case BLOCK_STATISTICS:
        before = STATISTICS_FIXED_SIZE;
        break;
    case BLOCK_PACKET:
    case BLOCK_OLD_PACKET:
        before = PACKET_FIXED_SIZE + round_up(record->frame.captured, 4);
        break;
    case BLOCK_SECRETS:
        if (body.left >= SECRETS_FIXED_SIZE && load32(body.at + 4, record->is_big_endian) <= body.left)
            before = SECRETS_FIXED_SIZE + round_up(load32(body.at + 4, record->is_big_endian), 4);
        break;
    case BLOCK_NAMES:
        while (next_option(&body, record->is_big_endian, &kind, &name))
            continue;
        before = 0;
        break;
    default:
        break;
    }
    cursor_skip(&body, min_size(before, body.left));
    return body;
}

void copy_record_block(struct buffer *out, const struct flowid_record *record)
{
    enum {
        SECTION_LENGTH_OFFSET = 16
    };
    const uint8_t *copied = record->block.data, *end = copied + record->block.size - sizeof(uint32_t);
    struct composer to = {out, record->is_big_endian};
    size_t start = out->size;
    struct flowid_span value;
    uint16_t code;

    if (!record->is_pcapng) {
        buffer_append(out, record->block.data, record->block.size);
        return;
    }
    struct cursor options = options_of(record);
    for (const uint8_t *option = options.at; next_option(&options, to.big_endian, &code, &value);
         option = options.at) {
        if (may_be_copied(code))
            continue;
        buffer_append(out, copied, (size_t)(option - copied));
        copied = options.at;
    }
    buffer_append(out, copied, (size_t)(end - copied));
    end_block(to, start);
    /* The section is shorter now, and all ones says that its length is not known. */
    if (record->kind == FLOWID_RECORD_SECTION && !out->failed)
        memset(out->data + start + SECTION_LENGTH_OFFSET, 0xff, sizeof(uint64_t));
}

/* How many bytes of FCS a pcap file says that its frames end in. */
static uint8_t fcs_size(const struct flowid_record *record)
{
    enum {
        HAS_FCS_SIZE = 1 << 26
    };
    uint32_t flags = whole_of(record->interface)->link_flags;
    return flags & HAS_FCS_SIZE ? (uint8_t)((flags >> 28) * 2) : 0;
}

void rewrite_interface(struct composer to, const struct flowid_record *record,
                       const struct flowid_interface *shown)
{
    size_t start = begin_block(to, BLOCK_INTERFACE);
    struct cursor options = record && record->is_pcapng ? options_of(record) : (struct cursor){0};
    bool keeps_units = record && record->is_pcapng && shown->resolution == record->interface->resolution &&
                       shown->time_offset == record->interface->time_offset;

    put16(to, (uint16_t)shown->link);
    put16(to, 0);
    put32(to, shown->snap_length);
    if (!keeps_units && shown->resolution != MICROSECONDS)
        put_option(to, OPTION_TIME_RESOLUTION, (struct flowid_span){&shown->resolution, 1});
    if (record && fcs_size(record))
        put_option(to, OPTION_FCS_LENGTH,
                   (struct flowid_span){&(uint8_t){(uint8_t)(8 * fcs_size(record))}, 1});
    copy_options(to, BLOCK_INTERFACE, &options, record && record->is_big_endian, keeps_units);
    end_block(to, start);
}

void put_named_interface(struct composer to, uint32_t link, const char *name, const char *description)
{
    enum {
        OPTION_NAME = 2,
        OPTION_DESCRIPTION = 3,
    };
    size_t start = begin_block(to, BLOCK_INTERFACE);
    struct flowid_span text = span_of_text(description);

    put16(to, (uint16_t)link);
    put16(to, 0);
    put32(to, USUAL_SNAP_LENGTH);
    put_option(to, OPTION_NAME, span_of_text(name));
    put_option(to, OPTION_DESCRIPTION, (struct flowid_span){text.data, whole_characters(text, UINT16_MAX)});
    put_option(to, OPTION_TIME_RESOLUTION, (struct flowid_span){&(uint8_t){NANOSECONDS}, 1});
    put32(to, OPTION_END);
    end_block(to, start);
}

uint64_t ticks_of(const struct flowid_record *record)
{
    if (!record->is_pcapng || block_type(record) == BLOCK_SIMPLE_PACKET)
        return ticks_for(record->frame.time, record->interface->resolution, record->interface->time_offset);
    const uint8_t *fixed = block_body(record->block).at;
    return (uint64_t)load32(fixed + 4, record->is_big_endian) << 32 |
           load32(fixed + 8, record->is_big_endian);
}

uint64_t ticks_for(int64_t time, uint8_t resolution, int64_t offset)
{
    enum {
        IS_BINARY = 0x80
    };
    uint64_t ticks = (uint64_t)time - (uint64_t)offset * FLOWID_SECOND;

    if (resolution & IS_BINARY) {
        unsigned bits = (unsigned)min_size(resolution & (IS_BINARY - 1U), 32);
        return (ticks / FLOWID_SECOND << bits) + (ticks % FLOWID_SECOND << bits) / FLOWID_SECOND;
    }
    for (unsigned digits = resolution; digits < NANOSECONDS; digits++)
        ticks /= 10;
    for (unsigned digits = resolution; digits > NANOSECONDS; digits--)
        ticks *= 10;
    return ticks;
}

void rewrite_packet(struct composer to, const struct flowid_record *record, uint32_t interface_number,
                    uint64_t ticks, const char *comment)
{
    const struct flowid_frame *frame = &record->frame;
    bool big = record->is_big_endian;
    struct cursor options = record->is_pcapng ? options_of(record) : (struct cursor){0};

    size_t start = begin_block(to, BLOCK_PACKET);
    put32(to, interface_number);
    put32(to, (uint32_t)(ticks >> 32));
    put32(to, (uint32_t)ticks);
    put32(to, frame->captured);
    put32(to, frame->length);
    put_padded(to, (struct flowid_span){frame->data, frame->captured});
    if (big != to.big_endian && !to.out->failed)
        turn_frame(record, to.out->data + to.out->size - round_up(frame->captured, 4));
    size_t options_start = to.out->size;
    if (comment)
        put_comment(to, comment);
    /* Readers disagree on the unit of the interface's option. A packet's flags are in bytes, and override it.
     */
    if (fcs_size(record) && fcs_size(record) < 16) {
        uint8_t flags[4];
        store32(flags, (uint32_t)fcs_size(record) << 5, to.big_endian);
        put_option(to, OPTION_PACKET_FLAGS, (struct flowid_span){flags, sizeof flags});
    }
    if (options.left || to.out->size > options_start)
        copy_options(to, BLOCK_PACKET, &options, big, true);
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
        copy_options(to, type, &body, big, true);
    }
    if (body.left)
        copy_options(to, type, &body, big, true);
    end_block(to, start);
}

/* | enterprise (4) | the enterprise's own bytes | */
static void rewrite_custom(struct composer to, const struct flowid_record *record)
{
    struct cursor body = block_body(record->block);
    const uint8_t *enterprise = cursor_take(&body, sizeof(uint32_t));

    if (!enterprise)
        return;
    size_t start = begin_block(to, BLOCK_CUSTOM);
    put32(to, load32(enterprise, record->is_big_endian));
    put_padded(to, cursor_rest(&body));
    end_block(to, start);
}

void rewrite_metadata(struct composer to, const struct flowid_record *record)
{
    if (record->kind == FLOWID_RECORD_OTHER)
        rewrite_other(to, record);
    else if (block_type(record) == BLOCK_CUSTOM)
        rewrite_custom(to, record);
}
