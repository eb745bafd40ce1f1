/* The inside of a key hasher, so that the sketch's loop over packets can inline it. */
#ifndef FLOWID_BUCKETS_HASHER_H
#define FLOWID_BUCKETS_HASHER_H

#include <flowid/buckets_key.h>

#include "support/bytes.h"

enum {
    BYTE_VALUES = 256,
    GROUP = 8, /* functions that are computed side by side */
};

/* Entries are stored relative to that of a zero byte, so a key's zero padding needs no look-ups. */
struct function_group {
    uint32_t of_zeros[FLOWID_MAX_KEY_SIZE + 1][GROUP]; /* the hash of so many zero bytes */
    uint32_t entries[FLOWID_MAX_KEY_SIZE][BYTE_VALUES][GROUP];
};

struct flowid_key_hasher {
    uint32_t hash_count, bucket_count;
    uint32_t reciprocal; /* of the bucket count, in 32 bits of fraction and rounded down */
    struct function_group groups[];
};

/* Hashes a key of `size` bytes, all zero from `significant` on. */
static inline void hash_padded_key(const struct flowid_key_hasher *hasher, const uint8_t *key, size_t size,
                                   size_t significant, uint32_t *hashes)
{
    typedef uint32_t vector __attribute__((vector_size(GROUP * sizeof(uint32_t) / 2)));

    for (size_t first = 0; first < hasher->hash_count; first += GROUP) {
        const struct function_group *group = &hasher->groups[first / GROUP];
        vector low, high, entry;
        memcpy(&low, group->of_zeros[size], sizeof low);
        memcpy(&high, group->of_zeros[size] + GROUP / 2, sizeof high);
        for (size_t position = 0; position < significant; position++) {
            const uint32_t *entries = group->entries[position][key[position]];
            memcpy(&entry, entries, sizeof entry);
            low ^= entry;
            memcpy(&entry, entries + GROUP / 2, sizeof entry);
            high ^= entry;
        }
        memcpy(hashes + first, &low, sizeof low);
        memcpy(hashes + first + GROUP / 2, &high, sizeof high);
    }
}

/* Barrett's reduction, as dividing took a third of a scan's time. The quotient is short by one at most. */
static inline uint32_t bucket_of(uint32_t hash, uint32_t bucket_count, uint32_t reciprocal)
{
    uint32_t rest = hash - (uint32_t)((uint64_t)hash * reciprocal >> 32) * bucket_count;
    return rest >= bucket_count ? rest - bucket_count : rest;
}

#endif
