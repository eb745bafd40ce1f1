/* What a search looks for. Give a query its settings, then its selectors, and then seal it. A sealed query
 * never changes, so any number of searches may share it. One with no selectors takes every packet. */
#ifndef FLOWID_QUERY_H
#define FLOWID_QUERY_H

#include <flowid/log.h>

enum {
    FLOWID_MAX_EXPRESSION_SIZE = 16 << 20,
    FLOWID_MAX_EXPRESSION_DEPTH = 64, /* of parentheses and "not" */
};

struct flowid_query;

/* `notes` may be NULL. It hears of records that cannot be read, and the like. NULL if there is no memory. */
FLOWID_API struct flowid_query *flowid_query_new(const struct flowid_notes *notes);
FLOWID_API void flowid_query_free(struct flowid_query *query);

/* Sets what the option of `flowid extract` by that name does: seed, hash-key, window, after, before, zone,
 * year, date-order, proto, map, names and join; or, with a NULL value, strict, alerts and partial. The value
 * is copied. The problem says what the setting takes. */
FLOWID_API bool flowid_query_set(struct flowid_query *query, const char *name, const char *value,
                                 struct flowid_problem *problem);

/* A packet matches if any selector takes it. `tag` is the caller's own, and comes back with each match.
 * Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_query_add_id(struct flowid_query *query, const struct flowid_digest *id,
                                                 uint64_t tag);
FLOWID_API enum flowid_error flowid_query_add_hash(struct flowid_query *query, int64_t hash, uint64_t tag);

/* The record that flowid_log_next() has just given, with its candidates and its time. */
FLOWID_API bool flowid_query_add_record(struct flowid_query *query, const struct flowid_log *log,
                                        const struct flowid_log_record *record, uint64_t tag,
                                        struct flowid_problem *problem);

/* Every record of a log or a folder of logs. Unless a seed was set, a log may tell its own. */
FLOWID_API bool flowid_query_add_log(struct flowid_query *query, const char *path, uint64_t tag,
                                     struct flowid_problem *problem);

/* An expression, such as "host 192.0.2.1 and port 53". The problem has the place, and what was expected. */
FLOWID_API bool flowid_query_add_expression(struct flowid_query *query, const char *text, uint64_t tag,
                                            struct flowid_problem *problem);

/* An expression that every match must meet too. */
FLOWID_API bool flowid_query_narrow(struct flowid_query *query, const char *text,
                                    struct flowid_problem *problem);

/* What a user pasted: an ID, a flow hash, an expression, an address, a tuple, or lines of a log. */
FLOWID_API bool flowid_query_add_text(struct flowid_query *query, const char *text, uint64_t tag,
                                      struct flowid_problem *problem);

FLOWID_API bool flowid_query_seal(struct flowid_query *query, struct flowid_problem *problem);

/* That which a sealed query makes IDs with. */
FLOWID_API uint16_t flowid_query_seed(const struct flowid_query *query);

#endif
