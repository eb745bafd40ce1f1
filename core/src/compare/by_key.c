/* Tries one kind of key after another, the surest first.
 *
 * A round puts the keys of the unpaired connections' first packets in a table. One capture may start in the
 * middle of a connection, or lack its first packet, so most rounds then look up every packet of the unpaired
 * ones. A key that two connections of one point have counts for nothing. A key that strangers may share by
 * chance must also fit the clocks' offset, or be one of several that agree on an offset. */
#include "compare/by_key.h"

#include "support/table.h"

#include <stdlib.h>

#define SEVERAL UINT32_MAX

/* How far a candidate may be off the clock. The longer leaves time to send a packet again. */
#define SHORT_TOLERANCE (FLOWID_SECOND / 10)
#define LONG_TOLERANCE (2 * FLOWID_SECOND)

enum strength {
    PROOF,    /* too many random bits for chance */
    LIKENESS, /* strangers seldom share it at the same time */
    HINT,     /* so few bits that most of its candidates must agree with the clock */
};

struct key_source {
    const struct sighting *packet;
    const struct connection *connection; /* these two are NULL unless the packet is its sender's first */
    const struct end *end;
    size_t prefix;
};

struct round {
    uint64_t (*key_of)(struct key_source source); /* 0 is no key */
    enum evidence evidence;
    enum strength strength;
    bool looks_at_all; /* packets */
    size_t prefix;
};

static uint64_t sequence_key(struct key_source source)
{
    const struct sighting *packet = source.packet;

    if (packet->kind != SIGHTING_SEGMENT || !packet->seq)
        return 0;
    /* The 32 bits of a SYN alone would be shared by chance. */
    uint32_t more = packet->flags & TCP_ACK  ? packet->ack
                    : packet->has_timestamps ? packet->tsval
                                             : packet->ip_id;
    return more ? mix(mix(join_words(packet->seq, more), 0), packet->flags | TCP_FIN) : 0;
}

static uint64_t tuple_and_packet_key(struct key_source source)
{
    const struct sighting *packet = source.packet;

    if (packet->kind == SIGHTING_SEGMENT)
        return packet->seq || packet->ack
                   ? mix(mix(source.end->name, join_words(packet->seq, packet->ack)), packet->flags)
                   : 0;
    return packet->ip_id && packet->depth
               ? mix(mix(source.end->name, packet->sums[0]), join_words(packet->ip_id, packet->length))
               : 0;
}

static uint64_t timestamps_key(struct key_source source)
{
    const struct sighting *packet = source.packet;

    return packet->has_timestamps && packet->tsecr ? mix(mix(join_words(packet->tsval, packet->tsecr), 0),
                                                         join_words(packet->length, packet->flags))
                                                   : 0;
}

static uint64_t payload_key(struct key_source source)
{
    const struct sighting *packet = source.packet;
    const struct end *end = source.end;
    size_t prefix = source.prefix;

    if (packet->kind == SIGHTING_DATAGRAM)
        return packet->depth > prefix && packet->sums[prefix]
                   ? mix(join_words(packet->sums[prefix], packet->length), 0)
                   : 0;
    return end && end->opening.size && opening_depth(&end->opening) > prefix
               ? mix(mix(end->opening.sums[prefix], 0), min_size(end->opening.size, prefix_size(prefix)))
               : 0;
}

static uint64_t tuple_key(struct key_source source)
{
    return source.end->name;
}

static uint64_t ip_id_key(struct key_source source)
{
    const struct sighting *packet = source.packet;

    return packet->ip_id ? mix(join_words((uint32_t)packet->ip_id << 16 | packet->flags, packet->length), 0)
                         : 0;
}

static uint64_t sizes_key(struct key_source source)
{
    return source.connection->is_tcp && source.end == source.connection->ends && source.end->reached
               ? lengths_key(source.connection)
               : 0;
}

static const struct round rounds[] = {
    {tuple_and_packet_key, BY_TUPLE, PROOF, false, 0}, {sequence_key, BY_SEQUENCE, PROOF, false, 0},
    {sequence_key, BY_SEQUENCE, PROOF, true, 0},       {timestamps_key, BY_TIMESTAMPS, PROOF, true, 0},
    {payload_key, BY_PAYLOAD, LIKENESS, true, 3},      {payload_key, BY_PAYLOAD, LIKENESS, true, 2},
    {payload_key, BY_PAYLOAD, LIKENESS, true, 1},      {tuple_key, BY_TUPLE, LIKENESS, false, 0},
    {payload_key, BY_PAYLOAD, LIKENESS, true, 0},      {ip_id_key, BY_IP_ID, HINT, false, 0},
    {sizes_key, BY_LENGTHS, HINT, false, 0},
};

struct holders {
    uint64_t key;
    uint32_t connections[2]; /* by point: 1 + its number, 0, or SEVERAL */
    uint32_t packets[2];     /* the direction of a first packet, or 2 + a place in `found` */
};

struct finder {
    struct pairing *pairing;
    const struct round *round;
    struct table keys;
    struct buffer found;      /* struct sighting */
    struct buffer candidates; /* struct candidate, while they wait for the clock */
    struct spool
        leftovers[2]; /* fewer packets than the points have, with all those of unpaired connections */
    bool has_leftovers[2], has_failed;
    int64_t tolerance; /* for a candidate that has only its key to show */
};

/* Returns whether it is the first to hold the key at its point. */
static bool hold(struct holders *holders, size_t side, uint32_t connection)
{
    uint32_t *holder = &holders->connections[side], before = *holder;

    *holder = !before || before == connection + 1 ? connection + 1 : SEVERAL;
    return !before;
}

/* Paired connections add no keys, but make those that they share worthless. */
static void enter_first_packets(struct finder *finder, size_t side, bool of_paired)
{
    const struct point *point = &finder->pairing->points[side];

    for (uint32_t i = 0; i < connection_count(point); i++) {
        for (uint32_t direction = 0; direction < 2 && (point->roles[i].pair != 0) == of_paired; direction++) {
            const struct connection *connection = connection_at(point, i);
            const struct end *end = &connection->ends[direction];
            uint64_t key = end->has_first ? finder->round->key_of((struct key_source){
                                                &end->first, connection, end, finder->round->prefix})
                                          : 0;
            if (!key)
                continue;
            struct holders *holders =
                of_paired ? table_find(&finder->keys, &key) : table_add(&finder->keys, &key, NULL);
            finder->has_failed |= !holders && !of_paired;
            if (holders && of_paired)
                holders->connections[side] = SEVERAL;
            else if (holders && hold(holders, side, i))
                holders->packets[side] = direction;
        }
    }
}

static void look_at_all_packets(struct finder *finder, size_t side)
{
    struct point *point = &finder->pairing->points[side];
    struct spool_reader reader = {.spool =
                                      finder->has_leftovers[side] ? &finder->leftovers[side] : &point->spool};
    struct spool fewer = {0};
    uint64_t unpaired = 0;

    for (uint32_t i = 0; i < connection_count(point); i++)
        if (!point->roles[i].pair)
            unpaired += connection_at(point, i)->ends[0].packets + connection_at(point, i)->ends[1].packets;
    bool narrows = unpaired < reader.spool->count / 4;
    for (const struct sighting *packet; (packet = spool_next(&reader));) {
        if (packet->kind > SIGHTING_DATAGRAM || packet->copy || point->roles[packet->connection].pair)
            continue;
        if (narrows)
            spool_add(&fewer, packet);
        uint64_t key = finder->round->key_of((struct key_source){packet, .prefix = finder->round->prefix});
        struct holders *holders = key ? table_find(&finder->keys, &key) : NULL;
        if (holders && hold(holders, side, packet->connection)) {
            holders->packets[side] = (uint32_t)(2 + finder->found.size / sizeof *packet);
            buffer_append(&finder->found, packet, sizeof *packet);
        }
    }
    point->spool.error = reader.spool->error  ? reader.spool->error
                         : point->spool.error ? point->spool.error
                                              : fewer.error;
    if (narrows) {
        spool_release(&finder->leftovers[side]);
        finder->leftovers[side] = fewer;
        finder->has_leftovers[side] = true;
    }
}

static struct connection *connection_in(const struct finder *finder, const struct candidate *candidate,
                                        size_t side)
{
    return connection_at(&finder->pairing->points[side], candidate->sightings[side].connection);
}

static bool is_reversed_in(const struct candidate *candidate)
{
    return candidate->sightings[POINT_A].direction != candidate->sightings[POINT_B].direction;
}

/* False if the key is not one connection's at each point, or if something else tells the two apart. */
static bool make_candidate(const struct finder *finder, const struct holders *holders,
                           struct candidate *candidate)
{
    const struct round *round = finder->round;
    struct sighting *sightings = candidate->sightings;
    int64_t times[2];

    for (size_t side = 0; side < 2; side++) {
        const struct point *point = &finder->pairing->points[side];
        uint32_t number = holders->connections[side] - 1, packet = holders->packets[side];
        if (number >= connection_count(point) || point->roles[number].pair)
            return false;
        const struct end *ends = connection_at(point, number)->ends;
        sightings[side] =
            packet < 2 ? ends[packet].first : ((const struct sighting *)finder->found.data)[packet - 2];
        bool is_stream = round->evidence == BY_PAYLOAD && sightings[side].kind == SIGHTING_SEGMENT;
        times[side] = is_stream ? ends[sightings[side].direction].payload_time : sightings[side].time;
    }
    const struct connection *a = connection_in(finder, candidate, POINT_A),
                            *b = connection_in(finder, candidate, POINT_B);
    bool is_reversed = is_reversed_in(candidate);
    candidate->offset = round->evidence == BY_LENGTHS ? b->start - a->start : times[POINT_B] - times[POINT_A];
    candidate->evidence = a->ends[0].name == b->ends[is_reversed].name ? BY_TUPLE : round->evidence;
    candidate->is_same_packet = round->strength == PROOF || round->evidence == BY_IP_ID;
    if (sightings[POINT_A].kind != sightings[POINT_B].kind ||
        flowid_proto_is_icmp(a->tuple.proto) != flowid_proto_is_icmp(b->tuple.proto) ||
        (is_reversed && ((a->is_opened && b->is_opened) || flowid_proto_is_icmp(a->tuple.proto))))
        return false;
    if (!a->is_tcp)
        return round->key_of == tuple_key || same_payload(&sightings[POINT_A], &sightings[POINT_B]);
    /* A NAT rewrites addresses in the streams of FTP and SIP, but not in their first 16 bytes. */
    return !streams_differ(a, b, is_reversed, round->strength == PROOF ? 2 : PREFIX_COUNT);
}

static bool has_same_ip_id(const struct candidate *candidate)
{
    const struct sighting *sightings = candidate->sightings;

    return sightings[POINT_A].ip_id && sightings[POINT_A].ip_id == sightings[POINT_B].ip_id;
}

/* Strangers may share a banner or a query, but seldom both what was asked and what was answered. An echo's
 * answer adds nothing. */
static bool has_same_dialogue(const struct connection *a, const struct connection *b, bool is_reversed)
{
    for (size_t direction = 0; direction < 2; direction++) {
        const struct end *at_a = &a->ends[direction], *at_b = &b->ends[direction != is_reversed];
        /* Streams that differ make no candidate. */
        if (!at_a->has_payload || !at_b->has_payload ||
            (!a->is_tcp && !same_payload(&at_a->first, &at_b->first)))
            return false;
    }
    return !flowid_proto_is_icmp(a->tuple.proto);
}

/* With too few candidates to agree, one needs its IP ID, or clocks that are set alike and a second likeness.
 */
static bool is_vouched_for(const struct finder *finder, const struct candidate *candidate)
{
    const struct connection *a = connection_in(finder, candidate, POINT_A),
                            *b = connection_in(finder, candidate, POINT_B);

    if (finder->round->strength != LIKENESS)
        return false;
    return has_same_ip_id(candidate) || (llabs(candidate->offset) <= LONG_TOLERANCE &&
                                         (shares_endpoint(a, b, is_reversed_in(candidate)) ||
                                          has_same_dialogue(a, b, is_reversed_in(candidate))));
}

/* Sets the clock, if enough candidates agree on an offset. */
static bool vote_on_clock(struct finder *finder, const struct candidate *candidates, size_t count)
{
    enum {
        QUORUM = 5 /* both ends of a connection may vote, so this is three connections */
    };
    struct clock_sample *samples = resize_array(NULL, count, sizeof *samples);
    size_t best = 0, best_count = 0;

    if (!samples)
        return false;
    for (size_t i = 0; i < count; i++)
        samples[i] = (struct clock_sample){candidates[i].sightings[POINT_A].time, candidates[i].offset};
    sort_by_offset(samples, count);
    for (size_t first = 0, last = 0; last < count; last++) {
        while (samples[last].offset - samples[first].offset > SHORT_TOLERANCE)
            first++;
        if (last - first >= best_count) {
            best = first;
            best_count = last - first + 1;
        }
    }
    if (best_count < QUORUM || best_count * 3 <= count) {
        best = best_count = 0;
        for (size_t i = 0; i < count; i++)
            if (is_vouched_for(finder, &candidates[i]))
                samples[best_count++] =
                    (struct clock_sample){candidates[i].sightings[POINT_A].time, candidates[i].offset};
        best_count = best_count * 2 > count ? best_count : 0;
    }
    bool is_done = clock_fit(&finder->pairing->clock, samples + best, best_count);
    free(samples);
    return is_done;
}

/* Allows a few times what the first packets of most pairs are off the clock. False if there is no memory. */
static bool measure_tolerance(struct finder *finder)
{
    const struct pairing *pairing = finder->pairing;
    struct clock_sample *samples = resize_array(NULL, 2 * (size_t)pair_count(pairing) + 1, sizeof *samples);
    size_t count = 0;

    if (!samples)
        return false;
    for (uint32_t i = 0; i < pair_count(pairing); i++) {
        for (size_t direction = 0; direction < 2; direction++) {
            const struct end *a = &connection_of(pairing, pair_at(pairing, i), POINT_A)->ends[direction],
                             *b = &connection_of(pairing, pair_at(pairing, i), POINT_B)->ends[direction];
            int64_t off = llabs(clock_to_a(&pairing->clock, b->first.time, true) - a->first.time);
            if (a->has_first && b->has_first && off <= LONG_TOLERANCE)
                samples[count++] = (struct clock_sample){0, off};
        }
    }
    sort_by_offset(samples, count);
    finder->tolerance = count ? SHORT_TOLERANCE + 4 * samples[count * 9 / 10].offset : LONG_TOLERANCE;
    free(samples);
    return true;
}

static bool fits_clock(const struct finder *finder, struct candidate *candidate)
{
    const struct pairing *pairing = finder->pairing;
    const struct connection *a = connection_in(finder, candidate, POINT_A),
                            *b = connection_in(finder, candidate, POINT_B);
    const struct sighting *at_a = &candidate->sightings[POINT_A], *at_b = &candidate->sightings[POINT_B];
    int64_t offset = clock_offset(&pairing->clock, at_a->time, false),
            off = llabs(candidate->offset - offset);

    if (finder->round->strength == HINT)
        return off <= SHORT_TOLERANCE;
    bool are_opened = a->is_opened && b->is_opened;
    bool has_more_in_common = candidate->evidence == BY_TUPLE || has_same_ip_id(candidate);
    bool is_resent =
        a->ends[at_a->direction].has_resent_payload || b->ends[at_b->direction].has_resent_payload;
    int64_t tolerance = finder->tolerance + clock_doubt(&pairing->clock, at_a->time);
    /* A proxy holds data back until its own connection is open. */
    bool is_on_time = off <= tolerance || (are_opened && llabs(b->first - a->first - offset) <= tolerance);
    if (off <= LONG_TOLERANCE &&
        (is_on_time || has_more_in_common || is_resent || has_same_dialogue(a, b, is_reversed_in(candidate))))
        return true;
    /* A tuple, or a datagram that is sent again and again, may first be seen at any time. Echoes are
     * numbered. */
    bool may_repeat = !flowid_proto_is_icmp(a->tuple.proto) &&
                      (is_resent || shares_endpoint(a, b, is_reversed_in(candidate)));
    candidate->offset = offset;
    return !are_opened && (has_more_in_common || may_repeat) &&
           spans_overlap(span_at_a(pairing, a, POINT_A), span_at_a(pairing, b, POINT_B));
}

static bool judge_candidates(struct finder *finder)
{
    struct pairing *pairing = finder->pairing;
    struct candidate *candidates = (struct candidate *)finder->candidates.data;
    size_t count = finder->candidates.size / sizeof *candidates, kept = 0;

    if (!count)
        return true;
    if (!fit_clock(pairing) || (!pairing->clock.count && !vote_on_clock(finder, candidates, count)) ||
        !measure_tolerance(finder))
        return false;
    for (size_t i = 0; pairing->clock.count && i < count; i++)
        if (fits_clock(finder, &candidates[i]))
            candidates[kept++] = candidates[i];
    for (size_t i = 0; i < kept && (finder->round->strength != HINT || kept * 4 >= count * 3); i++)
        add_pair(pairing, &candidates[i]);
    if (!pair_count(pairing))
        clock_release(&pairing->clock);
    return true;
}

static bool run_round(struct finder *finder)
{
    struct candidate candidate;

    table_clear(&finder->keys);
    finder->found.size = finder->candidates.size = 0;
    enter_first_packets(finder, POINT_A, false);
    enter_first_packets(finder, POINT_B, false);
    for (size_t side = 0; side < 2 && finder->keys.count; side++) {
        enter_first_packets(finder, side, true);
        if (finder->round->looks_at_all)
            look_at_all_packets(finder, side);
    }
    if (finder->has_failed || finder->found.failed)
        return false;
    for (size_t i = 0; i < finder->keys.count; i++) {
        if (!make_candidate(finder, table_at(&finder->keys, i), &candidate))
            continue;
        if (finder->round->strength == PROOF)
            add_pair(finder->pairing, &candidate);
        else
            buffer_append(&finder->candidates, &candidate, sizeof candidate);
    }
    return !finder->candidates.failed && judge_candidates(finder);
}

bool pair_by_keys(struct pairing *pairing)
{
    struct finder finder = {.pairing = pairing};
    size_t most =
        min_size(connection_count(&pairing->points[POINT_A]), connection_count(&pairing->points[POINT_B]));
    bool has_memory = true;

    table_init(&finder.keys, sizeof(uint64_t), sizeof(struct holders));
    for (finder.round = rounds;
         has_memory && finder.round < rounds + COUNT_OF(rounds) && pair_count(pairing) < most; finder.round++)
        has_memory = run_round(&finder);
    table_release(&finder.keys);
    buffer_release(&finder.found);
    buffer_release(&finder.candidates);
    spool_release(&finder.leftovers[POINT_A]);
    spool_release(&finder.leftovers[POINT_B]);
    return has_memory && fit_clock(pairing) && undo_stray_pairs(pairing);
}
