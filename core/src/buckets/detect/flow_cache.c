/* A flow holds its latest sample, so that most packets touch one record. */
#include "buckets/detect/flow_cache.h"

#include "id/endpoints.h"

#include <stdlib.h>

enum {
    TCP_SYN = 0x02,
    TCP_ACK = 0x10,
    FIRST_USER_PORT = 1024,
};

void flow_cache_init(struct flow_cache *cache)
{
    *cache = (struct flow_cache){0};
    table_init(&cache->flows, sizeof(struct flow_id), sizeof(struct cached_flow));
    table_init(&cache->keys, sizeof(struct key_id), sizeof(struct cached_key));
}

void flow_cache_release(struct flow_cache *cache)
{
    table_release(&cache->flows);
    table_release(&cache->keys);
    buffer_release(&cache->samples);
    free(cache->next_flow);
}

void flow_cache_clear(struct flow_cache *cache)
{
    table_clear(&cache->flows);
    table_clear(&cache->keys);
    cache->samples.size = 0;
    cache->is_crowded = false;
}

static const struct sample *sample_before(const struct flow_cache *cache, const struct sample *sample)
{
    return sample->earlier ? (const struct sample *)cache->samples.data + sample->earlier - 1 : NULL;
}

static bool count_packet(struct flow_cache *cache, const struct queued_packet *packet)
{
    struct cached_flow *flow = table_find_hashed(&cache->flows, &packet->id, sizeof packet->id, packet->hash);
    bool needs_sample = flow && (flow->latest.slot != packet->slot ||
                                 flow->latest.packets[packet->is_outbound] == UINT32_MAX);

    if ((!flow && cache->flows.count >= FLOWID_SCAN_MAX_FLOWS) ||
        (needs_sample && cache->samples.size >= FLOW_CACHE_MAX_SAMPLES * sizeof(struct sample))) {
        cache->is_crowded = true;
        return true;
    }
    if (!flow) {
        flow = table_insert(&cache->flows, &packet->id, packet->hash);
        if (!flow)
            return false;
        flow->latest.slot = flow->slots.first = packet->slot;
        flow->began_outbound = packet->is_outbound;
    } else if (needs_sample) {
        buffer_append(&cache->samples, &flow->latest, sizeof flow->latest);
        if (cache->samples.failed)
            return false;
        flow->latest =
            (struct sample){packet->slot, .earlier = (uint32_t)(cache->samples.size / sizeof flow->latest)};
    }
    /* A SYN comes from the client; the answer to one names the client just as well. */
    if (packet->tcp_flags & TCP_SYN && !flow->saw_syn) {
        flow->saw_syn = true;
        flow->began_outbound = packet->is_outbound == !(packet->tcp_flags & TCP_ACK);
    }
    flow->latest.packets[packet->is_outbound]++;
    flow->packets[packet->is_outbound]++;
    flow->slots.first = packet->slot < flow->slots.first ? packet->slot : flow->slots.first;
    flow->slots.last = packet->slot > flow->slots.last ? packet->slot : flow->slots.last;
    return true;
}

static bool flush_queue(struct flow_cache *cache)
{
    size_t count = cache->queued;
    bool has_memory = true;

    cache->queued = 0;
    for (size_t i = 0; i < count; i++) {
        cache->queue[i].hash = hash_key(&cache->flows.secret, &cache->queue[i].id, sizeof(struct flow_id));
        table_prefetch_slot(&cache->flows, cache->queue[i].hash);
    }
    for (size_t i = 0; i < count; i++)
        table_prefetch_record(&cache->flows, cache->queue[i].hash);
    for (size_t i = 0; i < count && has_memory; i++)
        has_memory = count_packet(cache, &cache->queue[i]);
    return has_memory;
}

bool flow_cache_add(struct flow_cache *cache, const struct flowid_layer *layer, bool is_outbound,
                    uint32_t slot)
{
    struct queued_packet *packet = &cache->queue[cache->queued];
    struct flowid_tuple *tuple = &packet->id.tuple;

    *packet = (struct queued_packet){
        {is_outbound ? layer->tuple : flowid_tuple_reversed(&layer->tuple), layer->has_id, 0},
        .slot = slot,
        .is_outbound = is_outbound,
        .tcp_flags = layer->tcp_flags};
    /* What the Community ID ignores must not part a flow. */
    if (flowid_proto_is_icmp(tuple->proto))
        tuple->dport = icmp_partner(tuple->proto, tuple->sport) == NO_PARTNER ? tuple->dport : 0;
    else if (!flowid_proto_has_ports(tuple->proto))
        tuple->sport = tuple->dport = 0;
    return ++cache->queued < FLOW_CACHE_QUEUE_SIZE || flush_queue(cache);
}

static bool group_by(struct flow_cache *cache, const struct flowid_criterion *criterion,
                     uint8_t criterion_index)
{
    /* Backwards, so that each list is in the order of the flows' first packets. */
    for (size_t number = cache->flows.count; number; number--) {
        const struct cached_flow *flow = table_at(&cache->flows, number - 1);
        const struct flowid_tuple *tuple = &flow->id.tuple;
        bool has_ports = is_tcp_or_udp(tuple->proto);
        struct flowid_crossing crossing = {
            tuple->dst,          has_ports ? tuple->dport : 0, has_ports ? tuple->sport : 0,
            tuple->address_size, flow->packets[true],          flowid_proto_is_icmp(tuple->proto)};
        struct key_id id = {.criterion_index = criterion_index};

        if (!flowid_key_of_tuple(criterion, &crossing, tuple, id.key))
            continue;
        struct cached_key *key = table_add(&cache->keys, &id, NULL);
        if (!key)
            return false;
        cache->next_flow[criterion_index * cache->flows.count + number - 1] = key->first_flow;
        key->first_flow = (uint32_t)number;
        key->flow_count++;
        key->packets += criterion->outbound_only ? flow->packets[true] : flow_packets(flow);
        key->is_in_first_slot |= !flow->slots.first;
    }
    return true;
}

/* A flow's samples lie scattered, and are read for each of its keys in two generations. Side by side they
 * cost one cache miss. */
static bool gather_samples(struct flow_cache *cache)
{
    struct buffer gathered = {0};
    uint32_t count = 0;

    if (!cache->samples.size)
        return true;
    struct sample *samples = (struct sample *)buffer_extend(&gathered, cache->samples.size);
    if (!samples)
        return false;
    for (size_t i = 0; i < cache->flows.count; i++) {
        struct cached_flow *flow = table_at(&cache->flows, i);
        for (struct sample *later = &flow->latest; later->earlier; later = &samples[count - 1]) {
            samples[count] = *sample_before(cache, later);
            later->earlier = ++count;
        }
    }
    buffer_release(&cache->samples);
    cache->samples = gathered;
    return true;
}

bool flow_cache_seal(struct flow_cache *cache, const struct flowid_buckets_config *config)
{
    if (!flush_queue(cache) || !gather_samples(cache))
        return false;
    free(cache->next_flow);
    cache->next_flow =
        resize_array(NULL, cache->flows.count + 1, config->criteria_count * sizeof *cache->next_flow);
    bool has_memory = cache->next_flow;
    for (uint32_t i = 0; i < config->criteria_count && has_memory; i++)
        has_memory = group_by(cache, flowid_criterion(config->criteria[i]), (uint8_t)i);
    return has_memory;
}

struct cached_flow *flow_cache_first(const struct flow_cache *cache, const struct key_id *key)
{
    const struct cached_key *found = table_find(&cache->keys, key);
    return found ? table_at(&cache->flows, found->first_flow - 1) : NULL;
}

struct cached_flow *flow_cache_next(const struct flow_cache *cache, const struct key_id *key,
                                    const struct cached_flow *flow)
{
    size_t index = (size_t)(flow - (const struct cached_flow *)cache->flows.records);
    uint32_t number = cache->next_flow[key->criterion_index * cache->flows.count + index];

    return number ? table_at(&cache->flows, number - 1) : NULL;
}

static uint64_t packets_of(const struct sample *sample, const struct flowid_criterion *criterion)
{
    return (uint64_t)sample->packets[true] + (criterion->outbound_only ? 0 : sample->packets[false]);
}

uint64_t flow_packets_in(const struct flow_cache *cache, const struct cached_flow *flow,
                         const struct flowid_criterion *criterion, struct slot_range range)
{
    uint64_t packets = 0;

    for (const struct sample *sample = &flow->latest; sample; sample = sample_before(cache, sample))
        if ((ptrdiff_t)sample->slot >= range.first && (ptrdiff_t)sample->slot <= range.last)
            packets += packets_of(sample, criterion);
    return packets;
}

void flow_add_counts(const struct flow_cache *cache, const struct cached_flow *flow,
                     const struct flowid_criterion *criterion, double *counts)
{
    for (const struct sample *sample = &flow->latest; sample; sample = sample_before(cache, sample))
        counts[sample->slot] += (double)packets_of(sample, criterion);
}

/* Without a SYN the generation may have begun in mid-flow, so the ports say more than the first packet. */
bool flow_is_outbound(const struct cached_flow *flow)
{
    const struct flowid_tuple *tuple = &flow->id.tuple;

    if (flow->saw_syn || !flow->packets[true] || !flowid_proto_has_ports(tuple->proto) ||
        tuple->sport == tuple->dport)
        return flow->began_outbound;
    return tuple->sport > tuple->dport || (!flow->packets[false] && tuple->sport >= FIRST_USER_PORT);
}
