/* CSV, TSV and their kin: a header that names the columns, under whatever title, then rows. */
#include "log/format/cells.h"
#include "log/format/formats.h"
#include "log/record/logged_ids.h"
#include "log/record/record.h"

enum {
    MAX_LINES_IN_A_ROW = 100
};

/* W3C's extended format, as Windows' firewall has it. */
#define W3C_FIELDS "#Fields:"

static size_t header_start(struct flowid_span line)
{
    return starts_with(line, W3C_FIELDS) ? strlen(W3C_FIELDS) : 0;
}

/* How many of its names we know if the line is a header with this delimiter; else 0. */
static size_t try_header(struct flowid_log *log, struct flowid_span line, const char *delimiter)
{
    struct columns *columns = &log->columns;

    memcpy(columns->delimiter, delimiter, strlen(delimiter) + 1);
    if (!columns_learn(log, line, header_start(line)) || columns->count < 2)
        return 0;
    /* "Flows by source and destination" is a title. A header set with spaces has a protocol, or is mostly
     * ours. */
    bool is_prose =
        strcmp(delimiter, " ") == 0 && !columns->has_proto && 2 * columns->known_count <= columns->count;
    return is_prose ? 0 : columns->known_count + 1;
}

static bool has_an_id(struct flowid_log *log, struct flowid_span line)
{
    size_t before = log->ids.size;

    find_ids(log, line);
    bool has_found = log->ids.size > before;
    log->ids.size = before;
    return has_found;
}

static bool recognise(struct flowid_log *log, struct flowid_span line)
{
    static const char *const delimiters[] = {"\t", ",", ";", "|", ALIGNED, " "};
    size_t best = 0, most_known = 0;

    /* A line with addresses or an ID in it is a record, whatever names it has too. */
    if (names_a_flow(log, line) || log->tokens.address_count >= (log->takes_partial ? 1 : 2) ||
        has_an_id(log, line))
        return false;
    log->columns.is_quoted = true;
    for (size_t i = 0; i < COUNT_OF(delimiters); i++) {
        size_t known = try_header(log, line, delimiters[i]);
        if (known > most_known) {
            most_known = known;
            best = i;
        }
    }
    if (!most_known)
        return false;
    try_header(log, line, delimiters[best]);

    return true;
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
        *row = (struct flowid_span){text_window(&log->text).data, line.end};
        if (++lines == MAX_LINES_IN_A_ROW || line.is_too_long || line.next == start)
            return log_fault(log, "a quote is not closed");
    }
    log->size = line.next;
    log->next_line += lines;
    return true;
}

/* The format was told from one line, but a name in the header may have a line break in it too. */
static void learn_header(struct flowid_log *log, struct flowid_span row, bool is_whole)
{
    buffer_append(&log->columns.header, trimmed(row).data, trimmed(row).size);
    if (is_whole)
        columns_learn(log, row, header_start(row));
    else /* it cannot be given a column, so no row is */
        log->columns.has_id = log->columns.has_hash = true;
}

static void read_row(struct flowid_log *log)
{
    struct flowid_span row;

    if (!log_take_line(log, &row))
        return;
    bool is_first = !log->columns.header.size;
    if (!is_first && starts_with(trimmed(row), "#") &&
        (!memchr(row.data, log->columns.delimiter[0], row.size) ||
         (header_start(buffer_span(&log->columns.header)) && !header_start(row)))) {
        log->record.kind = FLOWID_LOG_TEXT;
        return;
    }
    bool is_whole = !memchr(row.data, '"', row.size) || take_further_lines(log, &row);
    if (is_first)
        learn_header(log, row, is_whole);
    if (!is_whole || log->columns.header.failed)
        return;

    struct flowid_span bare = trimmed(row), header = buffer_span(&log->columns.header);
    if (bare.size == header.size && memcmp(bare.data, header.data, bare.size) == 0)
        columns_label(log, row.size, "community_id", "flow_hash");
    else
        columns_read_row(log, row);
}

const struct log_format table_format = {recognise, read_row, columns_gather, true};
