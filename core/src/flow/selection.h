/* A selection's IDs and hashes by number, for a caller who keeps more about each. */
#ifndef FLOWID_FLOW_SELECTION_H
#define FLOWID_FLOW_SELECTION_H

#include <flowid/selection.h>

#include "flow/flow_hashes.h"

enum {
    MATCHED_AT_ONCE = 128,
    MAX_HITS_OF_A_PACKET = FLOWID_MAX_PACKET_IDS + FLOWID_MAX_LAYERS * MAX_FLOW_HASHES,
};

enum selector_kind {
    SELECTOR_ID,
    SELECTOR_HASH,
    SELECTOR_EXPRESSION, /* by a digest of its text; no packet has such a key */
};

struct selector_key {
    union {
        struct flowid_digest id;
        uint8_t hash[sizeof(int64_t)]; /* little-endian */
    };
    uint32_t kind;
};

struct selector_key selector_of_hash(int64_t hash);

/* Keys are numbered from 0 as they are added, and one that is there keeps its number. False if there is no
 * memory. */
bool selection_add(struct flowid_selection *selection, const struct selector_key *key, uint32_t *number);
const struct selector_key *selection_key(const struct flowid_selection *selection, size_t number);

struct selector_hit {
    uint32_t packet, selector;
};

/* Lists which keys each of up to MATCHED_AT_ONCE packets has, by packet. Returns how many. */
size_t matcher_find(struct flowid_matcher *matcher, const struct flowid_packet *packets, size_t count,
                    struct selector_hit *hits);

#endif
