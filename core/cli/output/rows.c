/* Writes cells in each format. */
#include "output/rows.h"

#include "support/times.h"

#include <jansson.h>

enum {
    MAX_COLUMNS = 64,
    CELL_SIZE = 8192, /* holds a path, or every ID of a packet */
    ROWS_TO_MEASURE = 1000,
};

struct row_settings row_settings;

static const struct column *chosen[MAX_COLUMNS];
static size_t chosen_count;

static char cell[CELL_SIZE];
static size_t cell_size, value_count;

/* A table's first rows wait here, as NUL-ended cells, until the widths are known. */
static bool is_measuring;
static struct buffer waiting;
static size_t waiting_rows, widths[MAX_COLUMNS];

static const char *parse_format(const char *text, void *target)
{
    static const char *const names[] = {"table", "tsv", "csv", "jsonl"};
    struct row_settings *settings = target;

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(strcmp(text, "json") == 0 ? "jsonl" : text, names[i]) == 0) {
            settings->format = (enum format)i;
            settings->has_format = true;
            return NULL;
        }
    }
    return "the formats are table, tsv, csv and jsonl";
}

const struct cli_option row_options[] = {
    {"field", 'e', "FIELD", parse_repeated, &row_settings.fields,
     "a column to print; repeat it, or list them with commas"},
    {"format", 0, "FORMAT", parse_format, &row_settings, "table (default), tsv, csv or jsonl (also json)"},
    {0},
};

static void choose(const struct column *const *tables, const char *name, size_t length)
{
    char known[512] = "";

    if (chosen_count == MAX_COLUMNS)
        die("more fields than the limit of %d", MAX_COLUMNS);
    for (; *tables; tables++) {
        for (const struct column *column = *tables; column->name; column++) {
            if (strlen(column->name) == length && strncmp(column->name, name, length) == 0) {
                chosen[chosen_count++] = column;
                return;
            }
            snprintf(known + strlen(known), sizeof known - strlen(known), " %s", column->name);
        }
    }
    die("there is no field \"%.*s\"; the fields are%s", (int)length, name, known);
}

void rows_choose(const struct column *const *columns, const char *defaults)
{
    chosen_count = 0;
    for (size_t i = 0; i < row_settings.fields.count; i++) {
        const char *name = row_settings.fields.list[i];
        do {
            name += strncmp(name, "flowid.", strlen("flowid.")) == 0 ? strlen("flowid.") : 0;
            choose(columns, name, strcspn(name, ","));
            name += strcspn(name, ",");
        } while (*name++);
    }
    for (const char *name = defaults; !row_settings.fields.count && *name; name += *name == ' ') {
        choose(columns, name, strcspn(name, " "));
        name += strcspn(name, " ");
    }
}

bool rows_have(const char *name)
{
    for (size_t i = 0; i < chosen_count; i++)
        if (strcmp(chosen[i]->name, name) == 0)
            return true;
    return false;
}

static void add_value(const char *text, size_t size)
{
    if (size + 2 > CELL_SIZE - cell_size)
        die("a cell is longer than the limit of %d bytes", CELL_SIZE);
    if (value_count++)
        cell[cell_size++] = ',';
    memcpy(cell + cell_size, text, size);
    cell_size += size;
    cell[cell_size] = '\0';
}

void cell_text(const char *text)
{
    add_value(text, strlen(text));
}

/* Writes backwards from `end`. printf would take most of a listing's time. */
static char *put_digits(char *end, uint64_t number, int least)
{
    for (; number || least > 0; least--, number /= 10)
        *--end = (char)('0' + number % 10);
    return end;
}

static void add_decimal(bool is_negative, uint64_t whole, const uint64_t *nanoseconds)
{
    char text[32], *end = text + sizeof text, *start = end;

    if (nanoseconds) {
        start = put_digits(start, *nanoseconds, 9);
        *--start = '.';
    }
    start = put_digits(start, whole, 1);
    if (is_negative)
        *--start = '-';
    add_value(start, (size_t)(end - start));
}

static uint64_t magnitude(int64_t number)
{
    return number < 0 ? 0 - (uint64_t)number : (uint64_t)number;
}

void cell_number(uint64_t number)
{
    add_decimal(false, number, NULL);
}

void cell_vlans(const struct flowid_vlans *vlans)
{
    for (size_t i = 0; i < vlans->count; i++)
        cell_number(vlans->ids[i]);
}

void cell_signed(int64_t number)
{
    add_decimal(number < 0, magnitude(number), NULL);
}

void cell_time(int64_t time)
{
    static char text[] = "1970-01-01T00:00:00.000000Z";
    static int64_t day_in_text;
    uint64_t nanoseconds = magnitude(time) % FLOWID_SECOND;
    int64_t second = time / FLOWID_SECOND, day = second / 86400;

    if (row_settings.format != FORMAT_TABLE || time < 0) {
        add_decimal(time < 0, magnitude(time) / FLOWID_SECOND, &nanoseconds);
        return;
    }
    if (day != day_in_text)
        format_date(time, text);
    day_in_text = day;
    char *at = put_digits(text + sizeof text - sizeof "Z", nanoseconds / 1000, 6);
    at = put_digits(at - 1, (uint64_t)second % 60, 2);
    at = put_digits(at - 1, (uint64_t)second / 60 % 60, 2);
    put_digits(at - 1, (uint64_t)second / 3600 % 24, 2);
    add_value(text, sizeof text - 1);
}

/* A spreadsheet runs a cell that starts so. */
static void guard_formula(enum cell_type type)
{
    if (type == CELL_TEXT && cell_size && strchr("=+-@\t\r", cell[0]))
        out_text("'");
}

/* Writes the cell with each of the `special` characters replaced by its text. */
static void write_escaped(const char *special, const char *const *replacements)
{
    for (const char *at = cell; *at;) {
        size_t plain = strcspn(at, special);
        out_write(at, plain);
        at += plain;
        if (*at)
            out_text(replacements[strchr(special, *at++) - special]);
    }
}

static void write_tsv(size_t index, enum cell_type type)
{
    guard_formula(type);
    write_escaped("\t\n\r\\", (const char *const[]){"\\t", "\\n", "\\r", "\\\\"});
    out_write(index + 1 < chosen_count ? "\t" : "\n", 1);
}

static void write_csv(size_t index, enum cell_type type)
{
    bool is_quoted = value_count > 1 || (type == CELL_TEXT && cell_size) || (chosen_count == 1 && !cell_size);

    out_write("\"", is_quoted);
    guard_formula(type);
    write_escaped("\"", (const char *const[]){"\"\""});
    out_write("\"", is_quoted);
    out_write(index + 1 < chosen_count ? "," : "\n", 1);
}

static void write_json_string(void)
{
    size_t plain = 0;

    while (cell[plain] >= ' ' && cell[plain] <= '~' && cell[plain] != '"' && cell[plain] != '\\')
        plain++;
    if (plain == cell_size) {
        out_write("\"", 1);
        out_write(cell, cell_size);
        out_write("\"", 1);
        return;
    }
    json_t *string = json_string(cell);
    /* A file's name need not be UTF-8, but JSON must be. */
    for (size_t i = 0; !string && i < cell_size; i++)
        cell[i] = (char)(cell[i] & 0x80 ? '?' : cell[i]);
    string = string ? string : json_string(cell);
    char *text = allocated(json_dumps(string, JSON_ENCODE_ANY));
    out_text(text);
    free(text);
    json_decref(string);
}

static void write_json(size_t index, enum cell_type type)
{
    out_write(index ? ",\"" : "{\"", 2);
    out_text(chosen[index]->name);
    out_write("\":", 2);
    if (!value_count)
        out_text("null");
    else if (type == CELL_NUMBER && value_count == 1)
        out_write(cell, cell_size);
    else
        write_json_string();
    if (index + 1 == chosen_count)
        out_write("}\n", 2);
}

/* Two spaces or more part the cells, and none is empty, so that a table can be read back as a log. */
static void write_aligned(size_t index, const char *text, size_t size)
{
    static const char spaces[] = "                                ";

    out_write(text, size);
    if (index + 1 == chosen_count) {
        out_write("\n", 1);
        return;
    }
    for (size_t left = 2 + (widths[index] > size ? widths[index] - size : 0), part; left; left -= part)
        out_write(spaces, part = left < sizeof spaces ? left : sizeof spaces - 1);
}

static void write_table(size_t index, enum cell_type type)
{
    if (!cell_size)
        cell_text("-");
    for (size_t i = 0, size = type == CELL_TEXT ? cell_size : 0; i < size; i++)
        cell[i] = (char)((unsigned char)cell[i] < ' ' || cell[i] == '\x7f' ? '?' : cell[i]);
    if (!is_measuring) {
        write_aligned(index, cell, cell_size);
        return;
    }
    widths[index] = cell_size > widths[index] ? cell_size : widths[index];
    buffer_append(&waiting, cell, cell_size + 1);
    if (waiting.failed)
        die_on(FLOWID_ERROR_MEMORY);
}

static void release_waiting_rows(void)
{
    const char *cells = (const char *)waiting.data;

    is_measuring = false;
    for (size_t at = 0, index = 0, size; at < waiting.size;
         at += size + 1, index = (index + 1) % chosen_count)
        write_aligned(index, cells + at, size = strlen(cells + at));
    buffer_release(&waiting);
}

/* A NULL subject writes the header. */
static void write_row(const void *subject)
{
    static void (*const writers[])(size_t, enum cell_type) = {write_table, write_tsv, write_csv, write_json};

    for (size_t i = 0; i < chosen_count; i++) {
        cell_size = value_count = 0;
        cell[0] = '\0';
        if (subject)
            chosen[i]->fill(subject);
        else
            cell_text(chosen[i]->name);
        writers[row_settings.format](i, subject ? chosen[i]->type : CELL_NUMBER);
    }
}

void rows_start(bool is_bare)
{
    if (is_bare)
        row_settings.format = FORMAT_TSV;
    is_measuring = row_settings.format == FORMAT_TABLE;
    if (!is_bare && row_settings.format != FORMAT_JSONL)
        write_row(NULL);
}

void rows_add(const void *subject)
{
    write_row(subject);
    if (is_measuring && ++waiting_rows == ROWS_TO_MEASURE)
        release_waiting_rows();
}

void rows_flush(void)
{
    release_waiting_rows();
    out_flush();
}

void rows_show_progress(void *context, const struct flowid_search_progress *progress)
{
    if (!is_measuring || (waiting_rows && !progress->size))
        rows_flush();
    if (!os_is_terminal(OS_STDOUT))
        show_progress(context, progress);
}
