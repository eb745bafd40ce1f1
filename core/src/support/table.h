/* A hash table of fixed-size records that start with their key, kept in the order they were added. */
#ifndef FLOWID_SUPPORT_TABLE_H
#define FLOWID_SUPPORT_TABLE_H

#include "support/bytes.h"

enum {
    MAX_KEY_SIZE = 48
};

/* Keys come from packets and peers, so each table hashes under its own random secret. */
struct hash_secret {
    uint32_t words[MAX_KEY_SIZE / sizeof(uint32_t)];
};

void hash_secret_init(struct hash_secret *secret);

/* NH (Black et al., UMAC), under which two keys collide with probability 2^-32, then a bit mixer.
 * `size` is a multiple of 8. */
static inline uint32_t hash_key(const struct hash_secret *secret, const void *key, size_t size)
{
    const uint8_t *bytes = key;
    uint64_t sum = 0;

    for (size_t i = 0; i < size / sizeof(uint32_t); i += 2) {
        uint32_t pair[2];
        memcpy(pair, bytes + i * sizeof(uint32_t), sizeof pair);
        sum += (uint64_t)(pair[0] + secret->words[i]) * (pair[1] + secret->words[i + 1]);
    }
    sum = (sum ^ sum >> 32) * UINT64_C(0x9e3779b97f4a7c15);
    sum = (sum ^ sum >> 29) * UINT64_C(0xbf58476d1ce4e5b9);
    return (uint32_t)(sum >> 32);
}

struct table_slot {
    uint32_t hash;
    uint32_t number; /* of the record, from 1; 0 marks a free slot */
};

struct table {
    struct hash_secret secret;
    struct table_slot *slots;
    uint8_t *records;
    size_t key_size, record_size;
    size_t count, capacity; /* there are twice as many slots as the capacity */
};

/* `key_size` is a multiple of 8 up to MAX_KEY_SIZE. Allocates nothing yet. */
void table_init(struct table *table, size_t key_size, size_t record_size);
void table_release(struct table *table);
void table_clear(struct table *table);

/* Keeps the first `count` records, which the caller may have moved there. */
void table_keep(struct table *table, size_t count);

static inline void *table_at(const struct table *table, size_t index)
{
    return table->records + index * table->record_size;
}

/* Finds the key's record or adds one that is zero after the key. Adding may move the others.
 * NULL if there is no memory. `added` may be NULL. */
void *table_add(struct table *table, const void *key, bool *added);

/* Gives the record at `index` to a key that is not there yet, and zeroes the rest of it. */
void *table_replace(struct table *table, size_t index, const void *key);

/* ---- In steps, for a hot loop that knows its sizes ---- */

static inline bool same_key(const uint8_t *a, const uint8_t *b, size_t size)
{
    uint64_t difference = 0;
    for (size_t at = 0; at < size; at += sizeof difference)
        difference |= load_le64(a + at) ^ load_le64(b + at);
    return !difference;
}

/* The slot that holds the key, or the free one where it would go. */
static inline struct table_slot *table_probe(const struct table *table, const void *key, size_t key_size,
                                             uint32_t hash)
{
    size_t mask = 2 * table->capacity - 1;
    for (size_t at = hash & mask;; at = (at + 1) & mask) {
        struct table_slot *slot = &table->slots[at];
        if (!slot->number ||
            (slot->hash == hash && same_key(table_at(table, slot->number - 1), key, key_size)))
            return slot;
    }
}

static inline void *table_find_hashed(const struct table *table, const void *key, size_t key_size,
                                      uint32_t hash)
{
    uint32_t number = table->count ? table_probe(table, key, key_size, hash)->number : 0;
    return number ? table_at(table, number - 1) : NULL;
}

static inline void *table_find(const struct table *table, const void *key)
{
    return table_find_hashed(table, key, table->key_size, hash_key(&table->secret, key, table->key_size));
}

/* The key must not be there yet. */
void *table_insert(struct table *table, const void *key, uint32_t hash);

/* Done for many keys, the one and then the other, these let the cache misses of their look-ups overlap.
 * GCC drops a call to a function that only prefetches, unless it is inlined first. */
__attribute__((always_inline)) static inline void table_prefetch_slot(const struct table *table,
                                                                      uint32_t hash)
{
    if (table->count)
        __builtin_prefetch(&table->slots[hash & (2 * table->capacity - 1)]);
}

__attribute__((always_inline)) static inline void table_prefetch_record(const struct table *table,
                                                                        uint32_t hash)
{
    size_t mask = 2 * table->capacity - 1, at = hash & mask;

    if (!table->count)
        return;
    for (int probes = 0; probes < 2; probes++)
        at = (at + (table->slots[at].hash != hash)) & mask;
    __builtin_prefetch(table_at(table, table->slots[at].number - !!table->slots[at].number), 1);
}

#endif
