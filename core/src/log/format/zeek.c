/* Zeek's TSV: "#" lines describe the rows, and come again where logs were joined. */
#include "log/format/cells.h"
#include "log/format/formats.h"
#include "log/record/record.h"

#define SEPARATOR "#separator "
#define FIELDS "#fields"

static bool recognise(struct flowid_log *log, struct flowid_span line)
{
    log->columns.is_zeek = starts_with(trimmed(line), SEPARATOR) || starts_with(trimmed(line), FIELDS);
    return log->columns.is_zeek;
}

/* Not one that is part of the cells' own syntax, or of an identifier that we add. */
static bool is_usable_delimiter(uint8_t byte)
{
    return (byte && byte <= ' ') || byte == ',' || byte == ';' || byte == '|';
}

static void read_directive(struct flowid_log *log, struct flowid_span line)
{
    struct columns *columns = &log->columns;
    struct flowid_span bare = trimmed(line);

    log->record.kind = FLOWID_LOG_TEXT;
    /* The byte after "#fields" is the separator, whatever "#separator" said before an editor saved it. */
    if (starts_with(bare, FIELDS) && bare.size > strlen(FIELDS) &&
        is_usable_delimiter(bare.data[strlen(FIELDS)])) {
        size_t separator = (size_t)(bare.data - line.data) + strlen(FIELDS);
        memcpy(columns->delimiter, (char[]){(char)line.data[separator], '\0'}, 2);
        columns->is_quoted = columns->delimiter[0] != '\t';
        if (!columns_learn(log, line, separator + 1)) /* a log with no flows gains no columns */
            columns->has_id = columns->has_hash = true;
        columns_label(log, line.size, "community_id", "flow_hash");
    } else if (starts_with(bare, "#path") && bare.size > strlen("#path ")) {
        columns->implied_proto = proto_of_zeek_log(
            (struct flowid_span){bare.data + strlen("#path "), bare.size - strlen("#path ")});
    } else if (starts_with(bare, SEPARATOR)) {
        columns->implied_proto = -1;
    } else if (starts_with(bare, "#types") && columns->count) {
        columns_label(log, line.size, "string", "int");
    }
}

/* A row can start with "#" too, as with a spreadsheet's #N/A. */
static bool is_directive(const struct columns *columns, struct flowid_span line)
{
    return starts_with(line, "#") && (line.size == 1 || (line.data[1] >= 'a' && line.data[1] <= 'z') ||
                                      !memchr(line.data, columns->delimiter[0], line.size));
}

static void read_line(struct flowid_log *log)
{
    struct flowid_span line;

    if (!log_take_line(log, &line))
        return;
    if (is_directive(&log->columns, trimmed(line)))
        read_directive(log, line);
    else if (log->columns.count)
        columns_read_row(log, line);
    else
        log_fault(log, "a row with no #fields line above it");
}

const struct log_format zeek_format = {recognise, read_line, columns_gather, true};
