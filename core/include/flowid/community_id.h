/* Community ID, version 1 (corelight/community-id-spec). Nothing here allocates. */
#ifndef FLOWID_COMMUNITY_ID_H
#define FLOWID_COMMUNITY_ID_H

#include <flowid/tuple.h>

enum {
    FLOWID_DIGEST_SIZE = 20,
    FLOWID_ID_TEXT_SIZE = 43, /* holds either encoding and its NUL */
    FLOWID_ID_INPUT_SIZE = 40,
    FLOWID_MAX_ALIASES = 4,
};

/* An ID before it is encoded. Compare these, not text. */
struct flowid_digest {
    uint8_t bytes[FLOWID_DIGEST_SIZE];
};

enum flowid_encoding {
    FLOWID_BASE64,
    FLOWID_HEX,
};

FLOWID_API struct flowid_digest flowid_community_id(const struct flowid_tuple *tuple, uint16_t seed);

/* The bytes that flowid_community_id() hashes. Returns how many. */
FLOWID_API size_t flowid_community_id_input(const struct flowid_tuple *tuple, uint16_t seed,
                                            uint8_t bytes[FLOWID_ID_INPUT_SIZE]);

/* Writes `1:...` and returns `text`. */
FLOWID_API char *flowid_id_format(const struct flowid_digest *digest, enum flowid_encoding encoding,
                                  char text[FLOWID_ID_TEXT_SIZE]);

/* Takes base64 or hex, also as tools mangle them: percent-encoded, with backslashes, with a space for `+`,
 * without the last `=`, or after `name=`.
 * Errors: ID_VERSION, ID_LENGTH, ID_CHARACTER. */
FLOWID_API enum flowid_error flowid_id_parse(const char *text, struct flowid_digest *digest);

/* Errors: SEED. */
FLOWID_API enum flowid_error flowid_seed_parse(const char *text, uint16_t *seed);

/* ---- Aliases: the IDs that monitors log where they depart from the specification ---- */

enum flowid_monitor {
    FLOWID_SURICATA = 1 << 0,
    FLOWID_ZEEK = 1 << 1,
    FLOWID_ARKIME = 1 << 2,
    FLOWID_SURICATA_PORT_ORDER = 1 << 3, /* before 7.0.12 and 8.0.1 */
    FLOWID_SURICATA_IPV6_ORDER = 1 << 4, /* before 6.0.14 and 7.0.1 */
    FLOWID_ARKIME_PORT_ORDER = 1 << 5,   /* before 6.0 */
};

/* What monitors hash that is not in the tuple. All zero means that nothing more is known. */
struct flowid_extras {
    uint8_t home_src[16];  /* from IPv6's home address option */
    uint8_t final_dst[16]; /* from an IPv6 routing header with segments left */
    uint32_t spi;          /* of ESP */
    bool has_home_src, has_final_dst, has_spi;
};

struct flowid_alias {
    struct flowid_digest digest;
    unsigned monitors; /* enum flowid_monitor bits */
};

/* Gives the distinct aliases that differ from the standard ID, and returns how many. `extras` may be NULL. */
FLOWID_API size_t flowid_aliases(const struct flowid_tuple *tuple, const struct flowid_extras *extras,
                                 uint16_t seed, struct flowid_alias aliases[FLOWID_MAX_ALIASES]);

/* Finds the seed under which `id` is the tuple's ID or one of its aliases, trying `*seed` first. False if
 * there is none, which takes some milliseconds to learn. */
FLOWID_API bool flowid_seed_find(const struct flowid_tuple *tuple, const struct flowid_digest *id,
                                 uint16_t *seed);

enum {
    FLOWID_MONITORS_TEXT_SIZE = 128
};

/* Names the monitors, separated by commas. Returns `text`. */
FLOWID_API char *flowid_monitors_format(unsigned monitors, char text[FLOWID_MONITORS_TEXT_SIZE]);

/* ---- Batches: several SHA-1 lanes at once ---- */

enum flowid_kernel {
    FLOWID_KERNEL_BEST, /* the widest that this processor runs */
    FLOWID_KERNEL_PORTABLE,
    FLOWID_KERNEL_AVX2,
    FLOWID_KERNEL_AVX512,
};

/* Equal to flowid_community_id() of each tuple, and several times as fast from a few dozen tuples on. */
FLOWID_API void flowid_community_id_batch(const struct flowid_tuple *tuples, size_t count, uint16_t seed,
                                          struct flowid_digest *digests);

/* The same with a chosen kernel. False, with nothing written, if this processor cannot run it. */
FLOWID_API bool flowid_community_id_batch_with(enum flowid_kernel kernel, const struct flowid_tuple *tuples,
                                               size_t count, uint16_t seed, struct flowid_digest *digests);

/* "portable", "avx2" or "avx512"; NULL if this processor cannot run it. */
FLOWID_API const char *flowid_kernel_name(enum flowid_kernel kernel);

#endif
