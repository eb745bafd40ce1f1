/* Fills a filter from an index, and tests a question on it. */
#include "index/bloom.h"

#include "index/segment.h"

enum {
    BITS_OF_A_KEY = 7,
    KEYS_IN_A_BLOCK = 28, /* which lets about one other key in a thousand pass */
    MAX_KEYS = 1 << 20,
    MAX_VALUES_OF_A_RANGE = 4,
    MAX_TESTS = 4096, /* one of so many keys would pass by chance */
};

static unsigned widest_shift(uint64_t key)
{
    return key >> 32 == KEY_IPV4 || key >> 32 == KEY_IPV6_32 ? 24 : key >> 32 == KEY_PORT ? 8 : 0;
}

/* The finalizer of SplitMix64. */
static uint64_t mixed(uint64_t word)
{
    word = (word ^ word >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    word = (word ^ word >> 27) * UINT64_C(0x94d049bb133111eb);
    return word ^ word >> 31;
}

/* Of a key without the last `shift` bits of its value. */
static uint64_t hash_of(uint64_t key, unsigned shift)
{
    return mixed((key >> shift << shift) + ((uint64_t)(shift + 1) << 40));
}

static uint64_t block_of(uint64_t hash, uint64_t block_count)
{
    return (hash >> 32) * block_count >> 32;
}

static unsigned bit_of(uint64_t hash, unsigned number)
{
    return (unsigned)(mixed(hash) >> 9 * number) % (8 * BLOOM_BLOCK_SIZE);
}

bool bloom_make(struct index_reader *reader, struct buffer *out)
{
    struct buffer hashes = {0};
    struct segment segment;
    uint64_t key_count = 0;

    for (uint64_t i = 0; i < reader->summary.segment_count && segment_read(reader, i, &segment) &&
                         (key_count += segment.key_count) <= MAX_KEYS;
         i++) {
        struct key_cursor keys = {&reader->pages, .segment = &segment};
        uint64_t last = 0, left = segment.key_count;
        for (key_seek(&keys, index_key(KEY_VLAN, 0)); keys.key != UINT64_MAX && left--;
             last = keys.key, key_next(&keys))
            for (unsigned shift = 0; shift <= widest_shift(keys.key) && keys.key >> shift != last >> shift;
                 shift += 8)
                buffer_append(&hashes, &(uint64_t){hash_of(keys.key, shift)}, sizeof(uint64_t));
    }
    size_t count = hashes.size / sizeof(uint64_t),
           block_count = key_count <= MAX_KEYS ? count / KEYS_IN_A_BLOCK + 1 : 0;
    uint8_t *bits = hashes.failed ? NULL : buffer_extend(out, block_count * BLOOM_BLOCK_SIZE);
    if (bits)
        memset(bits, 0, block_count * BLOOM_BLOCK_SIZE);
    for (size_t i = 0; bits && block_count && i < count; i++) {
        uint64_t hash = ((const uint64_t *)hashes.data)[i];
        for (unsigned number = 0; number < BITS_OF_A_KEY; number++)
            bits[block_of(hash, block_count) * BLOOM_BLOCK_SIZE + bit_of(hash, number) / 8] |=
                (uint8_t)(1 << bit_of(hash, number) % 8);
    }
    buffer_release(&hashes);
    return bits && !reader->pages.is_damaged;
}

static bool has_hash(const struct bloom *bloom, uint64_t hash)
{
    uint8_t block[BLOOM_BLOCK_SIZE];

    pages_read(bloom->pages, bloom->at + block_of(hash, bloom->block_count) * BLOOM_BLOCK_SIZE, block,
               sizeof block);
    for (unsigned number = 0; number < BITS_OF_A_KEY; number++)
        if (!(block[bit_of(hash, number) / 8] >> bit_of(hash, number) % 8 & 1))
            return false;
    return true;
}

static bool may_have_keys(const struct bloom *bloom, uint64_t low, uint64_t high)
{
    unsigned shift = 0;

    while (shift <= widest_shift(low) && (high >> shift) - (low >> shift) >= MAX_VALUES_OF_A_RANGE)
        shift += 8;
    if (shift > widest_shift(low) || !bloom->block_count)
        return true;
    for (uint64_t key = low >> shift; key <= high >> shift; key++)
        if (has_hash(bloom, hash_of(key << shift, shift)))
            return true;
    return false;
}

/* NOLINTNEXTLINE(misc-no-recursion): an expression's depth has a limit */
bool bloom_may_hold(const struct bloom *bloom, const struct question_part *whole, bool of_fragments)
{
    if (whole->kind == KEYS)
        return may_have_keys(bloom, whole->low, whole->high);
    if (whole->kind == TIMES)
        return of_fragments || spans_overlap(whole->times, bloom->times);
    if (whole->kind == ALL_OF && of_fragments)
        return bloom_may_hold(bloom, part_for_fragments(whole), true);
    if (whole->kind == ANYTHING || (whole->kind == ANY_OF && whole->size > MAX_TESTS))
        return true;
    FOR_EACH_PART (part, whole)
        if (bloom_may_hold(bloom, part, of_fragments) == (whole->kind == ANY_OF))
            return whole->kind == ANY_OF;
    return whole->kind == ALL_OF;
}
