/* The connections that have been found to be the same at both points. */
#ifndef FLOWID_COMPARE_PAIRS_H
#define FLOWID_COMPARE_PAIRS_H

#include "compare/clock.h"
#include "compare/point.h"

enum evidence {
    BY_TUPLE,
    BY_SEQUENCE,
    BY_TIMESTAMPS,
    BY_PAYLOAD,
    BY_IP_ID,
    BY_LENGTHS,
    BY_TIME,
};

struct pair {
    uint32_t connections[2]; /* by point; their ends agree on which is the client */
    int64_t offset;          /* of one packet's times, so with the delay in it */
    uint32_t shifts[2];      /* by direction: what is added to sequence numbers from A to B */
    uint8_t evidence;
    bool keeps_timestamps;
    bool is_proxied; /* its packets have no counterparts */
    bool is_undone;
};

/* Start with all zero. */
struct pairing {
    struct point points[2];
    struct buffer pairs;
    struct clock clock;
};

/* Two connections that may be one. The sightings name them, and their directions are those of one sender. */
struct candidate {
    struct sighting sightings[2];
    int64_t offset;
    enum evidence evidence;
    bool is_same_packet;
};

static inline uint32_t pair_count(const struct pairing *pairing)
{
    return (uint32_t)(pairing->pairs.size / sizeof(struct pair));
}

static inline struct pair *pair_at(const struct pairing *pairing, uint32_t number)
{
    return (struct pair *)pairing->pairs.data + number;
}

static inline struct connection *connection_of(const struct pairing *pairing, const struct pair *pair,
                                               size_t side)
{
    return connection_at(&pairing->points[side], pair->connections[side]);
}

/* When a connection was open, by A's clock. */
struct time_span span_at_a(const struct pairing *pairing, const struct connection *connection, size_t side);

/* Whether the streams of two TCP connections start otherwise, within `depth` prefixes. */
bool streams_differ(const struct connection *a, const struct connection *b, bool is_reversed, size_t depth);

/* Whether the client or the server has the same address and port at both points. */
bool shares_endpoint(const struct connection *a, const struct connection *b, bool is_reversed);

/* A hash of how much a connection carried, or 0 if that is not known. */
uint64_t lengths_key(const struct connection *connection);

/* Does nothing if either has a pair already. A failure sticks in `pairs`. */
void add_pair(struct pairing *pairing, const struct candidate *candidate);

/* Fits the clock to the pairs so far. False if there is no memory. */
bool fit_clock(struct pairing *pairing);

/* Hosts with fixed sequence numbers give strangers the same ones. This parts a pair whose connections were
 * open at different times, by the fitted clock. False if there is no memory. */
bool undo_stray_pairs(struct pairing *pairing);

/* Lost datagrams can make a flow look idle at one point only. This gives its later part to the same pair. */
void rejoin_split_flows(struct pairing *pairing);

#endif
