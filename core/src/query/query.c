/* Gathers a query's selectors, and settles the seed that they are made with. */
#include "query/query.h"

#include <inttypes.h>
#include <stdlib.h>

static const struct flowid_log_time all_time = {INT64_MIN, INT64_MAX, 0};

struct flowid_query *flowid_query_new(const struct flowid_notes *notes)
{
    struct flowid_query *query = calloc(1, sizeof *query);

    if (query && notes)
        query->logs.notes = *notes;
    if (query)
        query->times = ALL_TIME;
    return query;
}

static void release_selectors(struct flowid_query *query)
{
    for (size_t i = 0; i < selector_count(query); i++)
        timeline_release(&selector_at(query, i)->timeline);
    buffer_release(&query->selectors);
    flowid_selection_free(query->selection);
}

void flowid_query_free(struct flowid_query *query)
{
    if (!query)
        return;
    release_selectors(query);
    log_settings_release(&query->logs);
    for (size_t i = 0; i < query->texts.size / sizeof(char *); i++)
        free(((char **)query->texts.data)[i]);
    buffer_release(&query->texts);
    buffer_release(&query->tags);
    free(query);
}

const char *query_keep_text(struct flowid_query *query, const char *text)
{
    char *copy = buffer_reserve(&query->texts, sizeof copy) ? format_text("%s", text) : NULL;

    buffer_append(&query->texts, &copy, sizeof copy);
    return copy;
}

/* Finds or adds it. A new one joins `*group`, or starts one if that is 0. NULL if there is no memory. */
static struct selector *add_selector(struct flowid_query *query, struct selector_key key, uint32_t *group)
{
    uint32_t number;

    if (!query->selection)
        query->selection = flowid_selection_new(
            query->logs.seed, query->is_strict ? FLOWID_ID_LAYER : FLOWID_ID_ANY, &query->hash_key);
    if (!query->selection || !buffer_reserve(&query->selectors, sizeof(struct selector)) ||
        !selection_add(query->selection, &key, &number))
        return NULL;
    if (number == selector_count(query)) {
        query->selectors.size += sizeof(struct selector);
        *selector_at(query, number) = (struct selector){.group = *group ? *group : ++query->group_count};
        query->hash_count += key.is_hash;
    }
    *group = *group ? *group : selector_at(query, number)->group;
    return selector_at(query, number);
}

/* Returns its number. A failure shows in the tags. */
static uint32_t add_record(struct flowid_query *query, uint64_t tag)
{
    query->selects = true;
    buffer_append(&query->tags, &tag, sizeof tag);
    return (uint32_t)(query->tags.size / sizeof tag - 1);
}

static enum flowid_error add_key(struct flowid_query *query, struct selector_key key, uint64_t tag)
{
    struct selector *selector = add_selector(query, key, &(uint32_t){0});
    return selector && timeline_add(&selector->timeline, &all_time, add_record(query, tag)) &&
                   !query->tags.failed
               ? FLOWID_OK
               : FLOWID_ERROR_MEMORY;
}

enum flowid_error flowid_query_add_id(struct flowid_query *query, const struct flowid_digest *id,
                                      uint64_t tag)
{
    query->has_given_ids = true;
    return add_key(query, (struct selector_key){.id = *id}, tag);
}

enum flowid_error flowid_query_add_hash(struct flowid_query *query, int64_t hash, uint64_t tag)
{
    return add_key(query, selector_of_hash(hash), tag);
}

/* What the selectors of one record of a log share. */
struct logged {
    struct flowid_log_time time;
    enum flowid_log_timing timing;
    uint32_t record, group;
};

static bool add_logged(struct flowid_query *query, struct logged *logged, struct flowid_digest id,
                       const struct flowid_tuple *tuple, bool is_logged)
{
    struct selector *selector = add_selector(query, (struct selector_key){.id = id}, &logged->group);

    if (!selector)
        return false;
    if (tuple && !selector->timeline.has_time) {
        selector->tuple = *tuple;
        selector->has_tuple = true;
        selector->is_logged = is_logged;
        selector->seed = query->logs.seed;
    }
    selector->has_clock |= logged->timing != FLOWID_LOG_UNTIMED;
    return timeline_add(&selector->timeline, logged->timing == FLOWID_LOG_TIMED ? &logged->time : &all_time,
                        logged->record);
}

bool flowid_query_add_record(struct flowid_query *query, const struct flowid_log *log,
                             const struct flowid_log_record *record, uint64_t tag,
                             struct flowid_problem *problem)
{
    struct logged logged = {.record = add_record(query, tag)};
    const struct flowid_tuple *candidates;
    size_t candidate_count = flowid_log_candidates(log, &candidates);
    bool is_added = !query->tags.failed;

    logged.timing = flowid_log_time(log, &logged.time);
    if (query->window && logged.timing > FLOWID_LOG_TIMED)
        return fail(problem, "line %" PRIu64 ": its time names no %s, which --window needs: give %s",
                    record->line, logged.timing == FLOWID_LOG_NEEDS_ZONE ? "zone" : "year",
                    logged.timing == FLOWID_LOG_NEEDS_ZONE ? "--zone UTC, or an offset such as --zone +02:00"
                                                           : "--year, and --zone if it names no zone either");
    query->untimed_records += logged.timing != FLOWID_LOG_TIMED;
    for (size_t i = 0; record->kind == FLOWID_LOG_FLOW && i < record->id_count; i++) {
        logged.group = 0;
        is_added &= add_logged(query, &logged, record->ids[i],
                               record->has_tuple && record->id_count == 1 ? &record->tuple : NULL,
                               record->id_was_logged);
    }
    for (size_t i = 0; i < candidate_count; i++)
        is_added &= add_logged(query, &logged, flowid_community_id(&candidates[i], query->logs.seed),
                               &candidates[i], false);
    return is_added || fail_for_memory(problem);
}

/* Makes the selection anew, with the seed that has been settled on. */
static bool hash_again(struct flowid_query *query)
{
    struct flowid_query old = *query;
    const struct timeline_entry *entry;
    bool is_done = true;

    query->selection = NULL;
    query->selectors = (struct buffer){0};
    query->hash_count = 0;
    for (size_t i = 0; is_done && i < selector_count(&old); i++) {
        struct selector *was = selector_at(&old, i);
        struct selector_key key = *selection_key(old.selection, i);
        if (was->has_tuple && was->seed != query->logs.seed)
            key.id = flowid_community_id(&was->tuple, query->logs.seed);
        struct selector *selector = add_selector(query, key, &was->group);
        is_done = selector;
        for (size_t n = 0; is_done && (entry = timeline_at_index(&was->timeline, n)); n++)
            is_done = timeline_add(&selector->timeline, &entry->time, entry->owner);
        if (is_done) {
            selector->has_clock |= was->has_clock;
            selector->has_tuple = was->has_tuple;
            selector->tuple = was->tuple;
        }
    }
    release_selectors(&old);
    return is_done;
}

/* An ID that was given by itself was made with the seed that was set, and has no tuple to hash again. */
static bool settle_seed(struct flowid_query *query)
{
    if (query->seed_was_given || !query->told_seed)
        return true;
    if (query->has_given_ids || query->is_seed_contested) {
        note(&query->logs.notes, FLOWID_NOTE_WARNING,
             "the IDs in %s were made with seed %u, but other selectors with another, so its records that "
             "have no tuple match nothing",
             query->seed_teller, query->told_seed);
    } else {
        note(&query->logs.notes, FLOWID_NOTE_INFO, "the IDs in %s were made with seed %u, so that is used",
             query->seed_teller, query->told_seed);
        query->logs.seed = query->told_seed;
    }
    return hash_again(query);
}

bool flowid_query_seal(struct flowid_query *query, struct flowid_problem *problem)
{
    if (query->times.first > query->times.last)
        return fail(problem, "--after is not earlier than --before, so no packet could be taken");
    if (!settle_seed(query))
        return fail_for_memory(problem);
    if (query->window && query->untimed_records)
        note(&query->logs.notes, FLOWID_NOTE_WARNING,
             "%" PRIu64 " record%s no time, so --window does not narrow %s", query->untimed_records,
             query->untimed_records == 1 ? " has" : "s have", query->untimed_records == 1 ? "it" : "them");
    for (size_t i = 0; query->window && i < selector_count(query); i++)
        timeline_seal(&selector_at(query, i)->timeline);
    return query->is_sealed = true;
}

uint16_t flowid_query_seed(const struct flowid_query *query)
{
    return query->logs.seed;
}

static struct time_span hull_of(const struct selector *selector, bool with_untimed)
{
    struct time_span span = EMPTY_SPAN;
    const struct timeline_entry *entry;

    for (size_t i = 0; (entry = timeline_at_index(&selector->timeline, i)); i++)
        if (with_untimed || entry->time.first != INT64_MIN)
            span_include(&span, (struct time_span){entry->time.first, entry->time.last});
    return span;
}

struct time_span selector_span(const struct selector *selector)
{
    return hull_of(selector, false);
}

struct time_span query_span(const struct flowid_query *query)
{
    struct time_span span = query->window && query->selects ? EMPTY_SPAN : ALL_TIME;

    for (size_t i = 0; query->window && i < selector_count(query); i++)
        span_include(&span, hull_of(selector_at(query, i), true));
    return span_common(span_widened(span, query->window), query->times);
}
