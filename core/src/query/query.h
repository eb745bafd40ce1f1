/* The inside of a query. A record is one thing that the caller asked for, such as a line of a log. A selector
 * is one ID, hash or expression. A record may have several selectors, and a selector several records. */
#ifndef FLOWID_QUERY_QUERY_H
#define FLOWID_QUERY_QUERY_H

#include <flowid/query.h>

#include "flow/selection.h"
#include "flow/timeline.h"
#include "log/walk.h"
#include "query/expression.h"

/* Its number is that of its key in the selection. */
struct selector {
    struct timeline timeline;  /* its records, by number; one with no time covers all time */
    struct flowid_tuple tuple; /* to make its ID again, since a log may tell its seed late */
    uint16_t seed;             /* of its ID, if it has a tuple */
    uint32_t group;            /* the candidates of one record have the same */
    uint32_t node;             /* of an expression */
    const char *text;          /* the same */
    bool has_tuple, is_logged;
    bool is_certain;  /* a record wants it whatever the captures have */
    bool is_inferred; /* an expression that was made from a record, and so is shown to the user */
    bool has_clock;   /* a record had a time, if only one without a zone */
};

/* Where a record came from. */
struct query_record {
    uint64_t tag;
    uint64_t line;
    const char *source;    /* NULL for one that was given by itself */
    const char *signature; /* only kept under `keeps_signatures` */
};

/* One way to read a record that has several. Of those with packets, the ones of the least rank win. */
struct reading {
    uint32_t record, rank, selector;
};

struct flowid_query {
    struct log_settings logs; /* the seed and the notes too */
    struct buffer texts;      /* char *: the copies of settings */
    struct flowid_hash_key hash_key;
    struct time_span times;     /* from --after, up to --before */
    const char *after, *before; /* as given, until the zone is known */
    struct zone zone;
    int64_t window; /* or 0 */
    struct flowid_problem setting_fault;
    bool seed_was_given, is_strict, keeps_signatures;

    bool selects; /* a selector was asked for, if only from an empty log */
    struct flowid_selection *selection;
    struct buffer selectors;
    struct buffer records, readings;
    size_t id_count, hash_count;
    struct buffer nodes;
    uint32_t narrowing;                /* the root of what every match must meet, or 0 */
    uint32_t expressions;              /* once sealed: an "or" of those that select, or 0 */
    struct flowid_selection *term_ids; /* once sealed: the IDs in expressions, or NULL */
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

static inline const struct query_record *record_at(const struct flowid_query *query, size_t number)
{
    return (const struct query_record *)query->records.data + number;
}

static inline size_t record_count(const struct flowid_query *query)
{
    return query->records.size / sizeof(struct query_record);
}

static inline bool query_has_times(const struct flowid_query *query)
{
    return query->times.first != INT64_MIN || query->times.last != INT64_MAX;
}

static inline bool query_has_time(const struct flowid_query *query, int64_t time)
{
    return !query || (time >= query->times.first && time <= query->times.last);
}

/* Keeps a copy for as long as the query lives. NULL if there is no memory. */
const char *query_keep_text(struct flowid_query *query, const char *text);

/* What the selectors of one record share while they are added. */
struct new_record {
    struct flowid_log_time time;
    enum flowid_log_timing timing;
    uint32_t number, group;
    uint32_t rank; /* from 1 if the captures are to decide among its readings */
    bool is_inferred;
};

/* These are false if there is no memory, or if the text is no expression. */
bool query_start_record(struct flowid_query *query, struct query_record origin, struct new_record *record);
bool query_add_flow(struct flowid_query *query, struct new_record *record, struct flowid_digest id,
                    const struct flowid_tuple *tuple, bool is_logged);
bool query_add_expression(struct flowid_query *query, struct new_record *record, const char *text,
                          struct flowid_problem *problem);

bool is_expression(const struct flowid_query *query, const char *text, struct flowid_problem *fault);

/* All the time that a selector's records name. It is empty if none names any. */
struct time_span selector_span(const struct selector *selector);

/* When a packet can match at all. */
struct time_span query_span(const struct flowid_query *query);

#endif
