/* Finds the selectors that a packet has, and keeps those that want it at its time. */
#include "query/matcher.h"

#include <stdlib.h>

struct query_matcher {
    const struct flowid_query *query;
    struct flowid_matcher *keys; /* NULL if the query has no IDs or hashes */
    struct selector_hit hits[MATCHED_AT_ONCE * MAX_HITS_OF_A_PACKET];
};

struct query_matcher *query_matcher_new(const struct flowid_query *query)
{
    struct query_matcher *matcher = malloc(sizeof *matcher);
    struct flowid_selection *selection = query ? query->selection : NULL;

    if (!matcher)
        return NULL;
    matcher->query = query;
    matcher->keys = selection ? flowid_matcher_new(selection) : NULL;
    if (matcher->keys || !selection)
        return matcher;
    free(matcher);
    return NULL;
}

void query_matcher_free(struct query_matcher *matcher)
{
    if (matcher)
        flowid_matcher_free(matcher->keys);
    free(matcher);
}

static inline bool is_eligible(const struct flowid_query *query, const struct flowid_record *record,
                               const struct flowid_packet *packet, bool settled,
                               struct flowid_search_stats *stats)
{
    if (record->kind != FLOWID_RECORD_FRAME || (packet->is_fragment && !settled))
        return false;
    if (query_has_time(query, record->frame.time))
        return true;
    stats->outside_times++;
    return false;
}

struct selector_hits query_match(struct query_matcher *matcher, const struct flowid_record *records,
                                 const struct flowid_packet *packets, size_t count, bool settled,
                                 struct flowid_search_stats *stats)
{
    const struct flowid_query *query = matcher->query;
    struct selector_hit *hits = matcher->hits;
    size_t found = matcher->keys ? matcher_find(matcher->keys, packets, count, hits) : 0, kept = 0;

    if (!query || !query->selects) {
        for (uint32_t i = 0; i < count; i++) {
            hits[kept] = (struct selector_hit){i, EVERY_PACKET};
            kept += is_eligible(query, &records[i], &packets[i], settled, stats);
        }
    }
    for (size_t at = 0, end; at < found; at = end) {
        uint32_t packet = hits[at].packet;
        int64_t time = records[packet].frame.time;
        size_t kept_before = kept;
        for (end = at; end < found && hits[end].packet == packet;)
            end++;
        if (!is_eligible(query, &records[packet], &packets[packet], settled, stats))
            continue;
        for (; at < end; at++)
            if (!query->window ||
                timeline_covers(&selector_at(query, hits[at].selector)->timeline, time, query->window))
                hits[kept++] = hits[at];
        stats->outside_window += kept == kept_before;
    }
    return (struct selector_hits){hits, kept};
}
