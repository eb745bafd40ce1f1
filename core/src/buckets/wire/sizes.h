/* Sizes that follow from a valid configuration. */
#ifndef FLOWID_BUCKETS_SIZES_H
#define FLOWID_BUCKETS_SIZES_H

#include "support/bytes.h"

#include <flowid/buckets_key.h>

enum {
    /* What surrounds a message's items on the uplink, generously. */
    MESSAGE_OVERHEAD = 64,
    /* A key padded for a hash table. Tables that mix criteria put the criterion's index in the last byte. */
    PADDED_KEY_SIZE = 24,
};

/* Counters per criterion and timeslot. */
static inline size_t row_width(const struct flowid_buckets_config *config)
{
    return (size_t)config->hash_count * config->bucket_count;
}

static inline uint32_t slot_limit(const struct flowid_buckets_config *config)
{
    return config->dialect == FLOWID_DIALECT_BASIC ? 1 : config->max_timeslots;
}

static inline uint64_t max_counts_size(const struct flowid_buckets_config *config)
{
    return sizeof(uint32_t) * config->criteria_count * (1 + (uint64_t)row_width(config) * slot_limit(config));
}

/* Adds to flowid_buckets_config_check() that the counts must fit in one message. */
static inline enum flowid_error check_countable(const struct flowid_buckets_config *config)
{
    enum flowid_error error = flowid_buckets_config_check(config);

    if (!error && max_counts_size(config) > FLOWID_UPLINK_MAX_MESSAGE - MESSAGE_OVERHEAD)
        return FLOWID_ERROR_LIMIT;
    return error;
}

/* Most counts of a wide sketch are 0. Returns the first from `at` on that is not, or `count`. */
static inline size_t next_nonzero(const void *words, size_t at, size_t count)
{
    const uint8_t *bytes = words;

    for (; at + 8 <= count; at += 8) {
        const uint8_t *run = bytes + at * sizeof(uint32_t);
        if (load_le64(run) | load_le64(run + 8) | load_le64(run + 16) | load_le64(run + 24))
            break;
    }
    while (at < count && !load_le32(bytes + at * sizeof(uint32_t)))
        at++;
    return at;
}

#endif
