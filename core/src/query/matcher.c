/* Finds the selectors that a packet has, and keeps those that want it at its time. */
#include "query/matcher.h"

#include "query/evaluate.h"

#include <stdlib.h>

struct query_matcher {
    const struct flowid_query *query;
    const bool *is_left_out;
    struct flowid_matcher *keys, *term_ids; /* NULL if the query has none */
    struct buffer hits;
    struct selector_hit key_hits[MATCHED_AT_ONCE * MAX_HITS_OF_A_PACKET],
        id_hits[MATCHED_AT_ONCE * FLOWID_MAX_PACKET_IDS];
};

struct query_matcher *query_matcher_new(const struct flowid_query *query, const bool *is_left_out)
{
    struct query_matcher *matcher = malloc(sizeof *matcher);
    bool has_keys = query && query->id_count + query->hash_count, has_term_ids = query && query->term_ids;

    if (!matcher)
        return NULL;
    matcher->query = query;
    matcher->is_left_out = is_left_out;
    matcher->hits = (struct buffer){0};
    matcher->keys = has_keys ? flowid_matcher_new(query->selection) : NULL;
    matcher->term_ids = has_term_ids ? flowid_matcher_new(query->term_ids) : NULL;
    if (!matcher->keys == !has_keys && !matcher->term_ids == !has_term_ids &&
        buffer_reserve(&matcher->hits, MATCHED_AT_ONCE * sizeof(struct selector_hit)))
        return matcher;
    query_matcher_free(matcher);
    return NULL;
}

void query_matcher_free(struct query_matcher *matcher)
{
    if (!matcher)
        return;
    flowid_matcher_free(matcher->keys);
    flowid_matcher_free(matcher->term_ids);
    buffer_release(&matcher->hits);
    free(matcher);
}

static inline bool is_eligible(const struct decoded_frames *frames, size_t index)
{
    return frames->records[index].kind == FLOWID_RECORD_FRAME &&
           (frames->are_settled || !frames->packets[index].is_fragment);
}

/* Returns how many of a packet's hits stand. */
static size_t keep_wanted(const struct query_matcher *matcher, struct selector_hit *hits, size_t count,
                          const struct subject *subject, struct flowid_search_stats *stats)
{
    const struct flowid_query *query = matcher->query;
    size_t kept = 0, asked = 0;

    if (query->narrowing && !holds(node_at(&query->nodes, query->narrowing), subject)) {
        stats->outside_narrowing++;
        return 0;
    }
    for (size_t i = 0; query->selects && i < count; i++) {
        if (matcher->is_left_out && matcher->is_left_out[hits[i].selector])
            continue;
        asked++;
        if (!query->window ||
            timeline_covers(&selector_at(query, hits[i].selector)->timeline, subject->time, query->window))
            hits[kept++] = hits[i];
    }
    if (query->selects && !asked)
        return 0;
    if (!query_has_time(query, subject->time)) {
        stats->outside_times++;
        return 0;
    }
    stats->outside_window += query->selects && !kept;
    return query->selects ? kept : count;
}

static struct selector_hits take_all(struct query_matcher *matcher, const struct decoded_frames *frames,
                                     struct flowid_search_stats *stats)
{
    struct selector_hit *hits = (struct selector_hit *)matcher->hits.data;
    size_t kept = 0;

    for (uint32_t i = 0; i < frames->count; i++) {
        bool is_in_time = query_has_time(matcher->query, frames->records[i].frame.time);
        hits[kept] = (struct selector_hit){i, EVERY_PACKET};
        kept += is_eligible(frames, i) & is_in_time;
        stats->outside_times += !is_in_time && is_eligible(frames, i);
    }
    return (struct selector_hits){hits, kept};
}

struct selector_hits query_match(struct query_matcher *matcher, const struct decoded_frames *frames,
                                 struct flowid_search_stats *stats)
{
    const struct flowid_query *query = matcher->query;
    struct buffer *hits = &matcher->hits;

    if (!query || (!query->selects && !query->narrowing))
        return take_all(matcher, frames, stats);
    const struct selector_hit *key = matcher->key_hits, *id = matcher->id_hits;
    const struct selector_hit *keys_end =
        key +
        (matcher->keys ? matcher_find(matcher->keys, frames->packets, frames->count, matcher->key_hits) : 0);
    const struct selector_hit *ids_end =
        id + (matcher->term_ids
                  ? matcher_find(matcher->term_ids, frames->packets, frames->count, matcher->id_hits)
                  : 0);
    const struct node *expressions = node_at(&query->nodes, query->expressions);
    struct subject subject = {&query->nodes, .counts_quoted = !query->is_strict};
    const struct node *selecting = query->selects ? expressions : node_at(&query->nodes, query->narrowing);
    uint32_t sifted[MATCHED_AT_ONCE], *next = sifted;

    for (uint32_t i = 0; selecting && i < frames->count; i++)
        sifted[i] = i;
    const uint32_t *sifted_end =
        sifted + (selecting ? sift(selecting, &query->nodes, frames->packets, sifted, frames->count) : 0);
    for (hits->size = 0; next < sifted_end || key < keys_end;) {
        size_t start = hits->size;
        uint32_t i = next < sifted_end && (key == keys_end || *next <= key->packet) ? *next++ : key->packet;
        for (; key < keys_end && key->packet == i; key++)
            buffer_append(hits, key, sizeof *key);
        while (id < ids_end && id->packet < i)
            id++;
        subject.packet = &frames->packets[i];
        subject.vlans = &frames->vlans[i];
        subject.time = frames->records[i].frame.time;
        subject.ids = id;
        for (subject.id_count = 0; id + subject.id_count < ids_end && id[subject.id_count].packet == i;)
            subject.id_count++;
        if (expressions)
            find_parts_that_hold(expressions, &subject, i, hits);
        struct selector_hit *own = (struct selector_hit *)(hits->data + start);
        size_t count = (hits->size - start) / sizeof *own;
        if (!query->selects)
            own[count++] = (struct selector_hit){i, EVERY_PACKET};
        hits->size =
            start +
            (count && is_eligible(frames, i) ? keep_wanted(matcher, own, count, &subject, stats) : 0) *
                sizeof *own;
    }
    return (struct selector_hits){hits->failed ? NULL : (const struct selector_hit *)hits->data,
                                  hits->failed ? 0 : hits->size / sizeof(struct selector_hit)};
}
