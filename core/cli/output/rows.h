/* Rows of cells, written as a table, TSV, CSV or JSON Lines. */
#ifndef FLOWID_CLI_ROWS_H
#define FLOWID_CLI_ROWS_H

#include "options/options.h"

enum format {
    FORMAT_TABLE,
    FORMAT_TSV,
    FORMAT_CSV,
    FORMAT_JSONL,
};

enum cell_type {
    CELL_TEXT,
    CELL_NUMBER,
    CELL_WIDE_NUMBER, /* a string in JSON, since many readers round 64 bits */
};

struct column {
    const char *name; /* NULL ends a table of them */
    enum cell_type type;
    /* Adds the cell's values, for a subject of the command's own type. */
    void (*fill)(const void *subject);
};

extern struct row_settings {
    enum format format;
    bool has_format;
    struct strings fields;
} row_settings;

extern const struct cli_option row_options[];

/* Picks the columns of -e, or else those named in `defaults`, from the tables in `columns`, which ends in
 * NULL. Dies on an unknown name. */
void rows_choose(const struct column *const *columns, const char *defaults);
bool rows_have(const char *name);

/* Bare rows have no header, and tabs between their cells. */
void rows_start(bool is_bare);
void rows_add(const void *subject);

/* A table sets its widths by its first rows, or by those so far when this is called. */
void rows_flush(void);

/* For a search whose rows are printed as they come. They do not wait for a stream, and a terminal that shows
 * them shows no progress. */
void rows_show_progress(void *context, const struct flowid_search_progress *progress);

/* ---- For `fill`: each call adds a value, after a comma if it is not the first ---- */

void cell_text(const char *text);
void cell_number(uint64_t number);
void cell_signed(int64_t number);
void cell_time(int64_t time);
void cell_vlans(const struct flowid_vlans *vlans);

#endif
