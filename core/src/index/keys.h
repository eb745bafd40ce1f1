/* Finds the keys of a chunk's records. Threads do this side by side, each with its own. */
#ifndef FLOWID_INDEX_KEYS_H
#define FLOWID_INDEX_KEYS_H

#include "capture/sweep.h"
#include "index/format.h"

enum {
    KEYED_AT_ONCE = 64
};

struct found_key {
    uint32_t key;
    uint32_t record : 31;
    uint32_t is_in_fragment : 1;
};

/* Start with all zero. */
struct chunk_keys {
    struct buffer found; /* struct found_key, in runs of KEYED_AT_ONCE records */
    uint64_t undecoded;
    struct flowid_obstacle obstacle;
    struct flowid_packet packets[KEYED_AT_ONCE];
    struct flowid_packet_id ids[KEYED_AT_ONCE * FLOWID_MAX_PACKET_IDS];
};

/* `ports` may be NULL. */
void find_keys(const struct index_settings *settings, const struct flowid_ports *ports,
               const struct chunk *chunk, struct chunk_keys *keys);

#endif
