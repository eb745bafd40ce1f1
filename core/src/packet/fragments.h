/* The decoder's memory of fragmented datagrams. */
#ifndef FLOWID_PACKET_FRAGMENTS_H
#define FLOWID_PACKET_FRAGMENTS_H

#include "packet/walk.h"
#include "support/table.h"

enum {
    DATAGRAM_CHAINS = 2 * FLOWID_MAX_DATAGRAMS,
    SIGHTING_WAYS = 16, /* so that a set seldom overflows before the table is half full */
    SIGHTING_SETS = 4 * FLOWID_MAX_DATAGRAMS / SIGHTING_WAYS,
};

/* How often one fragment has been seen. */
struct fragment_sighting {
    uint64_t datagram;
    uint32_t fingerprint, times;
};

/* Datagrams are numbered from 1 and live in a ring, so the newest replaces the oldest. */
struct flowid_decoder {
    int64_t now;
    uint64_t newest;
    struct hash_secret secret;
    struct datagram *ring;
    uint64_t chains[DATAGRAM_CHAINS]; /* the newest datagram with each hash */
    struct fragment_sighting sightings[SIGHTING_SETS][SIGHTING_WAYS];
};

/* Remembers a first fragment's layers, or gives them to a later one. */
void fragments_track(struct flowid_decoder *decoder, const struct fragment *fragment,
                     struct flowid_packet *packet);

#endif
