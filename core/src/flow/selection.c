/* Matches packets against IDs and flow hashes. */
#include <flowid/selection.h>

#include "flow/flow_hashes.h"
#include "flow/miss_cache.h"
#include "flow/packet_ids.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    PACKETS_AT_ONCE = 128,
    SIEVE_BITS = 1 << 20,
};

/* An ID, or a flow hash padded with zeros. */
struct selector {
    uint8_t key[24];
    atomic_bool found;
};

struct flowid_selection {
    struct table ids, hashes;
    struct flowid_hash_key hash_key;
    uint16_t seed;
    unsigned kinds;
    atomic_size_t found;
    /* A bit per leading 20 bits of a selector. It turns nearly every other packet away in one load. */
    uint8_t sieve[SIEVE_BITS / 8];
};

struct flowid_matcher {
    struct flowid_selection *selection;
    struct miss_cache misses;
    struct flowid_packet_id packet_ids[PACKETS_AT_ONCE * FLOWID_MAX_PACKET_IDS];
};

struct flowid_selection *flowid_selection_new(uint16_t seed, unsigned kinds,
                                              const struct flowid_hash_key *key)
{
    struct flowid_selection *selection = calloc(1, sizeof *selection);

    if (!selection)
        return NULL;
    table_init(&selection->ids, offsetof(struct selector, found), sizeof(struct selector));
    table_init(&selection->hashes, offsetof(struct selector, found), sizeof(struct selector));
    selection->seed = seed;
    selection->kinds = kinds;
    if (key)
        selection->hash_key = *key;
    return selection;
}

void flowid_selection_free(struct flowid_selection *selection)
{
    if (!selection)
        return;
    table_release(&selection->ids);
    table_release(&selection->hashes);
    free(selection);
}

static inline uint32_t sieve_bit(const void *bytes)
{
    return load_le32(bytes) % SIEVE_BITS;
}

static enum flowid_error add(struct flowid_selection *selection, struct table *table, const void *bytes,
                             size_t size)
{
    struct selector selector = {0};

    memcpy(selector.key, bytes, size);
    selection->sieve[sieve_bit(bytes) / 8] |= (uint8_t)(1 << sieve_bit(bytes) % 8);
    return table_add(table, selector.key, NULL) ? FLOWID_OK : FLOWID_ERROR_MEMORY;
}

static inline bool has(struct flowid_selection *selection, struct table *table, const void *bytes,
                       size_t size)
{
    if (!(selection->sieve[sieve_bit(bytes) / 8] >> sieve_bit(bytes) % 8 & 1))
        return false;

    struct selector wanted = {0};
    memcpy(wanted.key, bytes, size);
    struct selector *selector = table_find(table, wanted.key);
    if (!selector)
        return false;
    if (!selector->found && !atomic_exchange(&selector->found, true))
        selection->found++;
    return true;
}

enum flowid_error flowid_selection_add_id(struct flowid_selection *selection, const struct flowid_digest *id)
{
    return add(selection, &selection->ids, id, sizeof *id);
}

enum flowid_error flowid_selection_add_hash(struct flowid_selection *selection, int64_t hash)
{
    return add(selection, &selection->hashes, &hash, sizeof hash);
}

size_t flowid_selection_size(const struct flowid_selection *selection)
{
    return selection->ids.count + selection->hashes.count;
}

size_t flowid_selection_found(const struct flowid_selection *selection)
{
    return selection->found;
}

struct flowid_matcher *flowid_matcher_new(struct flowid_selection *selection)
{
    struct flowid_matcher *matcher = calloc(1, sizeof *matcher);

    if (!matcher)
        return NULL;
    matcher->selection = selection;
    miss_cache_init(&matcher->misses);
    return matcher;
}

void flowid_matcher_free(struct flowid_matcher *matcher)
{
    free(matcher);
}

static void match_ids(struct flowid_matcher *matcher, const struct flowid_packet *packets,
                      const uint32_t *indices, size_t count, bool *matched)
{
    struct flowid_selection *selection = matcher->selection;
    struct flowid_packet_id *ids = matcher->packet_ids;
    size_t id_count = packet_ids_at(packets, indices, count, selection->seed, selection->kinds, ids);

    for (size_t i = 0; i < id_count; i++)
        if (has(selection, &selection->ids, &ids[i].digest, sizeof ids[i].digest))
            matched[ids[i].packet] = true;
}

static bool match_hashes(struct flowid_selection *selection, const struct flowid_layer *layer)
{
    int64_t hashes[MAX_FLOW_HASHES];
    bool matched = false;

    for (size_t i = flow_hashes(layer, &selection->hash_key, hashes); i-- > 0;)
        matched |= has(selection, &selection->hashes, &hashes[i], sizeof hashes[i]);
    return matched;
}

static void match_some(struct flowid_matcher *matcher, const struct flowid_packet *packets, size_t count,
                       bool *matched)
{
    struct flowid_selection *selection = matcher->selection;
    struct miss_cache *misses = &matcher->misses;
    bool is_resting = miss_cache_is_resting(misses, count);
    uint64_t fingerprints[PACKETS_AT_ONCE];
    uint32_t unknown[PACKETS_AT_ONCE];
    size_t unknown_count = 0;

    for (size_t i = 0; i < count; i++) {
        fingerprints[i] = is_resting ? 0 : flow_fingerprint(misses, &packets[i]);
        __builtin_prefetch(miss_cache_slot(misses, fingerprints[i]));
    }
    for (uint32_t i = 0; i < count; i++) {
        unknown[unknown_count] = i;
        unknown_count += !fingerprints[i] | (*miss_cache_slot(misses, fingerprints[i]) != fingerprints[i]);
    }
    misses->hits += (uint32_t)(count - unknown_count);

    if (selection->ids.count)
        match_ids(matcher, packets, unknown, unknown_count, matched);
    for (const uint32_t *at = unknown; at < unknown + unknown_count; at++) {
        for (size_t layer = 0; selection->hashes.count && layer < packets[*at].layer_count; layer++)
            matched[*at] |= match_hashes(selection, &packets[*at].layers[layer]);
        if (fingerprints[*at] && !matched[*at])
            *miss_cache_slot(misses, fingerprints[*at]) = fingerprints[*at];
    }
}

void flowid_matcher_match(struct flowid_matcher *matcher, const struct flowid_packet *packets, size_t count,
                          bool *matched)
{
    memset(matched, 0, count * sizeof *matched);
    for (size_t at = 0; at < count; at += PACKETS_AT_ONCE)
        match_some(matcher, packets + at, min_size(count - at, PACKETS_AT_ONCE), matched + at);
}
