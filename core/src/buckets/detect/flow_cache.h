/* One generation's flows with their packets in each timeslot, by key. It makes a scan's figures exact. */
#ifndef FLOWID_BUCKETS_FLOW_CACHE_H
#define FLOWID_BUCKETS_FLOW_CACHE_H

#include "buckets/detect/events.h"

enum {
    FLOW_CACHE_MAX_SAMPLES = 4 * FLOWID_SCAN_MAX_FLOWS, /* a flow has one for each timeslot that it is in */
    FLOW_CACHE_QUEUE_SIZE = 32,
};

struct flow_id {
    struct flowid_tuple tuple; /* from the local end to the remote one */
    uint8_t has_id;            /* if not, these are packets with only addresses, such as stray fragments */
    uint8_t padding;
};

/* Numbers count from 1, and 0 ends a list. Arrays of two are indexed by "is outbound". */
struct cached_flow {
    struct flow_id id;
    struct sample {
        uint32_t slot, packets[2];
        uint32_t earlier; /* the number of the flow's sample before */
    } latest;
    uint32_t owner; /* for the cache's user */
    struct {
        uint32_t first, last;
    } slots;
    bool began_outbound, saw_syn;
    uint64_t packets[2];
};

struct cached_key {
    struct key_id id;
    uint32_t first_flow, flow_count;
    bool is_in_first_slot;
    uint64_t packets;
};

struct flow_cache {
    struct table flows, keys;
    struct buffer samples;
    uint32_t *next_flow; /* [criterion][flow]: of the same key */
    bool is_crowded;     /* packets are missing */
    size_t queued;
    struct queued_packet {
        struct flow_id id;
        uint32_t hash, slot;
        bool is_outbound;
        uint8_t tcp_flags;
    } queue[FLOW_CACHE_QUEUE_SIZE];
};

void flow_cache_init(struct flow_cache *cache);
void flow_cache_release(struct flow_cache *cache);
void flow_cache_clear(struct flow_cache *cache);

/* Both return false if there is no memory. Sealing ends the generation, and groups its flows by key. */
bool flow_cache_add(struct flow_cache *cache, const struct flowid_layer *layer, bool is_outbound,
                    uint32_t slot);
bool flow_cache_seal(struct flow_cache *cache, const struct flowid_buckets_config *config);

/* A key's flows, one after another. NULL at the end. */
struct cached_flow *flow_cache_first(const struct flow_cache *cache, const struct key_id *key);
struct cached_flow *flow_cache_next(const struct flow_cache *cache, const struct key_id *key,
                                    const struct cached_flow *flow);

#define FOR_EACH_FLOW(flow, cache, key)                                                                      \
    for (struct cached_flow * (flow) = flow_cache_first(cache, key); (flow);                                 \
         (flow) = flow_cache_next(cache, key, flow))

/* What a criterion counts of a flow within some timeslots. */
uint64_t flow_packets_in(const struct flow_cache *cache, const struct cached_flow *flow,
                         const struct flowid_criterion *criterion, struct slot_range range);

static inline uint64_t flow_packets(const struct cached_flow *flow)
{
    return flow->packets[false] + flow->packets[true];
}

/* Adds the flow's packets to each timeslot's count. */
void flow_add_counts(const struct flow_cache *cache, const struct cached_flow *flow,
                     const struct flowid_criterion *criterion, double *counts);

/* Whether the local end is the client. */
bool flow_is_outbound(const struct cached_flow *flow);

#endif
