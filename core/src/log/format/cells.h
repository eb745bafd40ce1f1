/* Cuts a row of CSV, TSV or aligned text into cells. */
#ifndef FLOWID_LOG_FORMAT_CELLS_H
#define FLOWID_LOG_FORMAT_CELLS_H

#include "log/record/state.h"

/* Two spaces stand for any run of two or more, as in the tables that flowid prints. */
#define ALIGNED "  "

struct cell {
    struct flowid_span value; /* without its quotes */
    struct place place;       /* with them */
    bool is_quoted;
    bool is_open; /* its quote does not close in the row */
};

struct cell_walk {
    const struct columns *columns;
    struct flowid_span row;
    size_t at;
    bool is_done;
};

bool next_cell(struct cell_walk *walk, struct cell *cell);

/* Learns the columns from a header, which starts at `start` in `row`. Returns whether they can name a flow.
 */
bool columns_learn(struct flowid_log *log, struct flowid_span row, size_t start);

/* Offers a row's cells and sets its slots. */
void columns_read_row(struct flowid_log *log, struct flowid_span row);

/* Finds the tokens of the row that was read last. */
void columns_gather(struct flowid_log *log, const struct lexing *lexing);

/* Makes the record a header line, which gains these labels for the columns that are added. */
void columns_label(struct flowid_log *log, size_t end, const char *id_label, const char *hash_label);

#endif
