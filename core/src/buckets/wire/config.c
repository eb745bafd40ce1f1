/* A configuration's defaults, and what makes one usable. */
#include <flowid/surge.h>

#include "buckets/wire/generator.h"

#include <string.h>

bool flowid_buckets_seed_is_usable(uint64_t seed)
{
    struct generator state = generator_from(seed);
    return state.low && state.high;
}

struct flowid_buckets_config flowid_buckets_default_config(void)
{
    return (struct flowid_buckets_config){.seed = UINT64_C(872945724987),
                                          .bucket_count = 13,
                                          .hash_count = 5,
                                          .criteria_count = 3,
                                          .history_size = 1,
                                          .config_version = 1,
                                          .max_key_count = 1000,
                                          .max_timeslots = 30,
                                          .time_granularity = 5000,
                                          .dialect = FLOWID_DIALECT_TIMESLOT,
                                          .criteria = "BPI"};
}

struct flowid_buckets_config flowid_surge_default_config(void)
{
    struct flowid_buckets_config config = flowid_buckets_default_config();

    config.bucket_count = 256;
    config.hash_count = 4;
    config.time_granularity = 2000;
    config.max_timeslots = 75;
    config.criteria_count = 3;
    memcpy(config.criteria, "ITH", sizeof "ITH");
    return config;
}

enum flowid_error flowid_buckets_config_check(const struct flowid_buckets_config *config)
{
    if (!config->bucket_count || !config->hash_count || !config->criteria_count ||
        (config->dialect == FLOWID_DIALECT_TIMESLOT && !(config->max_timeslots && config->time_granularity)))
        return FLOWID_ERROR_ZERO_SIZE;
    if (config->hash_count > FLOWID_BUCKETS_MAX_HASHES ||
        config->criteria_count > FLOWID_BUCKETS_MAX_CRITERIA ||
        (uint64_t)config->criteria_count * config->hash_count * config->bucket_count >
            FLOWID_BUCKETS_MAX_CELLS)
        return FLOWID_ERROR_LIMIT;
    for (size_t i = 0; i < config->criteria_count; i++)
        if (!flowid_criterion(config->criteria[i]))
            return FLOWID_ERROR_CRITERION;
    return flowid_buckets_seed_is_usable(config->seed) ? FLOWID_OK : FLOWID_ERROR_BUCKETS_SEED;
}

bool flowid_buckets_config_equal(const struct flowid_buckets_config *a, const struct flowid_buckets_config *b)
{
    return memcmp(a, b, offsetof(struct flowid_buckets_config, criteria)) == 0 &&
           strncmp(a->criteria, b->criteria, sizeof a->criteria) == 0;
}
