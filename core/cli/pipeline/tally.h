/* How many frames were read, and why some had no ID. */
#ifndef FLOWID_CLI_TALLY_H
#define FLOWID_CLI_TALLY_H

#include "cli.h"

#include <flowid/packet.h>

enum {
    OBSTACLES_TO_NAME = 4
};

struct tally {
    uint64_t frames, undecoded;
    uint64_t without_id[FLOWID_STOP_COUNT], without_inner_id[FLOWID_STOP_COUNT];
    struct flowid_obstacle obstacles[OBSTACLES_TO_NAME]; /* the first that were met */
};

/* Of the whole run. */
extern struct tally totals;

static inline void tally_stop(struct tally *tally, const struct flowid_packet *packet)
{
    if (!packet->layer_count || !packet->layers[0].has_id)
        tally->without_id[packet->stop]++;
    else if (flowid_stop_is_fault(packet->stop))
        tally->without_inner_id[packet->stop]++;
}

void tally_obstacle(struct tally *tally, struct flowid_obstacle obstacle, uint64_t frames);

/* Adds it to the totals, and empties it. */
void tally_hand_in(struct tally *tally);

/* The summary, with `result` after the count of packets unless it is NULL. */
void report_totals(const char *result);

/* Says what could not be decoded, and what to try. False if there was nothing. */
bool warn_of_obstacles(void);

#endif
