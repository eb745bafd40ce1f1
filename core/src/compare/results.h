/* The rows of a comparison, and their sums. */
#ifndef FLOWID_COMPARE_RESULTS_H
#define FLOWID_COMPARE_RESULTS_H

#include "compare/losses.h"

enum compare_status {
    COMPARE_PAIRED,
    COMPARE_A_ONLY,
    COMPARE_B_ONLY,
    COMPARE_AMBIGUOUS, /* it may be one of several at the other point */
    COMPARE_OUTSIDE,   /* the time that the other capture covers */
    COMPARE_STATUS_COUNT,
};

/* Its arrays are by point. */
struct compare_row {
    const struct flowid_tuple *tuples[2]; /* from the client to the server, or NULL */
    enum compare_status status;
    enum evidence evidence; /* if it is paired */
    int64_t time;           /* of its start, by A's clock */
    uint64_t packets[2];
    uint64_t only_in[2], sent[2], lost[2]; /* the last two are of packets on their way to the other point */
    uint64_t early[2], late[2];            /* packets from when the other capture may not have been running */
    int64_t delay;
    bool has_counts, has_delay;
};

struct compare_summary {
    uint64_t rows[COMPARE_STATUS_COUNT], proxied;
    uint64_t sent[2], lost[2], appeared[2]; /* of paired connections, by point as in a row */
    uint64_t early[2], late[2];
    int64_t offset, drift, delay; /* the drift is the range of the offset */
    bool has_offset, has_delay;
    bool is_two_way; /* else the offset has the delay in it */
};

/* Start with all zero. */
struct results {
    struct pairing pairing;
    struct losses losses;
    struct buffer order; /* of the rows */
    struct compare_summary summary;
};

/* Once the losses are known: sets the clock by them, and lists and sums the rows of the selected connections.
 * False if there is no memory. */
bool results_finish(struct results *results);
void results_release(struct results *results);

size_t results_row_count(const struct results *results);
struct compare_row results_row(const struct results *results, size_t index);

bool is_selected(const struct pairing *pairing, size_t side, uint32_t connection);
enum compare_status status_of(const struct results *results, size_t side, uint32_t connection);

/* Whether all of a connection came before or after the other capture, or else FATE_ALONE. */
enum fate fate_of_unpaired(const struct results *results, size_t side, uint32_t connection);

/* The point that a pair's client is nearer to. */
size_t client_side(const struct results *results, uint32_t pair);

#endif
