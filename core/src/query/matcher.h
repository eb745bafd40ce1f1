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

/* A NULL query takes every record. NULL if there is no memory. */
struct query_matcher *query_matcher_new(const struct flowid_query *query);
void query_matcher_free(struct query_matcher *matcher);

/* Lists which selectors take each of up to MATCHED_AT_ONCE frames. Fragments are left out unless they are
 * `settled`, and so have their datagrams' layers. The list holds until the next call. */
struct selector_hits query_match(struct query_matcher *matcher, const struct flowid_record *records,
                                 const struct flowid_packet *packets, size_t count, bool settled,
                                 struct flowid_search_stats *stats);

#endif
