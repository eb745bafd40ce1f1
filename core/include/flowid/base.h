/* What every libflowid header shares: the version, errors, and symbol visibility.
 *
 * The library keeps no global state. Functions without a handle are safe in any thread; a handle belongs
 * to one thread at a time. */
#ifndef FLOWID_BASE_H
#define FLOWID_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define FLOWID_API extern "C" __attribute__((visibility("default")))
#else
#define FLOWID_API __attribute__((visibility("default")))
#endif

/* Times are nanoseconds; those of packets count from the Unix epoch. */
#define FLOWID_SECOND INT64_C(1000000000)
#define FLOWID_MILLISECOND INT64_C(1000000)

enum flowid_error {
    FLOWID_OK,
    FLOWID_ERROR_MEMORY,
    FLOWID_ERROR_ID_VERSION,
    FLOWID_ERROR_ID_LENGTH,
    FLOWID_ERROR_ID_CHARACTER,
    FLOWID_ERROR_SEED,
    FLOWID_ERROR_HASH_KEY,
    FLOWID_ERROR_HASH,
    FLOWID_ERROR_PROTOCOL,
    FLOWID_ERROR_ADDRESS,
    FLOWID_ERROR_MIXED_FAMILIES,
    FLOWID_ERROR_PORT,
    FLOWID_ERROR_ICMP_RANGE,
    FLOWID_ERROR_NO_PORTS,
    FLOWID_ERROR_NETWORK,
    FLOWID_ERROR_TOO_SHORT,
    FLOWID_ERROR_TOO_LONG,
    FLOWID_ERROR_MALFORMED,
    FLOWID_ERROR_UNKNOWN_TYPE,
    FLOWID_ERROR_NO_CONFIG,
    FLOWID_ERROR_CRITERION,
    FLOWID_ERROR_BUCKETS_SEED,
    FLOWID_ERROR_ZERO_SIZE,
    FLOWID_ERROR_LIMIT,
    FLOWID_ERROR_INDEX,
};

/* A sentence that names the input, the place and the cause of a failure. */
struct flowid_problem {
    char text[512];
};

enum flowid_note_level {
    FLOWID_NOTE_INFO,
    FLOWID_NOTE_WARNING,
    FLOWID_NOTE_ERROR, /* the work goes on, but its result lacks something */
};

/* Receives the sentences that a user should read. `on_note` may be NULL. */
struct flowid_notes {
    void *context;
    void (*on_note)(void *context, enum flowid_note_level level, const char *text);
};

/* Bytes that belong to someone else. */
struct flowid_span {
    const uint8_t *data;
    size_t size;
};

FLOWID_API const char *flowid_version(void);

/* A phrase for the cause, such as "a seed is a number from 0 to 65535". Never NULL. */
FLOWID_API const char *flowid_error_text(enum flowid_error error);

/* Reads digits only, decimal or with 0x hexadecimal. False if the text is anything else or above `most`. */
FLOWID_API bool flowid_number_parse(const char *text, uint64_t most, uint64_t *number);

/* Seconds, or a length such as "5m", from a millisecond to a year. Gives nanoseconds. */
FLOWID_API bool flowid_duration_parse(const char *text, int64_t *duration);

#endif
