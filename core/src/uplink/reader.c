/* From the bytes of one direction, cut anywhere, to whole messages. */
#define ZLIB_CONST

#include "support/buffer.h"
#include "uplink/sniff.h"

#include <stdlib.h>
#include <zlib.h>

enum {
    INFLATE_STEP = 16 << 10,
    MAX_IDLE_BUFFER = 256 << 10,
};

struct flowid_uplink_reader {
    enum flowid_uplink_state state;
    size_t max_message;
    struct flowid_span fed;
    struct cursor input;  /* what is left of `fed` */
    struct buffer stream; /* plain bytes; those before `consumed` are done with */
    size_t consumed;
    size_t likely_start; /* in `stream`: where the sender's write began, or an empty message ended */
    bool was_in_step, said_zlib_late;
    bool is_compressed, zlib_has_more;
    z_stream zlib;
    uint64_t deflated_size, inflated_size;
};

struct flowid_uplink_reader *flowid_uplink_reader_new(size_t max_message)
{
    struct flowid_uplink_reader *reader = calloc(1, sizeof *reader);

    if (reader)
        reader->max_message = min_size(max_message, FLOWID_UPLINK_MAX_MESSAGE);
    return reader;
}

void flowid_uplink_reader_free(struct flowid_uplink_reader *reader)
{
    if (!reader)
        return;
    inflateEnd(&reader->zlib);
    buffer_release(&reader->stream);
    free(reader);
}

static struct flowid_span unread(const struct flowid_uplink_reader *reader)
{
    size_t size = reader->stream.size - reader->consumed;
    return (struct flowid_span){size ? reader->stream.data + reader->consumed : NULL, size};
}

static enum flowid_uplink_event halt(struct flowid_uplink_reader *reader, enum flowid_uplink_event event)
{
    reader->state = FLOWID_UPLINK_STOPPED;
    reader->consumed = 0;
    buffer_release(&reader->stream);
    inflateEnd(&reader->zlib);
    return event;
}

static void compact(struct flowid_uplink_reader *reader)
{
    buffer_drop_front(&reader->stream, reader->consumed);
    reader->consumed = 0;
    if (!reader->stream.size && reader->stream.capacity > MAX_IDLE_BUFFER)
        buffer_release(&reader->stream);
}

void flowid_uplink_reader_feed(struct flowid_uplink_reader *reader, struct flowid_span bytes)
{
    compact(reader);
    reader->fed = bytes;
    reader->input = cursor_over(bytes);
    reader->likely_start = reader->stream.size;
}

static enum flowid_uplink_event inflate_step(struct flowid_uplink_reader *reader)
{
    z_stream *zlib = &reader->zlib;

    if (reader->consumed) {
        compact(reader);
        reader->likely_start = SIZE_MAX;
    }
    if (!buffer_reserve(&reader->stream, INFLATE_STEP))
        return halt(reader, FLOWID_UPLINK_NO_MEMORY);
    size_t offered = min_size(reader->input.left, INFLATE_STEP);
    zlib->next_in = reader->input.at;
    zlib->avail_in = (uInt)offered;
    zlib->next_out = reader->stream.data + reader->stream.size;
    zlib->avail_out = INFLATE_STEP;
    int status = inflate(zlib, Z_SYNC_FLUSH);

    size_t taken = offered - zlib->avail_in, made = INFLATE_STEP - zlib->avail_out;
    cursor_skip(&reader->input, taken);
    reader->stream.size += made;
    reader->deflated_size += taken;
    reader->inflated_size += made;
    /* An error comes again on the next call, after the messages that were made before it. */
    bool is_broken =
        status != Z_OK && status != Z_BUF_ERROR && (status != Z_STREAM_END || reader->input.left);
    reader->zlib_has_more = !zlib->avail_out || is_broken;
    if (is_broken && !made)
        return halt(reader, FLOWID_UPLINK_ZLIB_BROKEN);
    if (reader->inflated_size >
        FLOWID_UPLINK_INFLATION_ALLOWANCE + FLOWID_UPLINK_INFLATION_RATIO * reader->deflated_size)
        return halt(reader, FLOWID_UPLINK_INFLATES_TOO_FAR);
    return FLOWID_UPLINK_WANTS_MORE;
}

static enum flowid_uplink_event take_input(struct flowid_uplink_reader *reader)
{
    if (reader->is_compressed)
        return inflate_step(reader);
    buffer_append(&reader->stream, reader->input.at, reader->input.left);
    cursor_skip(&reader->input, reader->input.left);
    return reader->stream.failed ? halt(reader, FLOWID_UPLINK_NO_MEMORY) : FLOWID_UPLINK_WANTS_MORE;
}

/* The header has been checked, and its first byte may have come in an earlier feed. */
static enum flowid_uplink_event start_inflating(struct flowid_uplink_reader *reader)
{
    enum {
        HEADER_SIZE = 2
    };
    uint8_t no_output;

    if (inflateInit(&reader->zlib) != Z_OK)
        return halt(reader, FLOWID_UPLINK_NO_MEMORY);
    reader->zlib.next_in = reader->stream.data;
    reader->zlib.avail_in = HEADER_SIZE;
    reader->zlib.next_out = &no_output;
    inflate(&reader->zlib, Z_SYNC_FLUSH);
    reader->input = cursor_over(reader->fed);
    cursor_skip(&reader->input, reader->fed.size - (reader->stream.size - HEADER_SIZE));
    reader->stream.size = reader->likely_start = 0;
    reader->is_compressed = true;
    return FLOWID_UPLINK_WANTS_MORE;
}

static enum flowid_uplink_event decide(struct flowid_uplink_reader *reader)
{
    enum verdict zlib = reader->is_compressed ? VERDICT_NO : sniff_zlib_header(unread(reader));
    if (zlib != VERDICT_NO)
        return zlib == VERDICT_YES ? start_inflating(reader) : FLOWID_UPLINK_WANTS_MORE;

    enum verdict plain = sniff_message(unread(reader));
    if (plain != VERDICT_TOO_FEW_BYTES)
        reader->state = plain == VERDICT_YES ? FLOWID_UPLINK_IN_STEP : FLOWID_UPLINK_SEARCHING;
    return plain == VERDICT_NO ? FLOWID_UPLINK_NO_START : FLOWID_UPLINK_WANTS_MORE;
}

static enum flowid_uplink_event search(struct flowid_uplink_reader *reader)
{
    for (; reader->consumed < reader->stream.size; reader->consumed++) {
        struct flowid_span rest = unread(reader);
        enum verdict route = sniff_route(rest);
        if (!rest.data || route == VERDICT_TOO_FEW_BYTES)
            break;
        if ((route == VERDICT_YES && load_be32(rest.data) <= reader->max_message) ||
            (reader->consumed == reader->likely_start && sniff_whole_message(rest))) {
            reader->state = FLOWID_UPLINK_IN_STEP;
            return FLOWID_UPLINK_WANTS_MORE;
        }
    }
    if (reader->was_in_step || reader->is_compressed || reader->said_zlib_late || reader->input.left ||
        !ends_in_zlib_flush(reader->fed))
        return FLOWID_UPLINK_WANTS_MORE;
    reader->said_zlib_late = true;
    return FLOWID_UPLINK_ZLIB_LATE;
}

static enum flowid_uplink_event take_message(struct flowid_uplink_reader *reader,
                                             struct flowid_uplink_item *item)
{
    struct flowid_span start = unread(reader);
    struct cursor rest = cursor_over(start);

    reader->was_in_step = true;
    if (!cursor_be32(&rest, &item->length))
        return FLOWID_UPLINK_WANTS_MORE;
    if (!item->length || item->length > reader->max_message) {
        /* Skipping a length that is garbage would lose all that follows. */
        reader->consumed += FLOWID_UPLINK_PREFIX_SIZE;
        reader->likely_start = reader->consumed;
        reader->state = FLOWID_UPLINK_SEARCHING;
        return item->length ? FLOWID_UPLINK_TOO_LARGE : FLOWID_UPLINK_EMPTY;
    }
    if (!cursor_skip(&rest, item->length))
        return FLOWID_UPLINK_WANTS_MORE;
    item->framed = (struct flowid_span){start.data, start.size - rest.left};
    if (!reader->is_compressed)
        item->input_offset = (ptrdiff_t)reader->fed.size - (ptrdiff_t)start.size;
    reader->consumed += item->framed.size;
    return FLOWID_UPLINK_GOT_MESSAGE;
}

static enum flowid_uplink_event read_stream(struct flowid_uplink_reader *reader,
                                            struct flowid_uplink_item *item)
{
    enum flowid_uplink_event event = FLOWID_UPLINK_WANTS_MORE;

    if (reader->state == FLOWID_UPLINK_UNDECIDED)
        event = decide(reader);
    if (!event && reader->state == FLOWID_UPLINK_SEARCHING)
        event = search(reader);
    if (!event && reader->state == FLOWID_UPLINK_IN_STEP)
        event = take_message(reader, item);
    return event;
}

enum flowid_uplink_event flowid_uplink_reader_next(struct flowid_uplink_reader *reader,
                                                   struct flowid_uplink_item *item)
{
    *item = (struct flowid_uplink_item){.input_offset = -1};
    while (reader->state != FLOWID_UPLINK_STOPPED) {
        enum flowid_uplink_event event = read_stream(reader, item);
        if (event || !(reader->input.left || reader->zlib_has_more))
            return event;
        event = take_input(reader);
        if (event)
            return event;
    }
    return FLOWID_UPLINK_WANTS_MORE;
}

void flowid_uplink_reader_lose(struct flowid_uplink_reader *reader)
{
    if (reader->is_compressed) {
        halt(reader, FLOWID_UPLINK_ZLIB_BROKEN);
    } else if (reader->state != FLOWID_UPLINK_STOPPED) {
        reader->consumed = reader->stream.size;
        reader->state = FLOWID_UPLINK_SEARCHING;
    }
}

enum flowid_uplink_state flowid_uplink_reader_state(const struct flowid_uplink_reader *reader)
{
    return reader->state;
}

bool flowid_uplink_reader_is_compressed(const struct flowid_uplink_reader *reader)
{
    return reader->is_compressed;
}

size_t flowid_uplink_reader_pending(const struct flowid_uplink_reader *reader)
{
    return reader->state == FLOWID_UPLINK_SEARCHING ? 0 : unread(reader).size;
}

const char *flowid_uplink_event_text(enum flowid_uplink_event event)
{
    static const char *const texts[] = {
        [FLOWID_UPLINK_WANTS_MORE] = "more bytes are needed",
        [FLOWID_UPLINK_GOT_MESSAGE] = "a message",
        [FLOWID_UPLINK_NO_START] = "the stream does not begin with an uplink message",
        [FLOWID_UPLINK_ZLIB_LATE] = "a zlib stream cannot be read without its start",
        [FLOWID_UPLINK_EMPTY] = "a message has the length 0",
        [FLOWID_UPLINK_TOO_LARGE] = "a message's length is past the limit",
        [FLOWID_UPLINK_ZLIB_BROKEN] = "the zlib stream is corrupt",
        [FLOWID_UPLINK_INFLATES_TOO_FAR] = "the zlib stream inflates past the limit",
        [FLOWID_UPLINK_NO_MEMORY] = "out of memory",
    };
    return (size_t)event < COUNT_OF(texts) ? texts[event] : "unknown event";
}
