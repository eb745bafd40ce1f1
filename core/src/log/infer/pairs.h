/* Pairs of endpoints, each with how sure it is. */
#ifndef FLOWID_LOG_INFER_PAIRS_H
#define FLOWID_LOG_INFER_PAIRS_H

#include "log/infer/tokens.h"

enum {
    MAX_PAIRS = FLOWID_LOG_MAX_CANDIDATES / 2
};

/* From the surest to the wildest. */
enum confidence {
    CONFIDENCE_FIRM,       /* named as source and destination, or the like */
    CONFIDENCE_PLAIN,      /* two endpoints, or four values in a row */
    CONFIDENCE_TRANSLATED, /* one of those across NAT */
    CONFIDENCE_LIKELY,
    CONFIDENCE_GUESSED,
};

struct pair {
    const struct address_token *addresses[2];
    uint16_t ports[2];
    enum confidence confidence;
    int proto; /* that its place in the row gives it, or -1 */
    uint32_t distance;
};

/* The surest first, with no two the same. */
struct pairs {
    size_t count;
    struct pair list[MAX_PAIRS];
};

void pairs_offer(struct pairs *pairs, struct pair pair);

/* IPv4 as it is, and IPv4 that is mapped into IPv6; else NULL. */
const uint8_t *ipv4_of(const struct address_token *address);

/* Whether 16 bytes are ::ffff:a.b.c.d. */
static inline bool is_mapped(const uint8_t *address)
{
    return !load_be64(address) && load_be32(address + 8) == UINT16_MAX;
}
bool same_address(const struct address_token *a, const struct address_token *b);

#endif
