/* UTF-16 is converted here rather than by iconv, which refuses a lone surrogate: annotating must give back
 * every byte that it was given. */
#include "log/record/text.h"

#include <flowid/log.h>

enum {
    READ_SIZE = 64 << 10,
    HIGH_SURROGATE = 0xd800,
    LOW_SURROGATE = 0xdc00,
    SURROGATE_MASK = 0xfc00,
    FIRST_SUPPLEMENTARY = 0x10000,
};

static bool read_into(struct text *text, struct buffer *buffer)
{
    ptrdiff_t got = -1;

    if (text->has_ended)
        return false;
    if (buffer_reserve(buffer, READ_SIZE))
        got = text->source->read(text->source, buffer->data + buffer->size, READ_SIZE, &text->failure);
    else
        fail_for_memory(&text->failure);
    text->has_ended = got <= 0;
    buffer->size += got > 0 ? (size_t)got : 0;
    return got > 0;
}

static void put_utf8(struct buffer *out, uint32_t code)
{
    static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
    unsigned more = (unsigned)((code >= 0x80) + (code >= 0x800) + (code >= FIRST_SUPPLEMENTARY));
    uint8_t *at = buffer_extend(out, 1 + more);

    if (!at)
        return;
    *at++ = (uint8_t)(leads[more] | code >> 6 * more);
    while (more--)
        *at++ = (uint8_t)(0x80 | (code >> 6 * more & 0x3f));
}

static void convert_raw(struct text *text)
{
    struct cursor rest = cursor_over(buffer_span(&text->raw));
    bool big = text->encoding == TEXT_UTF16_BE;
    const uint8_t *unit;

    while ((unit = cursor_peek(&rest, 2))) {
        uint32_t code = load16(unit, big);
        bool is_high = (code & SURROGATE_MASK) == HIGH_SURROGATE;
        if (is_high && rest.left < 4 && !text->has_ended)
            break;
        if (is_high && rest.left >= 4 && (load16(unit + 2, big) & SURROGATE_MASK) == LOW_SURROGATE)
            code =
                FIRST_SUPPLEMENTARY + ((code - HIGH_SURROGATE) << 10) + load16(unit + 2, big) - LOW_SURROGATE;
        cursor_skip(&rest, code >= FIRST_SUPPLEMENTARY ? 4 : 2);
        put_utf8(&text->utf8, code);
    }
    buffer_drop_front(&text->raw, text->raw.size - rest.left);
    if (text->has_ended && text->raw.size && !text->failure.text[0])
        fail(&text->failure, "the UTF-16 text is cut short in the middle of a character");
    if (text->utf8.failed)
        text->has_ended = !fail_for_memory(&text->failure);
}

bool text_read_more(struct text *text)
{
    buffer_drop_front(&text->utf8, text->consumed);
    text->consumed = 0;
    if (text->encoding == TEXT_8_BIT)
        return read_into(text, &text->utf8);

    size_t before = text->utf8.size;
    while (text->utf8.size == before && !text->has_ended) {
        read_into(text, &text->raw);
        convert_raw(text);
    }
    return text->utf8.size > before;
}

static void detect_encoding(struct text *text)
{
    static const char *const marks[] = {
        [TEXT_8_BIT] = "\xef\xbb\xbf", [TEXT_UTF16_LE] = "\xff\xfe", [TEXT_UTF16_BE] = "\xfe\xff"};
    struct flowid_span start = buffer_span(&text->raw);

    /* With no mark, ASCII in UTF-16 has a zero in every other byte. */
    if (start.size >= 4 && !start.data[0] == !start.data[2] && !start.data[1] == !start.data[3] &&
        !start.data[0] != !start.data[1])
        text->encoding = start.data[0] ? TEXT_UTF16_LE : TEXT_UTF16_BE;
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (starts_with(start, marks[i])) {
            text->encoding = (enum text_encoding)i;
            text->mark = (struct flowid_span){(const uint8_t *)marks[i], strlen(marks[i])};
        }
    }
    buffer_drop_front(&text->raw, text->mark.size);
}

bool text_open(struct text *text, const char *path, const char *content, struct flowid_problem *problem)
{
    *text = (struct text){.source = content ? source_of_bytes(span_of_text(content))
                                            : source_open(path, NULL, problem)};
    if (!text->source)
        return content && fail_for_memory(problem);
    while (text->raw.size < 4 && read_into(text, &text->raw))
        continue;
    detect_encoding(text);
    if (text->encoding == TEXT_8_BIT) {
        text->utf8 = text->raw;
        text->raw = (struct buffer){0};
    } else {
        convert_raw(text);
    }
    return buffer_reserve(&text->utf8, 0) || fail_for_memory(problem);
}

void text_close(struct text *text)
{
    if (text->source)
        text->source->close(text->source);
    buffer_release(&text->raw);
    buffer_release(&text->utf8);
}

/* The offset of the first CR or LF from `start` on, or the size. */
static size_t find_line_end(struct flowid_span window, size_t start)
{
    enum {
        STRIDE = 1024 /* so that a file with only one of the two is not searched to its end for the other */
    };

    for (; start < window.size; start += STRIDE) {
        size_t size = min_size(STRIDE, window.size - start);
        const uint8_t *from = window.data + start, *feed = memchr(from, '\n', size);
        const uint8_t *carriage = memchr(from, '\r', feed ? (size_t)(feed - from) : size);
        if (feed || carriage)
            return (size_t)((carriage ? carriage : feed) - window.data);
    }
    return window.size;
}

struct line text_line(struct text *text, size_t start)
{
    size_t end = start;

    for (;;) {
        struct flowid_span window = text_window(text);
        end = find_line_end(window, end);
        if (end > FLOWID_LOG_MAX_RECORD)
            return (struct line){end, end, true};
        /* A CR at the end of the window may be half of a CRLF. */
        bool is_settled = end < window.size && (window.data[end] == '\n' || end + 1 < window.size);
        if (is_settled)
            return (struct line){end, end + 1 + (window.data[end] == '\r' && window.data[end + 1] == '\n'),
                                 false};
        if (!text_read_more(text))
            return (struct line){end, window.size, false};
    }
}

void text_encode(const struct text *text, struct flowid_span utf8, struct buffer *out)
{
    if (text->encoding == TEXT_8_BIT) {
        buffer_append(out, utf8.data, utf8.size);
        return;
    }
    /* The text is of our own making, so it is well-formed. */
    for (size_t at = 0; at < utf8.size && buffer_reserve(out, 4);) {
        uint32_t code = utf8.data[at++];
        unsigned more = (unsigned)((code >= 0xc0) + (code >= 0xe0) + (code >= 0xf0));
        code &= more ? 0x3fU >> more : 0x7f;
        for (; more && at < utf8.size; more--)
            code = code << 6 | (utf8.data[at++] & 0x3fU);
        if (code >= FIRST_SUPPLEMENTARY) {
            store16(buffer_extend(out, 2), (uint16_t)(HIGH_SURROGATE + ((code - FIRST_SUPPLEMENTARY) >> 10)),
                    text->encoding == TEXT_UTF16_BE);
            code = LOW_SURROGATE + (code & 0x3ff);
        }
        store16(buffer_extend(out, 2), (uint16_t)code, text->encoding == TEXT_UTF16_BE);
    }
}
