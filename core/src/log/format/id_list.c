/* Lines with IDs on them, among whatever else: a pasted list, or the output of cut or jq. */
#include "log/format/formats.h"
#include "log/format/lines.h"
#include "log/record/logged_ids.h"
#include "log/record/record.h"

static bool is_comment(struct flowid_span line)
{
    return starts_with(trimmed(line), "#");
}

static bool recognise(struct flowid_log *log, struct flowid_span line)
{
    if (is_comment(line))
        return false;
    log->record.kind = FLOWID_LOG_NO_FLOW;
    fields_add_ids(log, line, false);
    return log->ids.size || log->record.kind == FLOWID_LOG_UNREADABLE ||
           (starts_with(trimmed(line), "1:") && !memchr(line.data, ' ', line.size));
}

static void read_line(struct flowid_log *log)
{
    struct flowid_span line;

    if (!log_take_line(log, &line))
        return;
    if (!is_comment(line) && (names_a_flow(log, line) || find_end_of_event(line))) {
        read_text_line(log, line);
        return;
    }
    if (!is_comment(line))
        fields_add_ids(log, line, false);
    if (!is_comment(line) && !log->ids.size)
        fields_add_ids(log, line, true);
    if (!log->ids.size && log->record.kind != FLOWID_LOG_UNREADABLE)
        log->record.kind = FLOWID_LOG_TEXT;
}

const struct log_format id_list_format = {recognise, read_line, NULL, true};
