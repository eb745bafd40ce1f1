/* Adds whole logs and pasted text to a query. */
#include "query/query.h"

struct adding {
    struct flowid_query *query;
    uint64_t tag;
    size_t first_selector; /* of the file that is being read */
};

static bool take_record(void *context, const struct log_walk *walk, const struct flowid_log_record *record,
                        struct flowid_problem *problem)
{
    const struct adding *adding = context;
    struct flowid_problem cause;

    return flowid_query_add_record(adding->query, walk->log, record, adding->tag, &cause) ||
           fail(problem, "%s: %s", walk->name, cause.text);
}

static void note_seed(void *context, const struct log_walk *walk)
{
    struct adding *adding = context;
    struct flowid_query *query = adding->query;

    if (query->seed_was_given)
        hint_at_seed(walk);
    for (size_t i = adding->first_selector; walk->has_seed && i < selector_count(query); i++) {
        struct selector *selector = selector_at(query, i);
        if (!selector->has_tuple || walk->seed == selector->seed)
            continue;
        /* A joined record's ID may be another log's, so it counts as logged too. */
        struct flowid_digest ours = flowid_community_id(&selector->tuple, selector->seed);
        if (selector->is_logged || memcmp(&ours, &selection_key(query->selection, i)->id, sizeof ours) != 0)
            selector->seed = walk->seed;
    }
    adding->first_selector = selector_count(query);
    if (!walk->has_seed)
        return;
    query->is_seed_contested |= query->seed_teller && query->told_seed != walk->seed;
    if (!query->seed_teller || (!query->told_seed && walk->seed)) {
        const char *name = query_keep_text(query, walk->name);
        query->seed_teller = name ? name : "a log";
        query->told_seed = walk->seed;
    }
}

bool flowid_query_add_log(struct flowid_query *query, const char *path, uint64_t tag,
                          struct flowid_problem *problem)
{
    struct adding adding = {query, tag, selector_count(query)};

    query->selects = true;
    return walk_logs(&query->logs, path, &(struct log_visitor){&adding, true, take_record, note_seed},
                     problem);
}

static bool is_hash(const char *text, int64_t *hash)
{
    struct flowid_span bare = trimmed(span_of_text(text));
    char copy[64] = "";

    memcpy(copy, bare.data, bare.size < sizeof copy ? bare.size : 0);
    return flowid_hash_parse(copy, hash) == FLOWID_OK;
}

bool flowid_query_add_text(struct flowid_query *query, const char *text, uint64_t tag,
                           struct flowid_problem *problem)
{
    struct adding adding = {query, tag, selector_count(query)};
    int64_t hash;

    query->selects = true;
    if (is_hash(text, &hash))
        return !flowid_query_add_hash(query, hash, tag) || fail_for_memory(problem);
    return walk_text(&query->logs, text, &(struct log_visitor){&adding, true, take_record, note_seed},
                     problem);
}
