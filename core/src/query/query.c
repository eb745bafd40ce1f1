/* Gathers a query's selectors, and settles the seed that they are made with. */
#include "query/query.h"
#include "id/siphash.h"
#include "query/shortlist.h"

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
    for (uint32_t i = 1; i <= query->nodes.size / sizeof(struct node); i++)
        shortlist_free(node_at(&query->nodes, i)->shortlist);
    flowid_selection_free(query->term_ids);
    zone_release(&query->zone);
    buffer_release(&query->nodes);
    buffer_release(&query->records);
    buffer_release(&query->readings);
    free(query);
}

const char *query_keep_text(struct flowid_query *query, const char *text)
{
    char *copy = buffer_reserve(&query->texts, sizeof copy) ? format_text("%s", text) : NULL;

    buffer_append(&query->texts, &copy, sizeof copy);
    return copy;
}

static struct flowid_selection *new_selection(const struct flowid_query *query)
{
    return flowid_selection_new(query->logs.seed, query->is_strict ? FLOWID_ID_LAYER : FLOWID_ID_ANY,
                                &query->hash_key);
}

/* Finds or adds it. A new one joins `*group`, or starts one if that is 0. NULL if there is no memory. */
static struct selector *add_selector(struct flowid_query *query, struct selector_key key, uint32_t *group)
{
    uint32_t number;

    if (!query->selection)
        query->selection = new_selection(query);
    if (!query->selection || !buffer_reserve(&query->selectors, sizeof(struct selector)) ||
        !selection_add(query->selection, &key, &number))
        return NULL;
    if (number == selector_count(query)) {
        query->selectors.size += sizeof(struct selector);
        *selector_at(query, number) = (struct selector){.group = *group ? *group : ++query->group_count};
        query->id_count += key.kind == SELECTOR_ID;
        query->hash_count += key.kind == SELECTOR_HASH;
    }
    *group = *group ? *group : selector_at(query, number)->group;
    return selector_at(query, number);
}

bool query_start_record(struct flowid_query *query, struct query_record origin, struct new_record *record)
{
    *record = (struct new_record){.number = (uint32_t)record_count(query)};
    query->selects = true;
    buffer_append(&query->records, &origin, sizeof origin);
    return !query->records.failed;
}

static bool link_record(struct flowid_query *query, const struct new_record *record,
                        struct selector *selector)
{
    if (!selector)
        return false;
    if (record->rank)
        buffer_append(
            &query->readings,
            &(struct reading){record->number, record->rank, (uint32_t)(selector - selector_at(query, 0))},
            sizeof(struct reading));
    selector->is_certain |= !record->rank;
    selector->is_inferred |= record->is_inferred;
    selector->has_clock |= record->timing != FLOWID_LOG_UNTIMED;
    return !query->readings.failed &&
           timeline_add(&selector->timeline, record->timing == FLOWID_LOG_TIMED ? &record->time : &all_time,
                        record->number);
}

static enum flowid_error add_key(struct flowid_query *query, struct selector_key key, uint64_t tag)
{
    struct new_record record;
    return query_start_record(query, (struct query_record){.tag = tag}, &record) &&
                   link_record(query, &record, add_selector(query, key, &record.group))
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

bool query_add_flow(struct flowid_query *query, struct new_record *record, struct flowid_digest id,
                    const struct flowid_tuple *tuple, bool is_logged)
{
    struct selector *selector = add_selector(query, (struct selector_key){.id = id}, &record->group);

    if (selector && tuple && !selector->timeline.has_time) {
        selector->tuple = *tuple;
        selector->has_tuple = true;
        selector->is_logged = is_logged;
        selector->seed = query->logs.seed;
    }
    return link_record(query, record, selector);
}

bool query_add_expression(struct flowid_query *query, struct new_record *record, const char *text,
                          struct flowid_problem *problem)
{
    struct selector_key key = {.kind = SELECTOR_EXPRESSION};
    size_t nodes_before = query->nodes.size;
    uint32_t root = parse_expression(&query->nodes, text, &query->zone, problem);

    if (!root)
        return false;
    for (uint8_t half = 0; half < 2; half++)
        store64(key.id.bytes + 8 * half,
                siphash13((const uint8_t[16]){half}, (const uint8_t *)text, strlen(text)), false);
    struct selector *selector = add_selector(query, key, &record->group);
    if (selector && selector->node) {
        query->nodes.size = nodes_before;
    } else if (selector) {
        selector->node = root;
        selector->text = query_keep_text(query, text);
    }
    return (selector && selector->text && link_record(query, record, selector)) || fail_for_memory(problem);
}

bool is_expression(const struct flowid_query *query, const char *text, struct flowid_problem *fault)
{
    struct buffer nodes = {0};
    bool is_one = parse_expression(&nodes, text, &query->zone, fault);

    buffer_release(&nodes);
    return is_one;
}

bool flowid_query_add_expression(struct flowid_query *query, const char *text, uint64_t tag,
                                 struct flowid_problem *problem)
{
    struct new_record record;
    return query_start_record(query, (struct query_record){.tag = tag}, &record)
               ? query_add_expression(query, &record, text, problem)
               : fail_for_memory(problem);
}

bool flowid_query_narrow(struct flowid_query *query, const char *text, struct flowid_problem *problem)
{
    uint32_t root = parse_expression(&query->nodes, text, &query->zone, problem);

    if (root && !query->narrowing &&
        !(query->narrowing = add_node(&query->nodes, (struct node){.term = TERM_AND})))
        return fail_for_memory(problem);
    if (root) {
        node_at(&query->nodes, root)->next = node_at(&query->nodes, query->narrowing)->child;
        node_at(&query->nodes, query->narrowing)->child = root;
    }
    return root;
}

/* Makes the selection anew, with the seed that has been settled on. */
static bool hash_again(struct flowid_query *query)
{
    struct flowid_query old = *query;
    const struct timeline_entry *entry;
    uint32_t *new_numbers = resize_array(NULL, selector_count(query) + 1, sizeof *new_numbers);
    bool is_done = new_numbers;

    query->selection = NULL;
    query->selectors = (struct buffer){0};
    query->id_count = query->hash_count = 0;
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
            selector->is_certain |= was->is_certain;
            selector->is_inferred |= was->is_inferred;
            selector->node = was->node;
            selector->text = was->text;
            new_numbers[i] = (uint32_t)(selector - selector_at(query, 0));
        }
    }
    for (size_t at = 0; is_done && at < query->readings.size; at += sizeof(struct reading)) {
        struct reading *reading = (struct reading *)(query->readings.data + at);
        reading->selector = new_numbers[reading->selector];
    }
    free(new_numbers);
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

/* Joins those that select into one "or", and readies every node for matching. */
static bool seal_expressions(struct flowid_query *query)
{
    enum {
        LONG_LIST = 6
    };
    struct buffer *nodes = &query->nodes;
    uint32_t first = 0;

    for (uint32_t i = 0; i < selector_count(query); i++) {
        /* A node of its own has the selector's number, since that of an ID has another. */
        uint32_t root = selector_at(query, i)->node;
        if (root)
            first = add_node(nodes, (struct node){TERM_AND, .child = root, .next = first, .selector = i});
    }
    query->expressions = first ? add_node(nodes, (struct node){TERM_OR, .child = first}) : 0;
    for (uint32_t i = 1; !nodes->failed && i <= nodes->size / sizeof(struct node); i++) {
        struct node *node = node_at(nodes, i);
        size_t parts = 0;
        if (node->term == TERM_ID &&
            !((query->term_ids || (query->term_ids = new_selection(query))) &&
              selection_add(query->term_ids, &(struct selector_key){.id = node->id}, &node->selector)))
            return false;
        FOR_EACH_CHILD (part, nodes, node)
            parts++;
        if (node->term == TERM_OR && parts >= LONG_LIST && !(node->shortlist = shortlist_new(nodes, node)))
            return false;
    }
    return !nodes->failed;
}

static bool settle_times(struct flowid_query *query, struct flowid_problem *problem)
{
    struct time_span moment;
    const char *fault;

    if (query->after && (fault = parse_moment(span_of_text(query->after), &query->zone, &moment)))
        return fail(problem, "--after \"%s\": %s", query->after, fault);
    query->times.first = query->after ? moment.first : INT64_MIN;
    if (query->before && (fault = parse_moment(span_of_text(query->before), &query->zone, &moment)))
        return fail(problem, "--before \"%s\": %s", query->before, fault);
    query->times.last = query->before && moment.last < INT64_MAX ? moment.last - 1 : INT64_MAX;
    return !span_is_empty(query->times) ||
           fail(problem, "--after is not earlier than --before, so no packet could be taken");
}

bool flowid_query_seal(struct flowid_query *query, struct flowid_problem *problem)
{
    if (query->is_sealed || !settle_times(query, problem))
        return query->is_sealed;
    if (!settle_seed(query) || !seal_expressions(query))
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
