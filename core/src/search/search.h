/* The inside of a search: a plan from the indexes, a scan, and the fragment queue, in that order. */
#ifndef FLOWID_SEARCH_SEARCH_H
#define FLOWID_SEARCH_SEARCH_H

#include "scan/scan.h"
#include "search/dedupe.h"
#include "search/fragment_queue.h"
#include "search/repeats.h"
#include "search/tally.h"

struct flowid_search {
    const struct flowid_query *query;
    struct flowid_search_options options;
    struct scan_options scan_options;
    bool *is_left_out; /* by selector, or NULL */
    struct flowid_input *input;
    struct archive *archive; /* NULL if no index is used */
    struct scan scan;
    struct fragment_queue fragments;
    struct flowid_search_stats own_stats, stats; /* what the scan does not count; the sum, when asked for */
    struct time_span *found;                     /* by selector: the times of its matches */
    struct flowid_output *output;                /* to flush while the search goes on, or NULL */
    struct repeats repeats;
    struct dedupe dedupe;
    struct tally tally;
    struct buffer tags;
    atomic_bool is_cancelled;
    bool has_ended;
    int64_t progress_due;
    int64_t deadline; /* by the steady clock, at which it cancels itself; or 0 */

    const struct flowid_match *ready[FLOWID_MAX_MATCHES];
    size_t ready_count, given_count;
};

/* Opens it with these selectors left out. It frees the list, which may be NULL. */
struct flowid_search *search_open(const struct flowid_query *query,
                                  const struct flowid_search_options *options, bool *is_left_out,
                                  struct flowid_problem *problem);

/* Whether none of the inputs is a stream. */
bool can_be_read_twice(const struct flowid_search_options *options);

/* The numbers of the query's records that took a match, ascending. They hold until the next call. */
size_t search_records(struct flowid_search *search, const struct flowid_match *match, uint64_t **records);

#endif
