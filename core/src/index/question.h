/* A query in an index's terms. It holds for every packet that the query takes, and maybe for others. */
#ifndef FLOWID_INDEX_QUESTION_H
#define FLOWID_INDEX_QUESTION_H

#include "index/keys.h"
#include "query/query.h"

/* A part's own parts follow it. Those of ALL_OF come with the most telling first, and of ANY_OF by their
 * keys. */
struct question_part {
    enum {
        ANYTHING,
        ALL_OF,
        ANY_OF,
        KEYS,
        TIMES,
    } kind;
    uint32_t size;    /* in parts, with itself */
    uint32_t breadth; /* a guess at how much it takes in, for ordering */
    union {
        struct {
            uint64_t low, high;
        };
        struct time_span times;
    };
};

#define FOR_EACH_PART(each, whole)                                                                           \
    for (const struct question_part *(each) = (whole) + 1; (each) < (whole) + (whole)->size;                 \
         (each) += (each)->size)

struct question {
    struct buffer parts; /* the first is the whole */
    struct time_span times;
    bool has_ids, has_hashes;
};

/* False if there is no memory. Release it even then. */
bool question_make(struct question *question, const struct flowid_query *query, const bool *is_left_out);

static inline const struct question_part *whole_question(const struct question *question)
{
    return (const struct question_part *)question->parts.data;
}

/* Fragments take their flows from each other, across files, so no file can tell whether all of ALL_OF holds
 * for one. This is the part that is asked of them in its place, the same in every file. */
static inline const struct question_part *part_for_fragments(const struct question_part *all)
{
    return all + 1;
}

#endif
