/* Matches packets against IDs and flow hashes. */
#include "flow/selection.h"

#include "flow/miss_cache.h"
#include "flow/packet_ids.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    SIEVE_BITS = 1 << 20,
};

struct selected {
    struct selector_key key;
    atomic_bool found;
};

struct flowid_selection {
    struct table keys;
    bool has_ids, has_hashes;
    struct flowid_hash_key hash_key;
    uint16_t seed;
    unsigned kinds;
    atomic_size_t found;
    /* A bit per leading 20 bits of a selector. It turns nearly every other packet away in one load. */
    uint8_t sieve[SIEVE_BITS / 8];
    bool first_sieve[1024];
};

struct flowid_matcher {
    struct flowid_selection *selection;
    struct miss_cache misses;
    struct flowid_packet_id packet_ids[MATCHED_AT_ONCE * FLOWID_MAX_PACKET_IDS];
    struct selector_hit hits[MATCHED_AT_ONCE * MAX_HITS_OF_A_PACKET];
};

struct flowid_selection *flowid_selection_new(uint16_t seed, unsigned kinds,
                                              const struct flowid_hash_key *key)
{
    struct flowid_selection *selection = calloc(1, sizeof *selection);

    if (!selection)
        return NULL;
    table_init(&selection->keys, sizeof(struct selector_key), sizeof(struct selected));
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
    table_release(&selection->keys);
    free(selection);
}

static inline uint32_t sieve_bit(const void *bytes)
{
    return load_le32(bytes) % SIEVE_BITS;
}

/* With few keys, the first level is nearly empty and stays in the nearest cache. */
static inline bool passes_sieve(const struct flowid_selection *selection, uint32_t bit)
{
    return selection->first_sieve[bit % sizeof selection->first_sieve] &&
           selection->sieve[bit / 8] >> bit % 8 & 1;
}

struct selector_key selector_of_hash(int64_t hash)
{
    struct selector_key key = {.kind = SELECTOR_HASH};

    store64(key.hash, (uint64_t)hash, false);
    return key;
}

bool selection_add(struct flowid_selection *selection, const struct selector_key *key, uint32_t *number)
{
    const struct selected *selected = table_add(&selection->keys, key, NULL);

    selection->sieve[sieve_bit(key) / 8] |= (uint8_t)(1 << sieve_bit(key) % 8);
    selection->first_sieve[sieve_bit(key) % sizeof selection->first_sieve] = true;
    selection->has_ids |= key->kind == SELECTOR_ID;
    selection->has_hashes |= key->kind == SELECTOR_HASH;
    *number = selected ? (uint32_t)(selected - (const struct selected *)selection->keys.records) : 0;
    return selected;
}

const struct selector_key *selection_key(const struct flowid_selection *selection, size_t number)
{
    return table_at(&selection->keys, number);
}

enum flowid_error flowid_selection_add_id(struct flowid_selection *selection, const struct flowid_digest *id)
{
    return selection_add(selection, &(struct selector_key){.id = *id}, &(uint32_t){0}) ? FLOWID_OK
                                                                                       : FLOWID_ERROR_MEMORY;
}

enum flowid_error flowid_selection_add_hash(struct flowid_selection *selection, int64_t hash)
{
    struct selector_key key = selector_of_hash(hash);
    return selection_add(selection, &key, &(uint32_t){0}) ? FLOWID_OK : FLOWID_ERROR_MEMORY;
}

size_t flowid_selection_size(const struct flowid_selection *selection)
{
    return selection->keys.count;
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
    if (matcher)
        os_free_table(matcher->misses.fingerprints);
    free(matcher);
}

/* Returns how many hits it wrote: 0 or 1. */
static inline size_t look_up(const struct flowid_selection *selection, struct selector_key key,
                             uint32_t packet, struct selector_hit *hit)
{
    const struct selected *selected =
        passes_sieve(selection, sieve_bit(&key)) ? table_find(&selection->keys, &key) : NULL;

    if (selected)
        *hit = (struct selector_hit){packet,
                                     (uint32_t)(selected - (const struct selected *)selection->keys.records)};
    return selected != NULL;
}

size_t matcher_find(struct flowid_matcher *matcher, const struct flowid_packet *packets, size_t count,
                    struct selector_hit *hits)
{
    const struct flowid_selection *selection = matcher->selection;
    struct miss_cache *misses = &matcher->misses;
    bool is_resting = miss_cache_is_resting(misses, count);
    uint64_t fingerprints[MATCHED_AT_ONCE];
    const struct flowid_packet *unknown[MATCHED_AT_ONCE];
    size_t unknown_count = 0, found = 0;
    int64_t hashes[MAX_FLOW_HASHES];

    for (size_t i = 0; !is_resting && i < count; i++) {
        fingerprints[i] = flow_fingerprint(misses, &packets[i]);
        __builtin_prefetch(miss_cache_slot(misses, fingerprints[i]));
    }
    for (size_t i = 0; i < count; i++) {
        unknown[unknown_count] = &packets[i];
        unknown_count +=
            is_resting || (!fingerprints[i] | (*miss_cache_slot(misses, fingerprints[i]) != fingerprints[i]));
    }
    misses->hits += (uint32_t)(count - unknown_count);

    const struct flowid_packet_id *id = matcher->packet_ids;
    const struct flowid_packet_id *end =
        id + (selection->has_ids ? packet_ids_of(unknown, unknown_count, selection->seed, selection->kinds,
                                                 matcher->packet_ids)
                                 : 0);
    for (size_t i = 0; i < unknown_count; i++) {
        uint32_t packet = (uint32_t)(unknown[i] - packets);
        size_t found_before = found;
        for (; id < end && id->packet == i; id++)
            found += look_up(selection, (struct selector_key){.id = id->digest}, packet, hits + found);
        for (size_t layer = 0; selection->has_hashes && layer < unknown[i]->layer_count; layer++)
            for (size_t n = flow_hashes(&unknown[i]->layers[layer], &selection->hash_key, hashes); n-- > 0;)
                found += look_up(selection, selector_of_hash(hashes[n]), packet, hits + found);
        if (!is_resting && fingerprints[packet] && found == found_before)
            *miss_cache_slot(misses, fingerprints[packet]) = fingerprints[packet];
    }
    return found;
}

void flowid_matcher_match(struct flowid_matcher *matcher, const struct flowid_packet *packets, size_t count,
                          bool *matched)
{
    memset(matched, 0, count * sizeof *matched);
    for (size_t at = 0; at < count; at += MATCHED_AT_ONCE) {
        for (size_t i =
                 matcher_find(matcher, packets + at, min_size(count - at, MATCHED_AT_ONCE), matcher->hits);
             i-- > 0;) {
            struct selected *selected = table_at(&matcher->selection->keys, matcher->hits[i].selector);
            matched[at + matcher->hits[i].packet] = true;
            if (!selected->found && !atomic_exchange(&selected->found, true))
                matcher->selection->found++;
        }
    }
}
