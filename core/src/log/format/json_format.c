/* Files of JSON: one record a line, or pretty-printed, or in an array. */
#include "log/format/formats.h"
#include "log/format/json.h"
#include "log/format/json_scan.h"
#include "log/format/lines.h"
#include "log/record/record.h"

/* The size of the object that starts the window, by its brackets alone; all there is if it does not close. */
static size_t measure_object(struct text *text)
{
    bool in_string = false, is_escaped = false;
    size_t depth = 0, at = 0;

    do {
        for (struct flowid_span window = text_window(text); at < window.size; at++) {
            uint8_t byte = window.data[at];
            in_string ^= byte == '"' && !is_escaped;
            is_escaped = in_string && byte == '\\' && !is_escaped;
            depth += !in_string && byte == '{';
            if (!in_string && byte == '}' && !--depth)
                return at + 1;
        }
    } while (at <= FLOWID_LOG_MAX_RECORD && text_read_more(text));
    return at;
}

static void read_value(struct flowid_log *log, struct flowid_span json)
{
    log->loose_text = json;
    if (read_json(log, json))
        return;
    log_fault(log, "not a whole JSON object, or nested deeper than %d: it stops making sense at byte %zu",
              FLOWID_LOG_MAX_DEPTH, log->sound_size + 1);
    log->trust = TRUST_FOR_CANDIDATES;
}

static void read_from_document(struct flowid_log *log)
{
    struct flowid_span window = text_window(&log->text);
    const uint8_t *brace = memchr(window.data, '{', window.size);
    bool is_object = brace == window.data;

    log->size = is_object ? measure_object(&log->text) : brace ? (size_t)(brace - window.data) : window.size;
    window = text_window(&log->text);
    for (size_t i = 0; i < log->size; i++)
        log->next_line += window.data[i] == '\n';
    if (!is_object)
        log->record.kind = FLOWID_LOG_TEXT;
    else if (log->size > FLOWID_LOG_MAX_RECORD)
        log_fault(log, "longer than the limit of %d bytes", FLOWID_LOG_MAX_RECORD);
    else
        read_value(log, (struct flowid_span){window.data, log->size});
}

static void read_record(struct flowid_log *log)
{
    struct flowid_span line;

    if (log->is_json_document) {
        read_from_document(log);
    } else if (log_take_line(log, &line)) {
        if (trimmed(line).data[0] != '{' && names_a_flow(log, line))
            read_text_line(log, line);
        else
            read_value(log, trimmed(line));
    }
}

/* Whether the object goes on in the next line, which no line of a log that was cut short does. */
static bool is_continued(const struct flowid_log *log, struct flowid_span line)
{
    struct flowid_span window = text_window(&log->text), bare = trimmed(line);
    size_t next = (size_t)(line.data - window.data) + line.size;

    while (next < window.size && (window.data[next] == '\r' || window.data[next] == '\n'))
        next++;
    return strchr(",{[", bare.data[bare.size - 1]) && next < window.size &&
           strchr(" \t\"", window.data[next]);
}

static bool recognise(struct flowid_log *log, struct flowid_span line)
{
    struct cursor json = cursor_over(trimmed(line));
    bool is_array = json_accept(&json, '[');

    if (!json_accept(&json, '{') || (json_peek(&json) && json_peek(&json) != '"' && json_peek(&json) != '}'))
        return false;
    /* An array may have opened on a line of its own. */
    const uint8_t *top = text_window(&log->text).data;
    struct flowid_span above = trimmed((struct flowid_span){top, (size_t)(line.data - top)});
    is_array |= above.size && above.data[above.size - 1] == '[';
    log->is_json_document = is_array || !json_peek(&json) || is_continued(log, line);
    return true;
}

const struct log_format json_format = {recognise, read_record, NULL, false};
