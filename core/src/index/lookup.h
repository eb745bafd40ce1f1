/* Answers a question from one index. */
#ifndef FLOWID_INDEX_LOOKUP_H
#define FLOWID_INDEX_LOOKUP_H

#include "index/question.h"
#include "index/reader.h"

struct extra_blocks {
    bool statistics, fragments;
};

/* These are false if the index turns out to be damaged. */

/* Adds the byte ranges to read. */
bool index_plan(struct index_reader *reader, const struct question *question, struct extra_blocks extras,
                struct buffer *plan);

/* Tells whether a fragment of the capture may give its flow to one that the question takes. */
bool index_has_wanted_fragment(struct index_reader *reader, const struct question *question, bool *has_one);

#endif
