/* Adds logs and pasted lines to a query. */
#include "query/from_logs.h"
#include "log/record/readings.h"
#include "log/record/record_times.h"

#include <inttypes.h>

struct adding {
    struct flowid_query *query;
    uint64_t tag;
    const char *source;    /* the name of the file that is being read, once it has had a record */
    size_t first_selector; /* of the file that is being read */
};

static bool add_readings(struct flowid_query *query, const struct partial_readings *readings,
                         struct new_record *record, struct flowid_problem *problem)
{
    char text[READING_TEXT_SIZE];

    record->is_inferred = true;
    for (const struct partial_reading *reading = readings->list; reading < readings->list + readings->count;
         reading++) {
        record->rank = 1 + reading->rank;
        if (!query_add_expression(query, record, format_reading(reading, text), problem))
            return false;
    }
    return true;
}

static bool add_record(struct flowid_query *query, const struct flowid_log *log,
                       const struct flowid_log_record *logged, struct query_record origin, bool takes_partial,
                       struct flowid_problem *problem)
{
    const struct flowid_tuple *candidates;
    size_t candidate_count = flowid_log_candidates(log, &candidates);
    struct partial_readings readings;
    struct new_record record;

    origin.line = logged->line;
    origin.signature =
        query->keeps_signatures && logged->signature ? query_keep_text(query, logged->signature) : NULL;
    bool is_added = query_start_record(query, origin, &record);
    if (is_added && log_expression(log) && is_expression(query, log_expression(log), problem)) {
        record.rank = 1;
        record.is_inferred = true;
        return query_add_expression(query, &record, log_expression(log), problem);
    }
    record.timing = flowid_log_time(log, &record.time);
    if (query->window && record.timing > FLOWID_LOG_TIMED)
        return fail(problem, "line %" PRIu64 ": its time names no %s, which --window needs: give %s",
                    logged->line, timing_lack(record.timing), timing_remedy(record.timing));
    query->untimed_records += record.timing != FLOWID_LOG_TIMED;
    readings.count = 0;
    if (takes_partial && !log_read_partially(log, &readings))
        candidate_count = 0;
    record.rank = readings.count > 0;
    for (size_t i = 0; is_added && logged->kind == FLOWID_LOG_FLOW && i < logged->id_count; i++) {
        record.group = logged->endpoints[0] ? record.group : 0;
        is_added = query_add_flow(query, &record, logged->ids[i],
                                  logged->has_tuple && logged->id_count == 1 ? &logged->tuple : NULL,
                                  logged->id_was_logged);
    }
    for (size_t i = 0; is_added && i < candidate_count; i++)
        is_added = query_add_flow(query, &record, flowid_community_id(&candidates[i], query->logs.seed),
                                  &candidates[i], false);
    return is_added ? add_readings(query, &readings, &record, problem) : fail_for_memory(problem);
}

bool flowid_query_add_record(struct flowid_query *query, const struct flowid_log *log,
                             const struct flowid_log_record *record, uint64_t tag,
                             struct flowid_problem *problem)
{
    return add_record(query, log, record, (struct query_record){.tag = tag}, query->logs.takes_partial,
                      problem);
}

static bool take_record(void *context, const struct log_walk *walk, const struct flowid_log_record *record,
                        struct flowid_problem *problem)
{
    struct adding *adding = context;
    struct flowid_problem cause;

    adding->source = adding->source ? adding->source : query_keep_text(adding->query, walk->name);
    return add_record(adding->query, walk->log, record,
                      (struct query_record){.tag = adding->tag, .source = adding->source},
                      walk->takes_partial, &cause) ||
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
    adding->source = NULL;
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
    struct adding adding = {query, tag, NULL, selector_count(query)};

    query->selects = true;
    return walk_logs(&query->logs, path, &(struct log_visitor){&adding, true, take_record, note_seed},
                     problem);
}

bool query_add_lines(struct flowid_query *query, const char *text, uint64_t tag,
                     struct flowid_problem *problem)
{
    struct adding adding = {query, tag, NULL, selector_count(query)};
    return walk_text(&query->logs, text, &(struct log_visitor){&adding, true, take_record, note_seed},
                     problem);
}
