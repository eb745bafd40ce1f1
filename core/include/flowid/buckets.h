/* The messages of ucollect's buckets plugin, in both dialects. No I/O and no allocation. */
#ifndef FLOWID_BUCKETS_H
#define FLOWID_BUCKETS_H

#include <flowid/uplink.h>

#define FLOWID_BUCKETS_PLUGIN "Buckets"

enum {
    FLOWID_BUCKETS_MAX_CRITERIA = 64,
    FLOWID_BUCKETS_MAX_HASHES = 64,
    FLOWID_BUCKETS_MAX_CELLS = 1 << 22, /* criteria x hashes x buckets */
    FLOWID_BUCKETS_MAX_FIELDS = 10,
};

enum flowid_dialect {
    FLOWID_DIALECT_TIMESLOT,
    FLOWID_DIALECT_BASIC,
};

struct flowid_buckets_config {
    uint64_t seed;
    uint32_t bucket_count, hash_count, criteria_count, history_size, config_version, max_key_count;
    uint32_t max_timeslots, time_granularity; /* milliseconds; both 0 in the basic dialect */
    enum flowid_dialect dialect;
    char criteria[FLOWID_BUCKETS_MAX_CRITERIA + 1];
};

/* Upstream's defaults. */
FLOWID_API struct flowid_buckets_config flowid_buckets_default_config(void);

/* Whether packets can be counted under it. Errors: ZERO_SIZE, LIMIT, CRITERION, BUCKETS_SEED. */
FLOWID_API enum flowid_error flowid_buckets_config_check(const struct flowid_buckets_config *config);

FLOWID_API bool flowid_buckets_config_equal(const struct flowid_buckets_config *a,
                                            const struct flowid_buckets_config *b);

enum flowid_buckets_kind {
    FLOWID_BUCKETS_UNKNOWN,
    FLOWID_BUCKETS_CONFIG_REQUEST, /* C from the client */
    FLOWID_BUCKETS_CONFIG,         /* C from the server */
    FLOWID_BUCKETS_GENERATION,     /* G from the server */
    FLOWID_BUCKETS_COUNTS,         /* G from the client */
    FLOWID_BUCKETS_KEY_REQUEST,    /* K from the server */
    FLOWID_BUCKETS_KEYS,           /* K from the client */
    FLOWID_BUCKETS_MISSING,        /* M from the client */
};

enum flowid_buckets_field {
    FLOWID_FIELD_SEED,
    FLOWID_FIELD_TIMESTAMP,
    FLOWID_FIELD_BUCKET_COUNT,
    FLOWID_FIELD_HASH_COUNT,
    FLOWID_FIELD_CRITERIA_COUNT,
    FLOWID_FIELD_HISTORY_SIZE,
    FLOWID_FIELD_CONFIG_VERSION,
    FLOWID_FIELD_MAX_KEY_COUNT,
    FLOWID_FIELD_MAX_TIMESLOTS,
    FLOWID_FIELD_TIME_GRANULARITY,
    FLOWID_FIELD_TIMESLOTS,
    FLOWID_FIELD_REQ_ID,
    FLOWID_FIELD_CRITERION_INDEX,
    FLOWID_FIELD_COUNT,
};

/* Where the decoder read one of a message's leading integers. */
struct flowid_buckets_place {
    enum flowid_buckets_field field;
    uint8_t offset, size;
    uint64_t value;
};

struct flowid_buckets_message {
    enum flowid_buckets_kind kind;
    uint64_t timestamp;
    uint32_t timeslots; /* of counts; 1 in the basic dialect, 0 if they ran out */
    uint32_t req_id, criterion_index;
    struct flowid_buckets_config config; /* of a configuration; counts have its version and dialect */
    struct flowid_span items;            /* what follows the integers: letters, counts, indices or keys */
    size_t place_count;
    struct flowid_buckets_place places[FLOWID_BUCKETS_MAX_FIELDS];
};

/* Tells a bare message's sender from its shape. */
FLOWID_API enum flowid_sender flowid_buckets_guess_sender(struct flowid_span bytes);

/* `config` is the one in force, or NULL. On error, `kind` and `places` still hold what could be read.
 * Errors: UNKNOWN_TYPE, TOO_SHORT, TOO_LONG, NO_CONFIG (counts only), LIMIT. */
FLOWID_API enum flowid_error flowid_buckets_decode(struct flowid_span bytes, enum flowid_sender sender,
                                                   const struct flowid_buckets_config *config,
                                                   struct flowid_buckets_message *message);

/* Returns the size needed, and writes nothing past `capacity`. A configuration's letters come from `config`,
 * and every other message's tail from `items`. */
FLOWID_API size_t flowid_buckets_encode(const struct flowid_buckets_message *message, uint8_t *bytes,
                                        size_t capacity);

/* Big-endian 32-bit numbers inside a message. */
struct flowid_words {
    const uint8_t *data;
    size_t count;
};

static inline uint32_t flowid_word(struct flowid_words words, size_t index)
{
    const uint8_t *at = words.data + 4 * index;
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

/* One criterion's part of a counts message. */
struct flowid_buckets_table {
    struct flowid_words overflow; /* one word */
    struct flowid_words counts;   /* [timeslot][hash][bucket] */
};

/* `counts` must have been decoded without error under `config`, and the criterion be one of its own. */
FLOWID_API struct flowid_buckets_table flowid_buckets_table(const struct flowid_buckets_message *counts,
                                                            const struct flowid_buckets_config *config,
                                                            uint32_t criterion_index);

/* Takes the next hash function's indices off `lists`, which starts as a key request's items. */
FLOWID_API bool flowid_buckets_next_indices(struct flowid_span *lists, struct flowid_words *indices);

#endif
