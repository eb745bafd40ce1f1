/* The keys that buckets counts: what each criterion takes from a packet, and the bucket a key falls in. */
#ifndef FLOWID_BUCKETS_KEY_H
#define FLOWID_BUCKETS_KEY_H

#include <flowid/buckets.h>
#include <flowid/packet.h>

enum {
    FLOWID_MAX_KEY_SIZE = 19,
    FLOWID_KEY_TEXT_SIZE = 64,
    FLOWID_KEY_DESCRIPTION_SIZE = 128,
    FLOWID_KEY_EXPRESSION_SIZE = 384,
    FLOWID_MAX_NETWORKS = 256,
};

struct flowid_criterion {
    const char *name;
    char letter;
    uint8_t key_size;
    bool has_port, has_address; /* in this order; the address is the remote one, except in T and H */
    bool port_is_local, outbound_only;
};

/* NULL if the letter is none of PIBLpiblTH. */
FLOWID_API const struct flowid_criterion *flowid_criterion(char letter);

/* T, the local address and port, and H, the local address. Upstream knows neither. */
static inline bool flowid_criterion_is_local(const struct flowid_criterion *criterion)
{
    return criterion->letter == 'T' || criterion->letter == 'H';
}

struct flowid_key_parts {
    struct flowid_span port_bytes, address; /* inside the key; empty if the criterion has none */
    uint16_t port;
};

/* `key` has the criterion's size. Errors: MALFORMED, for an address that is neither IPv4 nor IPv6. */
FLOWID_API enum flowid_error flowid_key_split(const struct flowid_criterion *criterion, const uint8_t *key,
                                              struct flowid_key_parts *parts);

/* `53`, `192.0.2.1`, `[2001:db8::1]:53`, `192.0.2.1->53` for a local port, or hex if malformed. */
FLOWID_API char *flowid_key_format(const struct flowid_criterion *criterion, const uint8_t *key,
                                   char text[FLOWID_KEY_TEXT_SIZE]);

/* Says what the key is: `remote port 53`, or `local address 192.0.2.1, local port 80`. Returns `text`. */
FLOWID_API char *flowid_key_describe(const struct flowid_criterion *criterion, const uint8_t *key,
                                     char text[FLOWID_KEY_DESCRIPTION_SIZE]);

/* Select the key's packets from `start` until before `end`: as an expression for a search, and as a display
 * filter for Wireshark. Neither knows the local networks, so packets that were not counted may match too.
 * They return `text`, which is empty if the key is malformed. */
FLOWID_API char *flowid_key_expression(const struct flowid_criterion *criterion, const uint8_t *key,
                                       int64_t start, int64_t end, char text[FLOWID_KEY_EXPRESSION_SIZE]);
FLOWID_API char *flowid_key_display_filter(const struct flowid_criterion *criterion, const uint8_t *key,
                                           int64_t start, int64_t end, char text[FLOWID_KEY_EXPRESSION_SIZE]);

/* The addresses that count as local. Start from all zero. */
struct flowid_networks {
    size_t count;
    struct {
        uint64_t address[2], mask[2];
        uint8_t address_size;
    } list[FLOWID_MAX_NETWORKS];
};

#define FLOWID_PRIVATE_NETWORKS "10.0.0.0/8,172.16.0.0/12,192.168.0.0/16,fc00::/7"

/* Adds `NET[,NET]...`. Errors: NETWORK, LIMIT. */
FLOWID_API enum flowid_error flowid_networks_add(struct flowid_networks *networks, const char *text);

/* A packet as seen from the local side. */
struct flowid_crossing {
    const uint8_t *remote_address;
    uint16_t remote_port, local_port; /* 0 unless TCP or UDP */
    uint8_t address_size;
    bool is_outbound, is_icmp;
};

/* False unless exactly one of the addresses is local. The result points into `tuple`. */
FLOWID_API bool flowid_crossing_of(const struct flowid_networks *local, const struct flowid_tuple *tuple,
                                   struct flowid_crossing *crossing);

/* Fills all of `key`, with zeros past its size. False if the criterion takes nothing from this packet. */
FLOWID_API bool flowid_key_of(const struct flowid_criterion *criterion,
                              const struct flowid_crossing *crossing, uint8_t key[FLOWID_MAX_KEY_SIZE]);

/* The same for any criterion. T and H need the tuple that `crossing` was made from, and take nothing without
 * it. */
FLOWID_API bool flowid_key_of_tuple(const struct flowid_criterion *criterion,
                                    const struct flowid_crossing *crossing, const struct flowid_tuple *tuple,
                                    uint8_t key[FLOWID_MAX_KEY_SIZE]);

/* The tabulation hashes that every party derives from the seed. */
struct flowid_key_hasher;

FLOWID_API bool flowid_buckets_seed_is_usable(uint64_t seed);

/* Errors: those of flowid_buckets_config_check(), MEMORY. */
FLOWID_API enum flowid_error flowid_key_hasher_new(const struct flowid_buckets_config *config,
                                                   struct flowid_key_hasher **hasher);
FLOWID_API void flowid_key_hasher_free(struct flowid_key_hasher *hasher);

/* A value per hash function, before and after the modulo. `size` is that of a configured criterion's key. */
FLOWID_API void flowid_key_hashes(const struct flowid_key_hasher *hasher, const uint8_t *key, size_t size,
                                  uint32_t hashes[FLOWID_BUCKETS_MAX_HASHES]);
FLOWID_API void flowid_key_buckets(const struct flowid_key_hasher *hasher, const uint8_t *key, size_t size,
                                   uint32_t buckets[FLOWID_BUCKETS_MAX_HASHES]);

#endif
