/* The inside of a query. A record is one thing that the caller asked for, such as a line of a log. A selector
 * is one ID or hash. A record may have several selectors, and a selector several records. */
#ifndef FLOWID_QUERY_QUERY_H
#define FLOWID_QUERY_QUERY_H

#include <flowid/query.h>

#include "flow/selection.h"
#include "flow/timeline.h"
#include "log/walk.h"
#include "support/times.h"

/* Its number is that of its key in the selection. */
struct selector {
    struct timeline timeline;  /* its records, by number; one with no time covers all time */
    struct flowid_tuple tuple; /* to make its ID again, since a log may tell its seed late */
    uint16_t seed;             /* of its ID, if it has a tuple */
    uint32_t group;            /* the candidates of one record have the same */
    bool has_tuple, is_logged;
    bool has_clock; /* a record had a time, if only one without a zone */
};

struct flowid_query {
    struct log_settings logs; /* the seed and the notes too */
    struct buffer texts;      /* char *: the copies of settings */
    struct flowid_hash_key hash_key;
    struct time_span times; /* from --after, up to --before */
    int64_t window;         /* or 0 */
    bool seed_was_given, is_strict;

    bool selects; /* a selector was asked for, if only from an empty log */
    struct flowid_selection *selection;
    struct buffer selectors;
    struct buffer tags; /* uint64_t, by record */
    size_t hash_count;
    uint32_t group_count;
    uint64_t untimed_records;

    bool has_given_ids, is_seed_contested;
    const char *seed_teller; /* the first log that told one, or NULL */
    uint16_t told_seed;
    bool is_sealed;
};

static inline size_t selector_count(const struct flowid_query *query)
{
    return query->selectors.size / sizeof(struct selector);
}

static inline struct selector *selector_at(const struct flowid_query *query, size_t number)
{
    return (struct selector *)query->selectors.data + number;
}

static inline bool query_has_time(const struct flowid_query *query, int64_t time)
{
    return !query || (time >= query->times.first && time <= query->times.last);
}

/* Keeps a copy for as long as the query lives. NULL if there is no memory. */
const char *query_keep_text(struct flowid_query *query, const char *text);

/* All the time that a selector's records name. It is empty if none names any. */
struct time_span selector_span(const struct selector *selector);

/* When a packet can match at all. */
struct time_span query_span(const struct flowid_query *query);

#endif
