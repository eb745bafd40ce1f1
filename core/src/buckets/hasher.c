/* Tabulation hashing: a key's hash is the XOR of one table entry per byte. The table is the output of
 * Marsaglia's multiply-with-carry generator, in the order [function][position][byte value]. */
#include <flowid/buckets_key.h>

#include "support/bytes.h"

#include <stdlib.h>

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
    struct function_group groups[];
};

struct generator {
    uint32_t low, high;
};

static struct generator generator_from(uint64_t seed)
{
    uint64_t even = seed & UINT64_C(0x5555555555555555), odd = seed & UINT64_C(0xaaaaaaaaaaaaaaaa);
    return (struct generator){(uint32_t)(even | even >> 32 << 1), (uint32_t)(odd | odd >> 33)};
}

static uint32_t generator_next(struct generator *state)
{
    state->low = 36969 * (state->low & 0xffff) + (state->low >> 16);
    state->high = 18000 * (state->high & 0xffff) + (state->high >> 16);
    return (state->high << 16) + state->low;
}

bool flowid_buckets_seed_is_usable(uint64_t seed)
{
    struct generator state = generator_from(seed);
    return state.low && state.high;
}

static size_t longest_key(const struct flowid_buckets_config *config)
{
    size_t longest = 0;

    for (size_t i = 0; i < config->criteria_count; i++) {
        size_t size = flowid_criterion(config->criteria[i])->key_size;
        longest = size > longest ? size : longest;
    }
    return longest;
}

enum flowid_error flowid_key_hasher_new(const struct flowid_buckets_config *config,
                                        struct flowid_key_hasher **hasher)
{
    enum flowid_error error = flowid_buckets_config_check(config);
    if (error)
        return error;
    struct flowid_key_hasher *made =
        calloc(1, sizeof *made + round_up(config->hash_count, GROUP) / GROUP * sizeof made->groups[0]);
    if (!made)
        return FLOWID_ERROR_MEMORY;
    made->hash_count = config->hash_count;
    made->bucket_count = config->bucket_count;

    struct generator state = generator_from(config->seed);
    size_t positions = longest_key(config);
    for (size_t function = 0; function < config->hash_count; function++) {
        struct function_group *group = &made->groups[function / GROUP];
        size_t lane = function % GROUP;
        for (size_t position = 0; position < positions; position++) {
            uint32_t of_zero = generator_next(&state);
            group->of_zeros[position + 1][lane] = group->of_zeros[position][lane] ^ of_zero;
            for (size_t byte = 1; byte < BYTE_VALUES; byte++)
                group->entries[position][byte][lane] = generator_next(&state) ^ of_zero;
        }
    }
    *hasher = made;
    return FLOWID_OK;
}

void flowid_key_hasher_free(struct flowid_key_hasher *hasher)
{
    free(hasher);
}

static size_t size_without_padding(const uint8_t *key, size_t size)
{
    enum {
        IPV4_PADDING = FLOWID_IPV6_SIZE - FLOWID_IPV4_SIZE
    };
    bool is_padded = size > IPV4_PADDING && !load_le32(key + size - IPV4_PADDING) &&
                     !load_le64(key + size - sizeof(uint64_t));
    return is_padded ? size - IPV4_PADDING : size;
}

void flowid_key_hashes(const struct flowid_key_hasher *hasher, const uint8_t *key, size_t size,
                       uint32_t hashes[FLOWID_BUCKETS_MAX_HASHES])
{
    typedef uint32_t vector __attribute__((vector_size(GROUP * sizeof(uint32_t) / 2)));
    size_t significant = size_without_padding(key, size);

    for (size_t first = 0; first < hasher->hash_count; first += GROUP) {
        const struct function_group *group = &hasher->groups[first / GROUP];
        vector sums[2], entries[2];
        memcpy(sums, group->of_zeros[size], sizeof sums);
        for (size_t position = 0; position < significant; position++) {
            memcpy(entries, group->entries[position][key[position]], sizeof entries);
            sums[0] ^= entries[0];
            sums[1] ^= entries[1];
        }
        memcpy(hashes + first, sums, sizeof sums);
    }
}

void flowid_key_buckets(const struct flowid_key_hasher *hasher, const uint8_t *key, size_t size,
                        uint32_t buckets[FLOWID_BUCKETS_MAX_HASHES])
{
    flowid_key_hashes(hasher, key, size, buckets);
    for (size_t function = 0; function < hasher->hash_count; function++)
        buckets[function] %= hasher->bucket_count;
}
