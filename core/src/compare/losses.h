/* Finds each packet's counterpart at the other point, and counts those that have none. */
#ifndef FLOWID_COMPARE_LOSSES_H
#define FLOWID_COMPARE_LOSSES_H

#include "compare/pairs.h"

/* What became of a packet. Two bits hold it. */
enum fate {
    FATE_MATCHED,
    FATE_ALONE,
    FATE_EARLY, /* alone, and before the other point's first packet */
    FATE_LATE,  /* alone, and after its last */
};

/* One direction of a pair. Its arrays are by point. */
struct lane {
    uint64_t first[2], last[2]; /* of the packets that wait: their places in the queue, or 0 */
    uint64_t packets[2];
    int64_t lag; /* the latest match's time from A to B, on one clock */
    uint32_t shift, ack_shift;
    bool keeps_timestamps, is_proxied, ignores_fragments;
    /* Of the matches: B's time minus A's, minus the pair's offset. */
    int64_t offset;
    uint64_t matches;
    double sum, least, most;
    int64_t surplus;              /* how many more packets A has than B, beside those found to be alone */
    uint64_t alone[2][FATE_LATE]; /* by fate, from FATE_ALONE on */
};

/* Start with all zero, but for `keeps_fates`. */
struct losses {
    struct lane (*lanes)[2];              /* by pair */
    bool started_late[2], ended_early[2]; /* by point: its capture, as far as the other one shows */
    bool keeps_fates;
    uint8_t *fates[2];
};

/* False if there is no memory. */
bool find_losses(struct losses *losses, struct pairing *pairing);
void losses_release(struct losses *losses);

/* A packet is not missed by a capture that was not running. */
static inline bool is_loss(const struct losses *losses, size_t side, enum fate fate)
{
    return fate == FATE_ALONE || (fate == FATE_EARLY && !losses->started_late[!side]) ||
           (fate == FATE_LATE && !losses->ended_early[!side]);
}

static inline uint64_t alone_count(const struct lane *lane, size_t side, enum fate fate)
{
    return lane->alone[side][fate - FATE_ALONE];
}

/* Of a paired connection's packet, by its place in the point's spool. */
static inline enum fate fate_of(const struct losses *losses, size_t side, uint64_t position)
{
    return (enum fate)(losses->fates[side][position / 4] >> position % 4 * 2 & 3);
}

#endif
