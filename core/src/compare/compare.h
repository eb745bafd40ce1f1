/* Compares two captures of the same traffic, from two points on its path.
 *
 * Each capture is read once, into connections and a spool of sightings (point.c). The connections are paired
 * by what is rare (by_key.c), and the rest by time (by_time.c). The two spools are then walked side by side
 * to find the packets without a counterpart (losses.c). Only an output reads the captures again (merged.c).
 */
#ifndef FLOWID_COMPARE_COMPARE_H
#define FLOWID_COMPARE_COMPARE_H

#include "compare/results.h"

struct compare_options {
    const struct flowid_search_options *search; /* with two paths; notes may come from another thread */
    const struct flowid_query *selectors;       /* sealed, or NULL for every connection */
    const char *output;                         /* a pcapng to write, or NULL */
    bool may_overwrite;
};

enum compare_outcome {
    COMPARE_DONE,
    COMPARE_INCOMPLETE, /* a note has said what could not be read */
    COMPARE_READER_LEFT,
    COMPARE_FAILED,
};

/* `results` starts with all zero, and is to be released even after a failure. */
enum compare_outcome compare_captures(const struct compare_options *options, struct results *results,
                                      struct flowid_problem *problem);

#endif
