/* A fragment that precedes its first has to wait for it, and all that follows waits too, to stay in order. */
#ifndef FLOWID_CLI_HOLDBACK_H
#define FLOWID_CLI_HOLDBACK_H

#include "pipeline/pipeline.h"

enum {
    MAX_HELD_BYTES = 24 << 20
};

struct holdback {
    struct held *oldest, *newest;
    struct held *lent; /* those of the last slice, whose bytes may still be in use */
    size_t bytes;
    struct flowid_record records[SLICE_SIZE];
    struct flowid_packet packets[SLICE_SIZE];
};

void holdback_add(struct holdback *holdback, const struct flowid_record *record,
                  const struct flowid_packet *packet, bool with_bytes);

/* The next packets that wait no more; none if the oldest still does. It stops waiting once the limit is
 * passed, or if `is_final`. `was_waiting` marks the packets that were the cause. */
struct slice holdback_release(struct holdback *holdback, const struct flowid_decoder *decoder, bool is_final,
                              bool was_waiting[SLICE_SIZE]);

#endif
