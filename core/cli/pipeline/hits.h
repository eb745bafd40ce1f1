/* Records that were kept from chunks of several files, until their turn in the merged order comes. */
#ifndef FLOWID_CLI_HITS_H
#define FLOWID_CLI_HITS_H

#include "capture/sweep.h"

struct hit {
    struct rank rank;
    uint64_t arrival;
    bool is_fragment;
    struct flowid_record record;
    uint8_t bytes[];
};

/* Start with all zero. */
struct hits {
    struct buffer heap; /* struct hit * */
    uint64_t arrivals;
    size_t bytes;
};

/* Copies it. */
void hits_add(struct hits *hits, const struct flowid_record *record, struct rank rank, bool is_fragment);

/* The first, to be freed, unless `horizon` precedes it; else NULL. */
struct hit *hits_take(struct hits *hits, struct rank horizon);

#endif
