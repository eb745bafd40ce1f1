/* Counts come from the flows, and from the sketch only for a generation that had too many to keep. */
#include "buckets/detect/profiles.h"

#define BRIEF_TIME (10 * FLOWID_SECOND)

enum {
    FEWEST_FLOWS = 4, /* of a key whose peers are worth counting */
    FEWEST_IN_A_SWEEP = 10,
    MOST_REFUSALS = 3,         /* a closed port answers each attempt with a packet */
    MOST_OF_A_SILENT_PEER = 4, /* packets, both ways: an attempt and its repeated answers */
    HTTP_PORT = 80,
    HTTPS_PORT = 443,
};

struct peer {
    uint8_t address[FLOWID_IPV6_SIZE];
    enum peer_kind kind; /* that all its flows have */
    uint16_t port;       /* of the first */
    uint64_t packets;
    struct slot_range slots;
};

static void read_counts(void *context, const struct key_id *id, double *counts)
{
    const struct profiles *profiles = context;
    const struct flowid_criterion *criterion = suspects_criterion(profiles->suspects, id);
    ptrdiff_t slots = (ptrdiff_t)profiles->suspects->baseline.slots;

    for (ptrdiff_t first = -slots; first <= 0; first += slots) {
        const struct flow_cache *cache = first ? profiles->previous : profiles->open;
        if (cache->is_crowded) {
            struct key_view key = suspects_view(profiles->suspects, id);
            estimate_counts(&profiles->suspects->estimates, id->criterion_index, &key,
                            (struct slot_range){first, first + slots - 1}, counts);
            continue;
        }
        memset(counts + first, 0, (size_t)slots * sizeof *counts);
        FOR_EACH_FLOW (flow, cache, id)
            flow_add_counts(cache, flow, criterion, counts + first);
    }
}

static struct slot_range shifted(struct slot_range range, ptrdiff_t by)
{
    return (struct slot_range){range.first + by, range.last + by};
}

/* Whether the event has had the flow in the previous generation, before the timeslot `end`. */
static bool was_counted(const struct profiles *profiles, const struct event *event,
                        const struct cached_flow *flow, ptrdiff_t end)
{
    const struct cached_flow *earlier = table_find(&profiles->previous->flows, &flow->id);
    struct slot_range range = shifted((struct slot_range){event->slots.first, end - 1},
                                      (ptrdiff_t)profiles->suspects->baseline.slots);

    return earlier && flow_packets_in(profiles->previous, earlier, event->surge.finding.criterion, range);
}

static bool add_flows(void *context, struct event *event, ptrdiff_t first)
{
    struct profiles *profiles = context;
    const struct flowid_criterion *criterion = event->surge.finding.criterion;
    ptrdiff_t slots = (ptrdiff_t)profiles->suspects->baseline.slots;

    table_clear(&profiles->seen);
    for (ptrdiff_t shift = slots; shift >= 0; shift -= slots) {
        const struct flow_cache *cache = shift ? profiles->previous : profiles->open;
        FOR_EACH_FLOW (flow, cache, &event->id) {
            const struct flowid_tuple *tuple = &flow->id.tuple;
            if (!flow_packets_in(cache, flow, criterion, shifted(event->slots, shift)))
                continue;
            if (!table_add(&profiles->seen, flowid_criterion_is_local(criterion) ? tuple->dst : tuple->src,
                           NULL))
                return false;
            uint64_t packets = flow_packets_in(cache, flow, criterion,
                                               shifted((struct slot_range){first, event->slots.last}, shift));
            if (!packets || !flow->id.has_id)
                continue;
            struct flowid_tuple from_client = flow_is_outbound(flow) ? *tuple : flowid_tuple_reversed(tuple);
            event->surge.finding.flow_count += !was_counted(profiles, event, flow, shift ? first : 0);
            event_rank_flow(event, &from_client, packets);
        }
    }
    event->peers = profiles->seen.count > event->peers ? profiles->seen.count : event->peers;
    return true;
}

enum flowid_error profiles_init(struct profiles *profiles, struct suspects *suspects,
                                const struct flowid_surge_handlers *handlers, void *context)
{
    struct flowid_buckets_config untimed = suspects->config;
    /* A capture ends, so an event may last as long as it does. */
    struct event_source source = {profiles, read_counts, add_flows, UINT64_MAX};

    profiles->suspects = suspects;
    profiles->previous = &profiles->caches[0];
    profiles->open = &profiles->caches[1];
    flow_cache_init(profiles->previous);
    flow_cache_init(profiles->open);
    table_init(&profiles->seen, FLOWID_IPV6_SIZE, sizeof(struct peer));
    untimed.dialect = FLOWID_DIALECT_BASIC;
    enum flowid_error error = events_init(&suspects->events, &suspects->baseline, source, handlers, context);
    for (size_t kind = 0; kind < PEER_KINDS && !error; kind++)
        error =
            baseline_init(&profiles->peers[kind], &untimed, suspects->baseline.interval, suspects->threshold);
    return error;
}

void profiles_release(struct profiles *profiles)
{
    for (size_t i = 0; i < COUNT_OF(profiles->caches); i++)
        flow_cache_release(&profiles->caches[i]);
    for (size_t kind = 0; kind < PEER_KINDS; kind++)
        baseline_release(&profiles->peers[kind]);
    table_release(&profiles->seen);
}

enum peer_kind peer_kind_of(const struct profiles *profiles, const struct cached_flow *flow)
{
    if (table_find(&profiles->previous->flows, &flow->id))
        return PEER_KINDS;
    if (!flow_is_outbound(flow))
        return PEERS_BRIEF;
    if (flow->packets[false] <= MOST_REFUSALS)
        return PEERS_PROBED;
    /* Browsing is the one ordinary way to begin conversations with many peers on one port. */
    return flow->id.tuple.dport == HTTP_PORT || flow->id.tuple.dport == HTTPS_PORT ? PEER_KINDS : PEERS_SWEPT;
}

static bool list_peers(struct profiles *profiles, const struct key_id *id)
{
    bool is_new;

    table_clear(&profiles->seen);
    FOR_EACH_FLOW (flow, profiles->open, id) {
        if (flow->owner)
            continue;
        struct peer *peer = table_add(&profiles->seen, flow->id.tuple.dst, &is_new);
        if (!peer)
            return false;
        enum peer_kind kind = peer_kind_of(profiles, flow);
        if (is_new) {
            peer->slots = NO_SLOTS;
            peer->kind = kind;
            peer->port = flow->id.tuple.dport;
        }
        peer->kind = peer->kind == kind ? kind : PEER_KINDS;
        peer->packets += flow_packets(flow);
        slots_include(&peer->slots, (struct slot_range){flow->slots.first, flow->slots.last});
    }
    return true;
}

static void count_peer(struct profile *profile, enum peer_kind kind, const struct peer *peer)
{
    profile->peers[kind]++;
    profile->silent_peers[kind] += peer->packets <= MOST_OF_A_SILENT_PEER;
    slots_include(&profile->peer_slots[kind], peer->slots);
}

static bool count_peers(struct profiles *profiles, const struct key_id *id, struct profile *profile)
{
    ptrdiff_t brief_slots = (ptrdiff_t)(BRIEF_TIME / profiles->suspects->baseline.slot_length);

    if (!list_peers(profiles, id))
        return false;
    const struct peer *peers = (const struct peer *)profiles->seen.records;
    size_t count = profiles->seen.count;
    for (size_t i = 0; i < count; i++)
        profiles->probes[peers[i].port] += peers[i].kind <= PEERS_PROBED;
    for (size_t i = 0; i < count; i++) {
        if (peers[i].kind == PEERS_BRIEF && peers[i].slots.last - peers[i].slots.first <= brief_slots)
            count_peer(profile, PEERS_BRIEF, &peers[i]);
        /* A scan is the host's, whichever ports it sends from. */
        if (peers[i].kind > PEERS_PROBED || profile->criterion->has_port)
            continue;
        if (peers[i].kind == PEERS_PROBED)
            count_peer(profile, PEERS_PROBED, &peers[i]);
        if (profiles->probes[peers[i].port] >= FEWEST_IN_A_SWEEP)
            count_peer(profile, PEERS_SWEPT, &peers[i]);
    }
    for (size_t i = 0; i < count; i++)
        profiles->probes[peers[i].port] = 0;
    return true;
}

static struct profile empty_profile(const struct profiles *profiles, const struct key_id *id)
{
    return (struct profile){suspects_criterion(profiles->suspects, id),
                            .peer_slots = {NO_SLOTS, NO_SLOTS, NO_SLOTS}};
}

bool profiles_seal(struct profiles *profiles)
{
    if (!flow_cache_seal(profiles->open, &profiles->suspects->config))
        return false;
    memset(profiles->populations, 0,
           profiles->suspects->config.criteria_count * sizeof profiles->populations[0]);
    for (size_t i = 0; i < profiles->open->keys.count; i++) {
        const struct cached_key *key = table_at(&profiles->open->keys, i);
        struct profile profile = empty_profile(profiles, &key->id);
        bool has_peers = key->flow_count >= FEWEST_FLOWS && flowid_criterion_is_local(profile.criterion);
        if (has_peers && !count_peers(profiles, &key->id, &profile))
            return false;
        for (size_t kind = 0; kind < PEER_KINDS; kind++) {
            if (!profile.peers[kind])
                continue;
            struct key_view view = suspects_view(profiles->suspects, &key->id);
            baseline_add_key(&profiles->peers[kind], &view, (float)profile.peers[kind]);
        }
        if (profiles->suspects->baseline.learned)
            continue;
        population_add(&profiles->populations[key->id.criterion_index].packets, (float)key->packets);
        for (size_t kind = 0; kind < PEER_KINDS; kind++)
            population_add(&profiles->populations[key->id.criterion_index].peers[kind],
                           (float)profile.peers[kind]);
    }
    return true;
}

void profiles_advance(struct profiles *profiles)
{
    struct flow_cache *spare = profiles->previous;

    flow_cache_clear(spare);
    profiles->previous = profiles->open;
    profiles->open = spare;
    for (size_t kind = 0; kind < PEER_KINDS; kind++) {
        profiles->peers[kind].has_counts = true;
        baseline_advance(&profiles->peers[kind]);
    }
}

bool profile_key(struct profiles *profiles, const struct key_id *id, struct profile *profile)
{
    double *counts = events_read_counts(&profiles->suspects->events, id);

    *profile = empty_profile(profiles, id);
    profile->counts = counts;
    bool is_shared = false;
    FOR_EACH_FLOW (flow, profiles->open, id) {
        is_shared |= flow->owner != 0;
        profile->flows += !flow->owner;
        profile->inbound_flows += !flow->owner && !flow_is_outbound(flow);
    }
    /* Counted anew and not subtracted, since an estimate has flows whose owner is unknown. */
    if (is_shared) {
        memset(counts, 0, profiles->suspects->baseline.slots * sizeof *counts);
        FOR_EACH_FLOW (flow, profiles->open, id)
            if (!flow->owner)
                flow_add_counts(profiles->open, flow, profile->criterion, counts);
    }
    return profile->flows < FEWEST_FLOWS || !flowid_criterion_is_local(profile->criterion) ||
           count_peers(profiles, id, profile);
}

/* The usual count of a key's buckets has other keys' packets too. The previous generation shows how many. */
static float own_usual(const struct baseline *baseline, const struct key_view *key, const double *counts,
                       float usual)
{
    float own = (float)(generation_sum(baseline, counts - baseline->slots) / (double)baseline->slots),
          others = -own;

    for (ptrdiff_t slot = -(ptrdiff_t)baseline->slots; slot < 0; slot++)
        others += key_count_at(baseline, key, slot) / (float)baseline->slots;
    return fminf(usual, fmaxf(own, usual - others));
}

struct reference profile_reference(const struct profiles *profiles, const struct key_id *id,
                                   const struct profile *profile)
{
    const struct suspects *suspects = profiles->suspects;
    struct key_view key = suspects_view(suspects, id);
    struct reference reference =
        estimate_reference(&suspects->estimates, id->criterion_index, &key, profile->counts);

    if (!reference.has_past)
        reference.others = population_others(&profiles->populations[id->criterion_index].packets,
                                             (float)generation_sum(&suspects->baseline, profile->counts));
    else if (!profiles->open->is_crowded)
        reference.packets.usual =
            own_usual(&suspects->baseline, &key, profile->counts, reference.packets.usual);
    for (size_t kind = 0; kind < PEER_KINDS; kind++)
        reference.peers[kind] =
            reference.has_past
                ? key_norm(&profiles->peers[kind], &key)
                : (struct norm){population_others(&profiles->populations[id->criterion_index].peers[kind],
                                                  (float)profile->peers[kind]),
                                0};
    return reference;
}
