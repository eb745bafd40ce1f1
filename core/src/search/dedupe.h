/* Knows a packet that another tap has seen already. */
#ifndef FLOWID_SEARCH_DEDUPE_H
#define FLOWID_SEARCH_DEDUPE_H

#include "support/buffer.h"
#include "support/table.h"
#include <flowid/search.h>

/* Start with all zero. */
struct dedupe {
    struct table recent[2];   /* the newer first */
    struct buffer beginnings; /* int64_t, by interface: the time of its first match */
    int64_t turned_at, mirrored_until;
    bool has_failed;
};

void dedupe_release(struct dedupe *dedupe);

/* Give it the matches in time order, with their bytes. */
bool is_duplicate(struct dedupe *dedupe, const struct flowid_match *match);

#endif
