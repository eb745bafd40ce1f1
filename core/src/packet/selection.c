#include <flowid/selection.h>

#include "support/table.h"

#include <stdlib.h>

enum {
    PACKETS_AT_ONCE = 256,
    SIEVE_BITS = 1 << 20,
};

/* An ID, or a flow hash padded with zeros. */
struct selector {
    uint8_t key[24];
    bool found;
};

struct flowid_selection {
    struct table ids, hashes;
    struct flowid_hash_key hash_key;
    uint16_t seed;
    unsigned kinds;
    size_t found;
    /* A bit per leading 20 bits of a selector. It turns nearly every other packet away in one load. */
    uint8_t sieve[SIEVE_BITS / 8];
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
    selection->found += !selector->found;
    selector->found = true;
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

static void match_ids(struct flowid_selection *selection, const struct flowid_packet *packets, size_t count,
                      bool *matched)
{
    const struct flowid_packet_id *ids = selection->packet_ids;
    size_t id_count =
        flowid_packet_ids(packets, count, selection->seed, selection->kinds, selection->packet_ids);

    for (size_t i = 0; i < id_count; i++)
        if (has(selection, &selection->ids, &ids[i].digest, sizeof ids[i].digest))
            matched[ids[i].packet] = true;
}

static bool match_hashes(struct flowid_selection *selection, const struct flowid_layer *layer)
{
    if (!layer->has_id || !flowid_proto_has_ports(layer->tuple.proto))
        return false;

    /* Seen from the side with the lesser port, one call gives every hash that the flow has. */
    struct flowid_tuple tuples[2] = {layer->tuple, flowid_tuple_reversed(&layer->tuple)};
    uint16_t sport = __builtin_bswap16(layer->tuple.sport), dport = __builtin_bswap16(layer->tuple.dport);
    bool matched = false;
    for (size_t i = sport > dport; i <= (sport >= dport); i++) {
        struct flowid_hash hash = flowid_flow_hash(&tuples[i], &selection->hash_key);
        matched |= has(selection, &selection->hashes, &hash.directional, sizeof hash.directional);
        matched |= has(selection, &selection->hashes, &hash.bidirectional, sizeof hash.bidirectional);
    }
    return matched;
}

void flowid_selection_match(struct flowid_selection *selection, const struct flowid_packet *packets,
                            size_t count, bool *matched)
{
    memset(matched, 0, count * sizeof *matched);
    for (size_t at = 0; selection->ids.count && at < count; at += PACKETS_AT_ONCE)
        match_ids(selection, packets + at, min_size(count - at, PACKETS_AT_ONCE), matched + at);
    for (size_t at = 0; selection->hashes.count && at < count; at++)
        for (size_t layer = 0; layer < packets[at].layer_count; layer++)
            matched[at] |= match_hashes(selection, &packets[at].layers[layer]);
}
