/* Writes both captures as one pcapng, on A's clock, with a comment on each packet that the other point lacks.
 */
#ifndef FLOWID_COMPARE_MERGED_H
#define FLOWID_COMPARE_MERGED_H

#include "compare/results.h"
#include "io/sink.h"

struct merged_inputs {
    struct flowid_search *searches[2]; /* the captures again, from their start */
    const char *names[2];
    bool takes_all; /* frames, and not only those of the selected connections */
    struct flowid_notes notes;
};

/* The results must have kept the packets' fates. Commits the sink. */
bool write_merged(struct results *results, const struct merged_inputs *inputs, struct sink *sink,
                  struct flowid_problem *problem);

#endif
