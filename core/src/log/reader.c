/* Tells a log's format, and reads it record by record. */
#include "log/reader.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

bool log_fault(struct flowid_log *log, const char *format, ...)
{
    char cause[sizeof log->fault.text];
    va_list arguments;

    if (log->record.kind == FLOWID_LOG_UNREADABLE)
        return false;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    log->record.kind = FLOWID_LOG_UNREADABLE;
    log->record.fault = log->fault.text;
    return fail(&log->fault, "%s: line %" PRIu64 ": %s", log->name, log->record.line, cause);
}

bool log_take_line(struct flowid_log *log, struct flowid_span *content)
{
    struct line line = text_line(&log->text, 0);
    bool was_mid_line = log->is_mid_line;

    *content = (struct flowid_span){text_window(&log->text).data, line.end};
    log->size = line.next;
    log->next_line += line.next > line.end;
    log->is_mid_line = line.is_too_long;
    if (line.is_too_long && !was_mid_line)
        return log_fault(log, "longer than the limit of %d bytes", FLOWID_LOG_MAX_RECORD);
    if (!was_mid_line && trimmed(*content).size)
        return true;
    log->record.kind = FLOWID_LOG_TEXT;
    return false;
}

static bool detect_format(struct flowid_log *log, struct flowid_problem *problem)
{
    static const struct log_format *const formats[] = {&json_format, &zeek_format, &table_format,
                                                       &id_list_format};
    bool has_content = false;

    log->format = &id_list_format;
    for (size_t start = 0; log->title_lines <= FLOWID_LOG_MAX_TITLE_LINES; log->title_lines++) {
        struct line line = text_line(&log->text, start);
        struct flowid_span content = {text_window(&log->text).data + start, line.end - start};
        if (memchr(content.data, '\0', content.size))
            return fail(problem, "%s: line %zu is binary data, not a log", log->name, log->title_lines + 1);
        if (line.is_too_long && !json_format.recognise(log, content))
            return fail(problem, "%s: line %zu is longer than the limit of %d bytes", log->name,
                        log->title_lines + 1, FLOWID_LOG_MAX_RECORD);
        if (line.next == start && log->text.failure.text[0])
            return fail(problem, "%s: %s", log->name, log->text.failure.text);
        if (line.next == start && !has_content)
            return true;
        if (line.next == start)
            break;
        for (size_t i = 0; i < COUNT_OF(formats); i++) {
            log->format = formats[i];
            if (log->format->recognise(log, content))
                return true;
        }
        has_content |= trimmed(content).size && !starts_with(trimmed(content), "#");
        start = line.next;
    }
    return fail(
        problem,
        "%s: line 1: not a log that flowid knows: no JSON record, no Community ID, and no header that names "
        "a source and a destination address (--map src=COLUMN names one)",
        log->name);
}

struct flowid_log *flowid_log_open(const char *path, const struct flowid_log_options *options,
                                   struct flowid_problem *problem)
{
    struct flowid_log *log = calloc(1, sizeof *log);
    struct flowid_problem cause;

    if (!log) {
        fail_for_memory(problem);
        return NULL;
    }
    log->name = source_name(path);
    log->next_line = 1;
    if (options)
        log->options = *options;
    if (names_init(&log->names, &log->options, problem) &&
        (text_open(&log->text, path, &cause) || fail(problem, "%s: %s", log->name, cause.text)) &&
        detect_format(log, problem))
        return log;
    flowid_log_close(log);
    return NULL;
}

void flowid_log_close(struct flowid_log *log)
{
    if (!log)
        return;
    names_release(&log->names);
    text_close(&log->text);
    buffer_release(&log->columns.meanings);
    buffer_release(&log->columns.header);
    buffer_release(&log->values);
    buffer_release(&log->ids);
    buffer_release(&log->annotated);
    free(log);
}

static void start_record(struct flowid_log *log)
{
    log->text.consumed += log->size;
    log->size = log->values.size = log->ids.size = 0;
    log->record = (struct flowid_log_record){.kind = FLOWID_LOG_NO_FLOW, .line = log->next_line};
    log->id_slot = log->hash_slot = (struct slot){0};
    memset(log->fields, 0, sizeof log->fields);
}

const struct flowid_log_record *flowid_log_next(struct flowid_log *log, struct flowid_problem *problem)
{
    struct flowid_span title;

    start_record(log);
    problem->text[0] = '\0';
    if (!text_window(&log->text).size && !text_read_more(&log->text)) {
        if (log->text.failure.text[0])
            fail(problem, "%s: line %" PRIu64 ": %s", log->name, log->next_line, log->text.failure.text);
        return NULL;
    }
    if (log->next_line <= log->title_lines && (log->format->has_titles || log->is_json_document)) {
        log_take_line(log, &title);
        log->record.kind = FLOWID_LOG_TEXT;
    } else {
        log->format->read(log);
    }
    if (log->record.kind == FLOWID_LOG_NO_FLOW && !log->values.failed)
        fields_interpret(log);
    if (log->values.failed || log->ids.failed || log->columns.meanings.failed || log->columns.header.failed) {
        fail_for_memory(problem);
        return NULL;
    }
    return &log->record;
}

bool flowid_log_is_id_list(const struct flowid_log *log)
{
    return log->format == &id_list_format;
}

bool flowid_log_may_block(const struct flowid_log *log)
{
    struct flowid_span window = text_window(&log->text);
    return log->text.source->is_stream && !memchr(window.data + log->size, '\n', window.size - log->size);
}
