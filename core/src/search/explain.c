/* Says where a search found its packets, and which selectors had none. */
#include "search/miss.h"

#include <inttypes.h>
#include <stdlib.h>

/* Packets that spread this much further than their records are likely of another connection. */
#define FAR_APART (15 * 60 * FLOWID_SECOND)

#define WARN(search, ...) note(&(search)->options.notes, FLOWID_NOTE_WARNING, __VA_ARGS__)
#define INFORM(search, ...) note(&(search)->options.notes, FLOWID_NOTE_INFO, __VA_ARGS__)

static double length_of(struct time_span span)
{
    return span_is_empty(span) ? 0 : (double)span.last - (double)span.first;
}

static void warn_of_reused_tuples(const struct flowid_search *search)
{
    const struct flowid_query *query = search->query;
    char id[FLOWID_ID_TEXT_SIZE], first[TIME_TEXT_SIZE], last[TIME_TEXT_SIZE];
    size_t count = 0, example = 0;

    for (size_t i = 0; !query->window && i < selector_count(query); i++)
        if (selector_at(query, i)->has_clock && !selector_at(query, i)->node &&
            length_of(search->found[i]) >
                length_of(selector_span(selector_at(query, i))) + (double)FAR_APART &&
            !count++)
            example = i;
    if (count)
        WARN(search,
             "the packets of %zu flow%s lie far apart in time, and may be of several connections: %s has "
             "some at "
             "%s and at %s. --window 60 takes only those near a record's time",
             count, plural(count),
             flowid_id_format(&selection_key(query->selection, example)->id, FLOWID_BASE64, id),
             format_time(search->found[example].first, first),
             format_time(search->found[example].last, last));
}

static void name_miss(const struct flowid_search *search, size_t number)
{
    const struct selector *selector = selector_at(search->query, number);
    const struct query_record *record =
        record_at(search->query, timeline_at_index(&selector->timeline, 0)->owner);
    const struct selector_key *key = selection_key(search->query->selection, number);
    char id[FLOWID_ID_TEXT_SIZE];

    if (key->kind == SELECTOR_HASH)
        INFORM(search, "no packet for the flow hash %" PRId64, (int64_t)load_le64(key->hash));
    else if (record->source)
        INFORM(search, "no packet for line %" PRIu64 " of %s: %s", record->line, record->source,
               selector->node ? selector->text : flowid_id_format(&key->id, FLOWID_BASE64, id));
    else
        INFORM(search, "no packet for %s",
               selector->node ? selector->text : flowid_id_format(&key->id, FLOWID_BASE64, id));
}

/* The candidates of one record count as one. */
static void count_misses(const struct flowid_search *search)
{
    const struct flowid_query *query = search->query;
    enum {
        IS_COUNTED = 1,
        IS_FOUND = 2,
        SHOWN_MISSES = 10,
    };
    uint8_t *groups = calloc(query->group_count + 1, 1);
    size_t count = 0, missed = 0;

    for (size_t i = 0; groups && i < selector_count(query); i++)
        groups[selector_at(query, i)->group] |= span_is_empty(search->found[i]) ? 0 : IS_FOUND;
    for (size_t i = 0; groups && i < selector_count(query); i++) {
        uint8_t *group = &groups[selector_at(query, i)->group];
        if (*group & IS_COUNTED || (search->is_left_out && search->is_left_out[i]))
            continue;
        count++;
        if (!*group && missed++ < SHOWN_MISSES)
            name_miss(search, i);
        *group |= IS_COUNTED;
    }
    free(groups);
    if (missed)
        INFORM(search, "%zu of %zu selectors matched nothing", missed, count);
}

void flowid_search_explain(struct flowid_search *search)
{
    const struct flowid_search_stats *stats = flowid_search_stats(search);

    if (!stats->matches) {
        explain_miss(search);
        return;
    }
    tally_report(&search->tally, &search->options.notes);
    if (stats->duplicates)
        INFORM(search, "%" PRIu64 " duplicate%s left out", stats->duplicates, plural(stats->duplicates));
    warn_of_reused_tuples(search);
    count_misses(search);
    if (stats->outside_window)
        INFORM(search, "%" PRIu64 " more packet%s of these flows lay outside the window",
               stats->outside_window, plural(stats->outside_window));
}
