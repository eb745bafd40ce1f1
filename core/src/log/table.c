/* CSV, TSV and their kin: a header that names the columns, under whatever title, then rows. */
#include "log/cells.h"

enum {
    MAX_LINES_IN_A_ROW = 100
};

/* "Flows by source and destination" is a title. A header set with spaces has a protocol, or is mostly ours.
 */
static bool is_convincing(const struct flowid_log *log, struct flowid_span line)
{
    struct cell_walk walk = {&log->columns, line, 0, false};
    size_t known = 0;
    struct cell cell;

    while (next_cell(&walk, &cell)) {
        struct plain_name name = {0};
        const struct meaning *meaning =
            name_append(&name, trimmed(cell.value)) ? names_find(&log->names, &name) : NULL;
        if (meaning && meaning->role == ROLE_PROTO)
            return true;
        known += meaning != NULL;
    }
    return strcmp(log->columns.delimiter, " ") != 0 || 2 * known > log->columns.count;
}

static bool recognise(struct flowid_log *log, struct flowid_span line)
{
    static const char *const delimiters[] = {"\t", ",", ";", "|", ALIGNED, " "};
    struct columns *columns = &log->columns;

    columns->is_quoted = true;
    for (size_t i = 0; i < COUNT_OF(delimiters); i++) {
        memcpy(columns->delimiter, delimiters[i], strlen(delimiters[i]) + 1);
        if (columns_learn(log, line, 0) && columns->count > 1 && is_convincing(log, line)) {
            buffer_append(&columns->header, trimmed(line).data, trimmed(line).size);
            return true;
        }
    }
    return false;
}

static bool ends_in_open_quote(const struct columns *columns, struct flowid_span row, size_t *last_cell)
{
    struct cell_walk walk = {columns, row, *last_cell, false};
    struct cell cell = {0};

    while (next_cell(&walk, &cell))
        *last_cell = cell.place.offset;
    return cell.is_open;
}

/* A quoted cell can hold line breaks. One that never closes costs only its own line. */
static bool take_further_lines(struct flowid_log *log, struct flowid_span *row)
{
    struct line line = {row->size, log->size, false};
    size_t last_cell = 0, lines = 0;

    while (ends_in_open_quote(&log->columns, *row, &last_cell)) {
        size_t start = line.next;
        line = text_line(&log->text, start);
        if (++lines == MAX_LINES_IN_A_ROW || line.is_too_long || line.next == start)
            return log_fault(log, "a quote is not closed");
        *row = (struct flowid_span){text_window(&log->text).data, line.end};
    }
    log->size = line.next;
    log->next_line += lines;
    return true;
}

static void read_row(struct flowid_log *log)
{
    struct flowid_span row;

    if (!log_take_line(log, &row))
        return;
    struct flowid_span bare = trimmed(row), header = buffer_span(&log->columns.header);
    if (bare.size == header.size && memcmp(bare.data, header.data, bare.size) == 0)
        columns_label(log, row.size, "community_id", "flow_hash");
    else if (starts_with(bare, "#") && !memchr(bare.data, log->columns.delimiter[0], bare.size))
        log->record.kind = FLOWID_LOG_TEXT;
    else if (!memchr(row.data, '"', row.size) || take_further_lines(log, &row))
        columns_read_row(log, row);
}

const struct log_format table_format = {recognise, read_row, true};
