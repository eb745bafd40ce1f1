/* What a scan knows of a key from its flows in two generations, and from the past. */
#ifndef FLOWID_BUCKETS_PROFILES_H
#define FLOWID_BUCKETS_PROFILES_H

#include "buckets/detect/flow_cache.h"
#include "buckets/detect/suspects.h"

struct profiles {
    struct suspects *suspects;
    struct flow_cache caches[2], *previous, *open;
    struct baseline peers[PEER_KINDS]; /* a count for each generation, in the buckets of local keys */
    struct table seen;                 /* one key's peers, while they are counted */
    uint32_t probes[UINT16_MAX + 1];   /* how many of them the local end contacted, by their port */
    struct {
        struct population packets, peers[PEER_KINDS];
    } populations[FLOWID_BUCKETS_MAX_CRITERIA];
};

/* Start from all zero. It becomes the source of the events of `suspects`. Release it even after an error.
 * Errors: MEMORY. */
enum flowid_error profiles_init(struct profiles *profiles, struct suspects *suspects,
                                const struct flowid_surge_handlers *handlers, void *context);
void profiles_release(struct profiles *profiles);

/* Once the generation's packets are in, and before the calls below. False if there is no memory. */
bool profiles_seal(struct profiles *profiles);
void profiles_advance(struct profiles *profiles);

/* Leaves out the flows that have an owner. Its counts are those of events_read_counts(). False if there is no
 * memory. */
bool profile_key(struct profiles *profiles, const struct key_id *id, struct profile *profile);

/* `profile` is of all the key's flows. */
struct reference profile_reference(const struct profiles *profiles, const struct key_id *id,
                                   const struct profile *profile);

/* Of a flow of the open generation. The kind that its peer may be of, or PEER_KINDS; a probed one may be
 * swept too. */
enum peer_kind peer_kind_of(const struct profiles *profiles, const struct cached_flow *flow);

#endif
