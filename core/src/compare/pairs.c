/* Makes a pair, and works out what was rewritten between its points. */
#include "compare/pairs.h"

#include <stdlib.h>

struct time_span span_at_a(const struct pairing *pairing, const struct connection *connection, size_t side)
{
    struct time_span span = EMPTY_SPAN;

    for (size_t i = 0; i < 2; i++) {
        int64_t time = clock_to_a(&pairing->clock, i ? connection->last : connection->first, side);
        span_include(&span, (struct time_span){time, time});
    }
    return span;
}

static bool openings_differ(const struct opening *a, const struct opening *b, size_t depth)
{
    depth = min_size(depth, min_size(opening_depth(a), opening_depth(b)));
    for (size_t i = 0; i < depth; i++)
        if ((a->size == b->size || min_size(a->size, b->size) >= prefix_size(i)) && a->sums[i] != b->sums[i])
            return true;
    return false;
}

bool streams_differ(const struct connection *a, const struct connection *b, bool is_reversed, size_t depth)
{
    return openings_differ(&a->ends[0].opening, &b->ends[is_reversed].opening, depth) ||
           openings_differ(&a->ends[1].opening, &b->ends[!is_reversed].opening, depth);
}

bool shares_endpoint(const struct connection *a, const struct connection *b, bool is_reversed)
{
    struct flowid_tuple at_a = a->tuple, at_b = is_reversed ? flowid_tuple_reversed(&b->tuple) : b->tuple;

    return (at_a.sport == at_b.sport && !memcmp(at_a.src, at_b.src, sizeof at_a.src)) ||
           (at_a.dport == at_b.dport && !memcmp(at_a.dst, at_b.dst, sizeof at_a.dst));
}

uint64_t lengths_key(const struct connection *connection)
{
    const struct end *ends = connection->ends;

    if (!connection->is_tcp)
        return mix(join_words(ends[0].first.length, ends[0].first.part), 0);
    return connection->is_opened ? mix(mix(join_words(ends[0].reached, ends[1].reached), 0), ends[1].has_isn)
                                 : 0;
}

/* Swaps the client and the server. */
static void turn(struct point *point, uint32_t number)
{
    struct connection *connection = connection_at(point, number);
    struct end client = connection->ends[1];

    connection->ends[1] = connection->ends[0];
    connection->ends[0] = client;
    connection->tuple = flowid_tuple_reversed(&connection->tuple);
    point->roles[number].is_turned = !point->roles[number].is_turned;
}

/* The point that missed the SYN, or else saw the connection later, knows less well who the client is. */
static size_t side_to_turn(const struct connection *a, const struct connection *b, int64_t offset)
{
    if (a->is_opened != b->is_opened)
        return a->is_opened ? POINT_B : POINT_A;
    return b->first - a->first >= offset ? POINT_B : POINT_A;
}

static bool same_timestamp(const struct sighting *a, const struct sighting *b)
{
    return a->has_timestamps && b->has_timestamps && a->tsval == b->tsval;
}

/* A firewall that leaves no number alone still passes windows on, and costs both directions the same hops. */
static bool looks_forwarded(const struct connection *a, const struct connection *b)
{
    const struct sighting *at_a[] = {&a->ends[0].first, &a->ends[1].first},
                          *at_b[] = {&b->ends[0].first, &b->ends[1].first};
    bool is_answered = a->ends[1].has_first && b->ends[1].has_first;
    bool has_two_clocks = at_a[0]->has_timestamps && at_b[0]->has_timestamps;
    int hops = at_a[0]->ttl - at_b[0]->ttl;

    if (at_a[0]->window != at_b[0]->window ||
        (is_answered && (at_a[1]->window != at_b[1]->window || at_b[1]->ttl - at_a[1]->ttl != hops)))
        return false;
    if (!hops)
        return !has_two_clocks && a->ends[0].name == b->ends[0].name;
    return !has_two_clocks || !memcmp(a->tuple.src, b->tuple.src, sizeof a->tuple.src) ||
           !memcmp(a->tuple.dst, b->tuple.dst, sizeof a->tuple.dst);
}

static void learn_rewriting(struct pair *pair, const struct connection *a, const struct connection *b,
                            const struct candidate *candidate)
{
    const struct sighting *at_a = &candidate->sightings[POINT_A], *at_b = &candidate->sightings[POINT_B];
    bool is_forwarded = candidate->is_same_packet;

    if (candidate->is_same_packet) {
        pair->shifts[at_a->direction] = at_b->seq - at_a->seq;
        pair->shifts[!at_a->direction] = at_b->ack - at_a->ack;
        pair->keeps_timestamps = same_timestamp(at_a, at_b);
    }
    for (size_t direction = 0; direction < 2; direction++) {
        const struct end *ends[] = {&a->ends[direction], &b->ends[direction]};
        pair->keeps_timestamps |= same_timestamp(&ends[0]->first, &ends[1]->first);
        if (ends[0]->has_isn && ends[1]->has_isn) {
            pair->shifts[direction] = ends[1]->isn - ends[0]->isn;
            is_forwarded |= !pair->shifts[direction];
        }
    }
    pair->is_proxied = !is_forwarded && !(a->ends[0].has_isn && b->ends[0].has_isn &&
                                          (pair->keeps_timestamps || looks_forwarded(a, b)));
}

void add_pair(struct pairing *pairing, const struct candidate *candidate)
{
    struct candidate aligned = *candidate;
    struct sighting *sightings = aligned.sightings;
    struct pair pair = {{sightings[POINT_A].connection, sightings[POINT_B].connection},
                        candidate->offset,
                        .evidence = (uint8_t)candidate->evidence};
    struct role *roles[] = {&pairing->points[POINT_A].roles[pair.connections[POINT_A]],
                            &pairing->points[POINT_B].roles[pair.connections[POINT_B]]};
    struct connection *a = connection_of(pairing, &pair, POINT_A),
                      *b = connection_of(pairing, &pair, POINT_B);

    if (roles[POINT_A]->pair || roles[POINT_B]->pair || !buffer_reserve(&pairing->pairs, sizeof pair))
        return;
    if (sightings[POINT_A].direction != sightings[POINT_B].direction) {
        size_t side = side_to_turn(a, b, candidate->offset);
        turn(&pairing->points[side], pair.connections[side]);
        sightings[side].direction = !sightings[side].direction;
    }
    if (a->is_tcp)
        learn_rewriting(&pair, a, b, &aligned);
    if (a->is_opened && b->is_opened)
        pair.offset = b->start - a->start;
    buffer_append(&pairing->pairs, &pair, sizeof pair);
    roles[POINT_A]->pair = roles[POINT_B]->pair = pair_count(pairing);
}

bool fit_clock(struct pairing *pairing)
{
    struct clock_sample *samples = resize_array(NULL, (size_t)pair_count(pairing) + 1, sizeof *samples);

    for (uint32_t i = 0; samples && i < pair_count(pairing); i++) {
        const struct pair *pair = pair_at(pairing, i);
        int64_t start = connection_of(pairing, pair, POINT_A)->first,
                start_of_b = bounded_time(connection_of(pairing, pair, POINT_B)->first - pair->offset);
        samples[i] = (struct clock_sample){start > start_of_b ? start : start_of_b, pair->offset};
    }
    bool is_done = samples && clock_fit(&pairing->clock, samples, pair_count(pairing));
    free(samples);
    return is_done && !pairing->pairs.failed;
}

/* Further apart than this, two packets are never matched. */
#define FAR_APART (10 * FLOWID_SECOND)

static bool is_off_the_clock(const struct pairing *pairing, const struct pair *pair)
{
    return !spans_overlap(
        span_widened(span_at_a(pairing, connection_of(pairing, pair, POINT_A), POINT_A), FAR_APART),
        span_at_a(pairing, connection_of(pairing, pair, POINT_B), POINT_B));
}

static int by_offset(const void *left, const void *right)
{
    const struct pair *a = left, *b = right;

    if (a->offset != b->offset)
        return a->offset < b->offset ? -1 : 1;
    return a->connections[POINT_A] < b->connections[POINT_A] ? -1 : 1;
}

/* Numbers the other pairs anew. */
static void remove_undone(struct pairing *pairing)
{
    uint32_t kept = 0;

    for (uint32_t i = 0; i < pair_count(pairing); i++) {
        struct pair pair = *pair_at(pairing, i);
        if (!pair.is_undone)
            *pair_at(pairing, kept++) = pair;
        for (size_t side = 0; side < 2; side++) {
            struct role *role = &pairing->points[side].roles[pair.connections[side]];
            role->pair = pair.is_undone ? 0 : kept;
            if (pair.is_undone && role->is_turned)
                turn(&pairing->points[side], pair.connections[side]);
        }
    }
    pairing->pairs.size = kept * sizeof(struct pair);
}

bool undo_stray_pairs(struct pairing *pairing)
{
    enum {
        FEWEST_TO_OUTVOTE_ONE = 3
    };
    uint32_t count = pair_count(pairing);
    bool has_strays = false;

    for (uint32_t i = 0; i < count && !has_strays; i++)
        has_strays = is_off_the_clock(pairing, pair_at(pairing, i));
    if (!has_strays || count < FEWEST_TO_OUTVOTE_ONE)
        return true;
    qsort(pairing->pairs.data, count, sizeof(struct pair), by_offset);
    for (uint32_t i = 0; i < count; i++) {
        struct pair *pair = pair_at(pairing, i);
        /* After a clock has stepped, several pairs have the new offset. */
        bool has_company = (i > 0 && pair[-1].offset >= pair->offset - FLOWID_SECOND) ||
                           (i + 1 < count && pair[1].offset <= pair->offset + FLOWID_SECOND);
        pair->is_undone = !has_company && pair->evidence != BY_TUPLE && is_off_the_clock(pairing, pair);
    }
    remove_undone(pairing);
    return fit_clock(pairing);
}

void rejoin_split_flows(struct pairing *pairing)
{
    for (size_t side = 0; side < 2; side++) {
        struct point *point = &pairing->points[side];
        for (uint32_t i = 0; i < connection_count(point); i++) {
            const struct connection *later = connection_at(point, i);
            if (point->roles[i].pair || later->is_tcp || !later->earlier ||
                !point->roles[later->earlier - 1].pair)
                continue;
            const struct pair *pair = pair_at(pairing, point->roles[later->earlier - 1].pair - 1);
            struct connection *whole = connection_of(pairing, pair, side);
            if (!spans_overlap(span_at_a(pairing, later, side),
                               span_widened(span_at_a(pairing, connection_of(pairing, pair, !side), !side),
                                            FLOWID_SECOND)))
                continue;
            bool is_turned = later->ends[0].name != whole->ends[0].name;
            point->roles[i].pair = point->roles[later->earlier - 1].pair;
            point->roles[i].is_turned = is_turned;
            whole->last = later->last;
            whole->is_selected |= later->is_selected;
            whole->ends[0].packets += later->ends[is_turned].packets;
            whole->ends[1].packets += later->ends[!is_turned].packets;
        }
    }
}
