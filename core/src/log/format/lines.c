/* Lines of any text, each of which stands alone. An XML event, or a paragraph of "Name: value", is one
 * record. */
#include "log/format/lines.h"
#include "log/format/formats.h"
#include "log/format/json.h"
#include "log/record/record.h"

enum {
    MAX_LINES_IN_A_RECORD = 400,
    LONGEST_NAME = 40,
};

#define EVENT_END "</Event>"

void read_text_line(struct flowid_log *log, struct flowid_span line)
{
    struct flowid_span bare = trimmed(line);
    const uint8_t *end = bare.data + bare.size,
                  *brace = end[-1] == '}' || end[-1] == ']' ? memchr(bare.data, '{', bare.size) : NULL;

    log->loose_text = line;
    log->is_free_text = true;
    /* Whatever precedes JSON is a syslog header or a file's name. */
    if (starts_with(bare, "[\"") || starts_with(bare, "[["))
        brace = bare.data;
    log->wants_text_slots = !brace || !read_json(log, (struct flowid_span){brace, (size_t)(end - brace)});
}

/* The name, if the line is nothing but "Name: value"; else empty. */
static struct flowid_span sole_name(struct flowid_span line)
{
    struct flowid_span bare = trimmed(line), none = {bare.data, 0};
    size_t length = 0;

    while (length < min_size(bare.size, LONGEST_NAME) &&
           (is_letter(bare.data[length]) ||
            (length && (strchr(" _.", bare.data[length]) || is_digit(bare.data[length])))))
        length++;
    if (length == bare.size || (bare.data[length] != ':' && bare.data[length] != '='))
        return none;
    return bare.data[length] == '='
               ? bare.data[length - !!length] == ' ' ? (struct flowid_span){bare.data, length} : none
           : length + 1 == bare.size || bare.data[length + 1] <= ' ' ? (struct flowid_span){bare.data, length}
                                                                     : none;
}

static struct flowid_span window_part(const struct flowid_log *log, size_t start, size_t end)
{
    return (struct flowid_span){text_window(&log->text).data + start, end - start};
}

static void extend_to(struct flowid_log *log, struct line line, struct flowid_span *record)
{
    *record = window_part(log, 0, line.end);
    log->size = line.next;
    log->next_line += line.next > line.end;
}

/* It ends where a name comes again, or a line has none. */
static void take_paragraph(struct flowid_log *log, struct flowid_span *record)
{
    struct part names[MAX_LINES_IN_A_RECORD / 4];
    struct line line = {record->size, log->size, false};

    for (size_t count = 0, start = 0; count < COUNT_OF(names); count++) {
        struct flowid_span text = window_part(log, start, line.end), name = sole_name(text);
        if (!name.size || line.is_too_long || names_a_flow(log, text))
            break;
        const uint8_t *top = text_window(&log->text).data;
        for (size_t i = 0; i < count; i++)
            if (names[i].end - names[i].start == name.size &&
                memcmp(top + names[i].start, name.data, name.size) == 0)
                line.is_too_long = true;
        if (line.is_too_long)
            break;
        names[count] = (struct part){(size_t)(name.data - top), (size_t)(name.data - top) + name.size};
        if (count)
            extend_to(log, line, record);
        start = line.next;
        line = text_line(&log->text, start);
    }
    *record = window_part(log, 0, record->size);
}

static void take_event(struct flowid_log *log, struct flowid_span *record)
{
    const uint8_t *end = find_bytes(*record, EVENT_END, strlen(EVENT_END));

    for (size_t count = 1; !end && count < MAX_LINES_IN_A_RECORD; count++) {
        size_t start = log->size;
        struct line line = text_line(&log->text, start);
        if (line.is_too_long || line.next == start)
            break;
        extend_to(log, line, record);
        end = find_bytes(window_part(log, start, line.end), EVENT_END, strlen(EVENT_END));
    }
    *record = window_part(log, 0, record->size);
    size_t size = end ? (size_t)(end - record->data) + strlen(EVENT_END) : record->size;
    if (trimmed(window_part(log, size, record->size)).size) { /* the next is on the same line */
        log->next_line -= log->size > record->size;
        log->size = record->size = size;
    }
}

static bool opens_event(struct flowid_span line)
{
    enum {
        NEAR_THE_START = 256
    };
    struct flowid_span start = {line.data, min_size(line.size, NEAR_THE_START)};
    return !memchr(start.data, '{', start.size) &&
           (find_bytes(start, "<Event ", 7) || find_bytes(start, "<Event>", 7));
}

/* Events on one long line are cut off without looking for the line's end each time. */
static bool take_event_in_window(struct flowid_log *log, struct flowid_span *record)
{
    enum {
        USUAL_EVENT_SIZE = 16 << 10
    };
    struct flowid_span window = text_window(&log->text),
                       start = {window.data, min_size(window.size, USUAL_EVENT_SIZE)};
    const uint8_t *end =
        starts_with(start, "<Event") ? find_bytes(start, EVENT_END "<", strlen(EVENT_END "<")) : NULL;

    if (!end || log->is_mid_line)
        return false;
    *record = (struct flowid_span){start.data, (size_t)(end - start.data) + strlen(EVENT_END)};
    log->size = record->size;
    return !memchr(record->data, '\n', record->size) && !memchr(record->data, '\r', record->size);
}

static void read_record(struct flowid_log *log)
{
    struct flowid_span record;

    if (!take_event_in_window(log, &record)) {
        if (!log_take_line(log, &record))
            return;
        if (starts_with(trimmed(record), "#")) {
            log->record.kind = FLOWID_LOG_TEXT;
            return;
        }
        if (opens_event(record))
            take_event(log, &record);
        else if (sole_name(record).size)
            take_paragraph(log, &record);
    }
    read_text_line(log, record);
}

static bool recognise(struct flowid_log *log, struct flowid_span line)
{
    return !starts_with(trimmed(line), "#") && (opens_event(line) || names_a_flow(log, line) ||
                                                (log->takes_partial && log->tokens.address_count));
}

const struct log_format lines_format = {recognise, read_record, NULL, false};
