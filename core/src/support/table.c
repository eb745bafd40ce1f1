#include "support/table.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    FIRST_CAPACITY = 16,
    MAX_CAPACITY = 1 << 30,
    CACHE_LINE = 64,
};

void hash_secret_init(struct hash_secret *secret)
{
    if (getentropy(secret, sizeof *secret) == 0)
        return;
    /* A sandbox may refuse the call. The clock and the address space are still unknown to a packet. */
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    uint64_t state = (uint64_t)now.tv_nsec << 32 ^ (uintptr_t)secret;
    for (size_t i = 0; i < COUNT_OF(secret->words); i++) {
        state = state * UINT64_C(6364136223846793005) + 1;
        secret->words[i] = (uint32_t)(state >> 32);
    }
}

void table_init(struct table *table, size_t key_size, size_t record_size)
{
    *table = (struct table){.key_size = key_size, .record_size = record_size};
    hash_secret_init(&table->secret);
}

void table_release(struct table *table)
{
    free(table->slots);
    free(table->records);
    table->slots = NULL;
    table->records = NULL;
    table->count = table->capacity = 0;
}

void table_clear(struct table *table)
{
    /* Wiping the slots of a table that was once large would cost far more than its few records did. */
    if (table->capacity > 8 * (table->count + FIRST_CAPACITY))
        table_release(table);
    else if (table->count)
        memset(table->slots, 0, 2 * table->capacity * sizeof *table->slots);
    table->count = 0;
}

static bool same_key(const uint8_t *a, const uint8_t *b, size_t size)
{
    uint64_t difference = 0;
    for (size_t at = 0; at < size; at += sizeof difference)
        difference |= load_le64(a + at) ^ load_le64(b + at);
    return !difference;
}

/* The slot that holds the key, or the free one where it would go. */
static struct table_slot *probe(const struct table *table, const void *key, uint32_t hash)
{
    size_t mask = 2 * table->capacity - 1;
    for (size_t at = hash & mask;; at = (at + 1) & mask) {
        struct table_slot *slot = &table->slots[at];
        if (!slot->number ||
            (slot->hash == hash && same_key(table_at(table, slot->number - 1), key, table->key_size)))
            return slot;
    }
}

static bool grow(struct table *table)
{
    size_t capacity = table->capacity ? 2 * table->capacity : FIRST_CAPACITY;
    uint8_t *records =
        capacity <= MAX_CAPACITY ? reallocarray(table->records, capacity, table->record_size) : NULL;
    if (!records)
        return false;
    table->records = records;

    struct table_slot *slots = calloc(2 * capacity, sizeof *slots);
    if (!slots)
        return false;
    size_t mask = 2 * capacity - 1;
    for (size_t old = 0; old < 2 * table->capacity; old++) {
        if (!table->slots[old].number)
            continue;
        size_t at = table->slots[old].hash & mask;
        while (slots[at].number)
            at = (at + 1) & mask;
        slots[at] = table->slots[old];
    }
    free(table->slots);
    table->slots = slots;
    table->capacity = capacity;
    return true;
}

void *table_find_hashed(const struct table *table, const void *key, uint32_t hash)
{
    uint32_t number = table->count ? probe(table, key, hash)->number : 0;
    return number ? table_at(table, number - 1) : NULL;
}

void *table_add_hashed(struct table *table, const void *key, uint32_t hash, bool *added)
{
    uint8_t *record = table_find_hashed(table, key, hash);
    if (added)
        *added = !record;
    if (record)
        return record;
    if (table->count == table->capacity && !grow(table))
        return NULL;

    *probe(table, key, hash) = (struct table_slot){hash, (uint32_t)table->count + 1};
    record = table_at(table, table->count++);
    memcpy(record, key, table->key_size);
    memset(record + table->key_size, 0, table->record_size - table->key_size);
    return record;
}

void table_prefetch(const struct table *table, const uint32_t *hashes, size_t count)
{
    if (!table->count)
        return;
    size_t mask = 2 * table->capacity - 1;
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&table->slots[hashes[i] & mask]);
    for (size_t i = 0; i < count; i++) {
        const struct table_slot *slot = &table->slots[hashes[i] & mask];
        if (!slot->number || slot->hash != hashes[i])
            continue;
        const uint8_t *record = table_at(table, slot->number - 1);
        for (size_t at = 0; at < table->record_size; at += CACHE_LINE)
            __builtin_prefetch(record + at);
        __builtin_prefetch(record + table->record_size - 1);
    }
}
