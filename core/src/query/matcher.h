/* One thread's means of matching packets against a sealed query. */
#ifndef FLOWID_QUERY_MATCHER_H
#define FLOWID_QUERY_MATCHER_H

#include <flowid/search.h>

#include "query/query.h"

/* Stands for the selector of a query that has none. */
#define EVERY_PACKET UINT32_MAX

struct selector_hits {
    const struct selector_hit *list; /* by packet; NULL if there was no memory */
    size_t count;
};

struct decoded_frames {
    const struct flowid_record *records;
    const struct flowid_packet *packets;
    const struct flowid_vlans *vlans;
    size_t count;     /* up to MATCHED_AT_ONCE */
    bool are_settled; /* fragments have their datagrams' layers; else they are left out */
};

/* A NULL query takes every record. `is_left_out` is by selector, or NULL. NULL if there is no memory. */
struct query_matcher *query_matcher_new(const struct flowid_query *query, const bool *is_left_out);
void query_matcher_free(struct query_matcher *matcher);

/* Lists which selectors take each frame. The list holds until the next call. */
struct selector_hits query_match(struct query_matcher *matcher, const struct decoded_frames *frames,
                                 struct flowid_search_stats *stats);

#endif
