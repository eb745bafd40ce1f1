/* Says what a search did not find, and what to try. */
#include "search/search.h"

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
        if (selector_at(query, i)->has_clock &&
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

/* The candidates of one record count as one. */
static void count_misses(const struct flowid_search *search)
{
    const struct flowid_query *query = search->query;
    enum {
        IS_COUNTED = 1,
        IS_FOUND = 2
    };
    uint8_t *groups = calloc(query->group_count + 1, 1);
    size_t count = 0, found = 0;

    for (size_t i = 0; groups && i < selector_count(query); i++) {
        uint8_t *group = &groups[selector_at(query, i)->group];
        bool is_found = !span_is_empty(search->found[i]);
        count += !*group;
        found += is_found && !(*group & IS_FOUND);
        *group |= IS_COUNTED | (is_found ? IS_FOUND : 0);
    }
    free(groups);
    if (found < count)
        INFORM(search, "%zu of %zu selectors matched nothing", count - found, count);
}

static void warn_of_undecoded(const struct flowid_search *search, const struct flowid_search_stats *stats)
{
    char names[COUNT_OF(stats->unsupported) * (FLOWID_OBSTACLE_TEXT_SIZE + 2)] = "", *at = names;

    for (size_t i = 0; i < COUNT_OF(stats->unsupported) && stats->unsupported[i].kind; i++) {
        at = copy_text(at, i ? ", " : "");
        at += strlen(flowid_obstacle_format(stats->unsupported[i], at));
    }
    if (stats->undecoded)
        WARN(search,
             "nothing matched, but %" PRIu64
             " frame%s could not be decoded (%s), and the flow may be among them. "
             "Wireshark may see further: try flowid-show --whole, or tshark -Y 'flowid.any == \"ID\"'",
             stats->undecoded, plural(stats->undecoded), names);
}

void flowid_search_explain(struct flowid_search *search)
{
    const struct flowid_search_stats *stats = flowid_search_stats(search);
    const struct flowid_query *query = search->query;
    bool lay_outside = stats->outside_window || stats->outside_times;

    warn_of_reused_tuples(search);
    if (stats->matches) {
        count_misses(search);
        if (stats->outside_window)
            INFORM(search, "%" PRIu64 " more packet%s of these flows lay outside the window",
                   stats->outside_window, plural(stats->outside_window));
        return;
    }
    /* Packets that were found at another time explain the miss better. */
    if (!lay_outside)
        warn_of_undecoded(search, stats);
    if (query->window || query->times.first != INT64_MIN || query->times.last != INT64_MAX)
        WARN(search, "nothing matched %s. Check the zone and the capture's clock, or leave %s out",
             query->window ? "near the records' times" : "in that time",
             query->window ? "--window" : "--after and --before");
    if (!lay_outside && selector_count(query) > query->hash_count)
        WARN(
            search,
            "nothing matched. IDs were made with seed %u: if your monitor has another, give it with --seed%s",
            query->logs.seed, query->is_strict ? ", or try without --strict" : "");
    if (!lay_outside && query->hash_count)
        WARN(search,
             "no flow hash matched. If it was made with a key or seed of its own, give that with --hash-key");
}
