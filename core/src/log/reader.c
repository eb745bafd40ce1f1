/* Tells a log's format, and reads it record by record. */
#include "log/reader.h"
#include "log/format/formats.h"
#include "log/format/json.h"
#include "log/infer/vocabulary.h"
#include "log/record/interpret.h"
#include "log/record/readings.h"
#include "log/record/record.h"

#include <inttypes.h>
#include <stdlib.h>

/* A line with a flow in it may be the title of a table, whose header then follows. A stream is not waited
 * for. */
static bool has_header_below(struct flowid_log *log, size_t start)
{
    for (size_t count = log->title_lines + 1; count <= FLOWID_LOG_MAX_TITLE_LINES; count++) {
        struct flowid_span window = text_window(&log->text);
        if (log->text.source->is_stream && !memchr(window.data + start, '\n', window.size - start))
            break;
        struct line line = text_line(&log->text, start);
        struct flowid_span content = {text_window(&log->text).data + start, line.end - start};
        if (line.next == start || line.is_too_long || lines_format.recognise(log, content))
            break;
        if (table_format.recognise(log, content) && (log->columns.has_tuple || log->columns.has_id))
            return true;
        start = line.next;
    }
    return false;
}

static const struct log_format *format_of(struct flowid_log *log, struct flowid_span content, size_t next)
{
    static const struct log_format *const formats[] = {&json_format, &zeek_format, &table_format};
    size_t offset = (size_t)(content.data - text_window(&log->text).data);

    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (formats[i]->recognise(log, content))
            return formats[i];
    if (lines_format.recognise(log, content) && !has_header_below(log, next))
        return &lines_format;
    content.data = text_window(&log->text).data + offset;
    /* An annotated paragraph ends in its ID, and is no title of a list. */
    if (starts_with(content, "community_id: ") &&
        names_a_flow(log, (struct flowid_span){text_window(&log->text).data, offset}))
        return &lines_format;
    return id_list_format.recognise(log, content) ? &id_list_format : NULL;
}

static bool refuse(const struct flowid_log *log, struct flowid_problem *problem)
{
    return fail(
        problem,
        "%s: not a log that flowid knows: no record has a Community ID, or two addresses with their ports "
        "(%s)%s%s",
        log->name,
        log->has_partial ? "--partial takes records with less, and --map src=COLUMN names a column"
                         : "--map src=COLUMN names one",
        log->first_sight.text[0] ? "; " : "", log->first_sight.text);
}

static void start_record(struct flowid_log *log)
{
    log->text.consumed += log->size;
    log->size = log->values.size = log->ids.size = log->loose_text.size = log->candidates.count = 0;
    log->record = (struct flowid_log_record){.kind = FLOWID_LOG_NO_FLOW, .line = log->next_line};
    log->id_slot = log->hash_slot = (struct slot){0};
    log->is_gathered = log->doubts_id = log->is_row = log->is_free_text = log->wants_text_slots = false;
    log->trust = TRUST_FULLY;
    log->caveat = NULL;
    log->points.has_values = log->points.has_id = false;
    memset(log->fields, 0, sizeof log->fields);
}

static bool is_of_use(const struct flowid_log *log)
{
    return log->record.kind == FLOWID_LOG_FLOW || log->candidates.count ||
           (log->takes_partial && log_is_partial(log));
}

/* A file that was read to its end is tried as it would be read, since a record may span lines. */
static bool has_a_flow(struct flowid_log *log)
{
    struct flowid_problem problem;
    struct buffer whole = {0};
    bool found = false;

    buffer_append(&whole, log->text.utf8.data, log->text.utf8.size);
    while (!found && flowid_log_next(log, &problem))
        found = is_of_use(log);
    if (whole.failed)
        return false;
    buffer_release(&log->text.utf8);
    log->text.utf8 = whole;
    log->text.consumed = log->size = log->parts.list.size = 0;
    log->next_line = 1;
    return found;
}

static bool detect_format(struct flowid_log *log, struct flowid_problem *problem)
{
    bool has_content = false;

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
        if (line.next == start) {
            log->format = has_content ? &lines_format : &id_list_format;
            return !has_content || has_a_flow(log) || refuse(log, problem);
        }
        has_content |= trimmed(content).size && !starts_with(trimmed(content), "#");
        if ((log->format = format_of(log, content, line.next)))
            return true;
        start = line.next;
    }
    /* In a system's own log, the first flow may come much later. */
    log->format = &lines_format;
    log->needs_a_flow = true;
    return true;
}

struct flowid_log *log_open(const char *path, const char *content, const struct flowid_log_options *options,
                            struct joining joining, bool takes_partial, struct flowid_problem *problem)
{
    struct flowid_log *log = calloc(1, sizeof *log);
    struct flowid_problem cause;

    if (!log) {
        fail_for_memory(problem);
        return NULL;
    }
    log->name = source_name(path);
    log->path = path;
    log->content = content;
    log->takes_partial = takes_partial;
    log->joining = joining;
    log->next_line = 1;
    log->columns.implied_proto = -1;
    if (options)
        log->options = *options;
    if (vocabulary_load(&log->names, &log->options, problem) &&
        (text_open(&log->text, path, content, &cause) || fail(problem, "%s: %s", log->name, cause.text)) &&
        detect_format(log, problem))
        return log;
    flowid_log_close(log);
    return NULL;
}

struct flowid_log *flowid_log_open(const char *path, const struct flowid_log_options *options,
                                   struct flowid_problem *problem)
{
    return log_open(path, NULL, options, (struct joining){0}, false, problem);
}

void flowid_log_close(struct flowid_log *log)
{
    if (!log)
        return;
    names_release(&log->names);
    zone_release(&log->zone);
    zone_release(&log->named_zone);
    text_close(&log->text);
    buffer_release(&log->columns.names);
    buffer_release(&log->parts.list);
    buffer_release(&log->parts.rest);
    buffer_release(&log->scratch);
    buffer_release(&log->columns.header);
    buffer_release(&log->values);
    buffer_release(&log->ids);
    buffer_release(&log->annotated);
    free(log);
}

const struct flowid_log_record *flowid_log_next(struct flowid_log *log, struct flowid_problem *problem)
{
    struct flowid_span title;

    start_record(log);
    problem->text[0] = '\0';
    if (log->parts.list.size) {
        read_next_part(log);
    } else if (!text_window(&log->text).size && !text_read_more(&log->text)) {
        if (log->text.failure.text[0])
            fail(problem, "%s: line %" PRIu64 ": %s", log->name, log->next_line, log->text.failure.text);
        else if (log->needs_a_flow)
            refuse(log, problem);
        return NULL;
    } else if (log->next_line <= log->title_lines && (log->format->has_titles || log->is_json_document)) {
        log_take_line(log, &title);
        log->record.kind = FLOWID_LOG_TEXT;
    } else {
        log->format->read(log);
    }
    bool is_salvageable = log->record.kind == FLOWID_LOG_UNREADABLE && log->trust == TRUST_FOR_CANDIDATES;
    if ((log->record.kind == FLOWID_LOG_NO_FLOW || is_salvageable) && !log->values.failed) {
        interpret_record(log);
        if (log->joining.join && log->record.kind != FLOWID_LOG_FLOW && !is_salvageable &&
            !log->joining.join(log, problem))
            return NULL;
    }
    log->needs_a_flow = log->needs_a_flow && !is_of_use(log);
    if (log->values.failed || log->ids.failed || log->columns.names.failed || log->columns.header.failed ||
        log->parts.list.failed || log->parts.rest.failed || log->scratch.failed) {
        fail_for_memory(problem);
        return NULL;
    }
    return &log->record;
}

size_t flowid_log_candidates(const struct flowid_log *log, const struct flowid_tuple **tuples)
{
    size_t own = log->record.has_tuple && log->candidates.count && !log->doubts_id;

    *tuples = log->candidates.tuples + own;
    return log->candidates.count - own;
}

const char *flowid_log_caveat(const struct flowid_log *log)
{
    return log->caveat;
}

const char *flowid_log_first_sight(const struct flowid_log *log)
{
    return log->first_sight.text;
}

bool flowid_log_seed(const struct flowid_log *log, uint16_t *seed)
{
    if (log->has_seed)
        *seed = log->seed;
    return log->has_seed;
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
