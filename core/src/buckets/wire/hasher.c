/* Tabulation hashing: a key's hash is the XOR of one table entry per byte. The table is the output of
 * Marsaglia's multiply-with-carry generator, in the order [function][position][byte value]. */
#include "buckets/wire/hasher.h"

#include "buckets/wire/generator.h"

#include <stdlib.h>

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
    made->reciprocal = UINT32_MAX / config->bucket_count;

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

void flowid_key_hashes(const struct flowid_key_hasher *hasher, const uint8_t *key, size_t size,
                       uint32_t hashes[FLOWID_BUCKETS_MAX_HASHES])
{
    hash_padded_key(hasher, key, size, size, hashes);
}

void flowid_key_buckets(const struct flowid_key_hasher *hasher, const uint8_t *key, size_t size,
                        uint32_t buckets[FLOWID_BUCKETS_MAX_HASHES])
{
    flowid_key_hashes(hasher, key, size, buckets);
    for (size_t function = 0; function < hasher->hash_count; function++)
        buckets[function] = bucket_of(buckets[function], hasher->bucket_count, hasher->reciprocal);
}
