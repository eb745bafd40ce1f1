/* Chooses the keys that a scan names, so that one attack is one event. */
#ifndef FLOWID_BUCKETS_ATTRIBUTION_H
#define FLOWID_BUCKETS_ATTRIBUTION_H

#include "buckets/detect/profiles.h"

/* The scan's record in the table of suspects. */
struct candidate {
    struct suspect suspect;
    uint64_t owned, shared; /* packets of the flows that it owns; of those, the ones of a wider key */
    bool is_dropped;
};

/* Judges a key, and keeps it as a candidate if it is anomalous or has an open event. Errors: MEMORY. */
enum flowid_error attribution_consider(struct profiles *profiles, const struct key_id *id);

/* Considers the keys of the open generation's flows too, and notes the chosen ones' events. Errors: MEMORY.
 */
enum flowid_error attribution_choose(struct profiles *profiles);

#endif
