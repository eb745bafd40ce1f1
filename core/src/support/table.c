/* Grows and fills a hash table. */
#include "support/table.h"

#include "os/os.h"

enum {
    FIRST_CAPACITY = 16,
    MAX_CAPACITY = 1 << 30,
};

void hash_secret_init(struct hash_secret *secret)
{
    if (os_random(secret, sizeof *secret))
        return;
    /* A sandbox may refuse the call. The clock and the address space are still unknown to a packet. */
    uint64_t state = (uint64_t)os_steady_now() << 32 ^ (uintptr_t)secret;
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
    os_free_table(table->slots);
    os_free_table(table->records);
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

void table_keep(struct table *table, size_t count)
{
    table->count = count;
    if (table->slots)
        memset(table->slots, 0, 2 * table->capacity * sizeof *table->slots);
    for (size_t i = 0; i < count; i++) {
        uint32_t hash = hash_key(&table->secret, table_at(table, i), table->key_size);
        *table_probe(table, table_at(table, i), table->key_size, hash) =
            (struct table_slot){hash, (uint32_t)i + 1};
    }
}

static void *allocate_aligned(size_t count, size_t each)
{
    size_t size;
    return __builtin_mul_overflow(count, each, &size) ? NULL : os_allocate_table(size);
}

static bool grow(struct table *table)
{
    size_t capacity = table->capacity ? 2 * table->capacity : FIRST_CAPACITY;
    uint8_t *records = capacity <= MAX_CAPACITY ? allocate_aligned(capacity, table->record_size) : NULL;
    struct table_slot *slots = records ? allocate_aligned(2 * capacity, sizeof *slots) : NULL;

    if (!slots) {
        os_free_table(records);
        return false;
    }
    if (table->records)
        memcpy(records, table->records, table->count * table->record_size);
    os_free_table(table->records);
    table->records = records;

    memset(slots, 0, 2 * capacity * sizeof *slots);
    size_t mask = 2 * capacity - 1;
    for (size_t old = 0; old < 2 * table->capacity; old++) {
        if (!table->slots[old].number)
            continue;
        size_t at = table->slots[old].hash & mask;
        while (slots[at].number)
            at = (at + 1) & mask;
        slots[at] = table->slots[old];
    }
    os_free_table(table->slots);
    table->slots = slots;
    table->capacity = capacity;
    return true;
}

void *table_insert(struct table *table, const void *key, uint32_t hash)
{
    if (table->count == table->capacity && !grow(table))
        return NULL;

    *table_probe(table, key, table->key_size, hash) = (struct table_slot){hash, (uint32_t)table->count + 1};
    uint8_t *record = table_at(table, table->count++);
    memcpy(record, key, table->key_size);
    memset(record + table->key_size, 0, table->record_size - table->key_size);
    return record;
}

void *table_add(struct table *table, const void *key, bool *added)
{
    uint32_t hash = hash_key(&table->secret, key, table->key_size);
    void *record = table_find_hashed(table, key, table->key_size, hash);

    if (added)
        *added = !record;
    return record ? record : table_insert(table, key, hash);
}

/* Moves later slots of the run back, so that no probe stops early at the gap. */
static void free_slot(struct table *table, size_t gap)
{
    size_t mask = 2 * table->capacity - 1;

    for (size_t at = (gap + 1) & mask; table->slots[at].number; at = (at + 1) & mask) {
        if (((at - table->slots[at].hash) & mask) >= ((at - gap) & mask)) {
            table->slots[gap] = table->slots[at];
            gap = at;
        }
    }
    table->slots[gap].number = 0;
}

void *table_replace(struct table *table, size_t index, const void *key)
{
    uint8_t *record = table_at(table, index);
    uint32_t old_hash = hash_key(&table->secret, record, table->key_size);
    uint32_t hash = hash_key(&table->secret, key, table->key_size);

    free_slot(table, (size_t)(table_probe(table, record, table->key_size, old_hash) - table->slots));
    *table_probe(table, key, table->key_size, hash) = (struct table_slot){hash, (uint32_t)index + 1};
    memcpy(record, key, table->key_size);
    memset(record + table->key_size, 0, table->record_size - table->key_size);
    return record;
}
