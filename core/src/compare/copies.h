/* Notices a capture that shows packets several times, as a mirror port of both directions does.
 *
 * Two equal ACKs in a row can be real, so a packet is a copy only if much of the capture is doubled. */
#ifndef FLOWID_COMPARE_COPIES_H
#define FLOWID_COMPARE_COPIES_H

#include "compare/sighting.h"

#include <stdlib.h>

enum {
    MAX_MULTIPLE = 4,
    RECENT_SETS = 1024,
    RECENT_WAYS = 4,
};

/* Longer than a switch holds a packet, and shorter than a sender waits to repeat one. */
#define COPY_PATIENCE (10 * FLOWID_MILLISECOND)

/* Start with all zero. */
struct copies {
    struct recent_packet {
        int64_t time;
        uint32_t check, count;
    } recent[RECENT_SETS][RECENT_WAYS];
    uint64_t counts[MAX_MULTIPLE + 1]; /* of packets by their `copy` */
};

/* Returns how many identical packets came just before. The TTL may differ, since a router may be mirrored. */
static inline uint8_t copies_count(struct copies *copies, const struct sighting *sighting)
{
    uint64_t hash = mix(join_words(sighting->connection, sighting->length), 0);

    hash = mix(mix(hash, join_words(sighting->seq, sighting->ack)),
               join_words(sighting->tsval, sighting->tsecr));
    hash = mix(hash, join_words((uint32_t)sighting->ip_id << 16 | sighting->window,
                                (uint32_t)sighting->flags << 1 | sighting->direction));
    struct recent_packet *set = copies->recent[hash % RECENT_SETS], *oldest = set;
    for (struct recent_packet *way = set; way < set + RECENT_WAYS; way++) {
        if (way->check == hash >> 32 && llabs(sighting->time - way->time) <= COPY_PATIENCE) {
            copies->counts[min_size(++way->count, MAX_MULTIPLE)]++;
            return (uint8_t)way->count;
        }
        oldest = way->time < oldest->time ? way : oldest;
    }
    *oldest = (struct recent_packet){sighting->time, (uint32_t)(hash >> 32), 0};
    copies->counts[0]++;
    return 0;
}

/* How many times a quarter or more of the packets appear. Longer runs are a sender's own. */
static inline unsigned copies_multiple(const struct copies *copies)
{
    unsigned multiple = 1;

    while (multiple <= MAX_MULTIPLE && copies->counts[multiple] * 4 > copies->counts[0])
        multiple++;
    return multiple > MAX_MULTIPLE ? 1 : multiple;
}

#endif
