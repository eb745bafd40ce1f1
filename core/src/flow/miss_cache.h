/* Flows that are known to match nothing. Most packets repeat a recent flow, and a look-up here costs a
 * fraction of a SHA-1. A flow is kept as 64 bits of a secretly keyed hash, so a wanted flow is taken for an
 * unwanted one about once in 2^46. */
#ifndef FLOWID_PACKET_MISS_CACHE_H
#define FLOWID_PACKET_MISS_CACHE_H

#include <flowid/packet.h>

#include "os/os.h"
#include "support/table.h"

enum {
    MISS_CACHE_BITS = 18
};

struct miss_cache {
    uint64_t secret[4];
    uint32_t looked_up, hits, resting;
    uint64_t *fingerprints; /* NULL until they are needed */
};

static inline void miss_cache_init(struct miss_cache *cache)
{
    struct hash_secret secret;

    hash_secret_init(&secret);
    /* Bringing its pages in costs more than a short search could save. */
    *cache = (struct miss_cache){.resting = 1 << 15};
    memcpy(cache->secret, &secret, sizeof cache->secret);
}

static inline uint64_t folded_product(uint64_t a, uint64_t b)
{
#ifdef __SIZEOF_INT128__
    __uint128_t product = (__uint128_t)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
#else
    return a * b ^
           ((a >> 32) * (b >> 32) + ((a >> 32) * (uint32_t)b >> 32) + ((b >> 32) * (uint32_t)a >> 32));
#endif
}

static inline uint64_t endpoint_fingerprint(const uint64_t *secret, const uint8_t *address, uint64_t rest)
{
    uint64_t mixed =
        folded_product(load_le64(address) ^ secret[0], load_le64(address + sizeof rest) ^ secret[1]);
    return folded_product(mixed ^ secret[2], rest ^ secret[3]);
}

/* The same in both directions. 0 for a packet whose IDs depend on more than one tuple with ports. */
static inline uint64_t flow_fingerprint(const struct miss_cache *cache, const struct flowid_packet *packet)
{
    const struct flowid_layer *layer = &packet->layers[0];
    const struct flowid_tuple *tuple = &layer->tuple;

    if (packet->layer_count != 1 || !layer->has_id || !flowid_proto_has_ports(tuple->proto) ||
        layer->extras.has_home_src || layer->extras.has_final_dst)
        return 0;
    uint64_t kind = (uint64_t)tuple->proto << 16 | (uint64_t)tuple->address_size << 24;
    return endpoint_fingerprint(cache->secret, tuple->src, kind | tuple->sport) +
           endpoint_fingerprint(cache->secret, tuple->dst, kind | tuple->dport);
}

static inline uint64_t *miss_cache_slot(struct miss_cache *cache, uint64_t fingerprint)
{
    return &cache->fingerprints[fingerprint >> (64 - MISS_CACHE_BITS)];
}

/* In a scan no flow repeats, so the cache rests for a while whenever it hardly hits. */
static inline bool miss_cache_is_resting(struct miss_cache *cache, size_t packets)
{
    enum {
        TRIAL = 1 << 14,
        REST = 1 << 17,
        FEWEST_HITS = TRIAL / 16,
    };

    if (cache->looked_up >= TRIAL) {
        cache->resting = cache->hits < FEWEST_HITS ? REST : 0;
        cache->looked_up = cache->hits = 0;
    }
    if (!cache->resting && !cache->fingerprints) {
        cache->fingerprints = os_allocate_table(sizeof(uint64_t) << MISS_CACHE_BITS);
        if (!cache->fingerprints)
            return true;
        memset(cache->fingerprints, 0, sizeof(uint64_t) << MISS_CACHE_BITS);
    }
    if (!cache->resting)
        cache->looked_up += (uint32_t)packets;
    bool is_resting = cache->resting;
    cache->resting -= (uint32_t)min_size(cache->resting, packets);
    return is_resting;
}

#endif
