/* One point on the path: its capture, split into connections. */
#ifndef FLOWID_COMPARE_POINT_H
#define FLOWID_COMPARE_POINT_H

#include "compare/spool.h"
#include "support/times.h"

enum {
    POINT_A,
    POINT_B,
};

enum {
    CONNECTIONS_IN_BLOCK = 1 << 14
};

/* What the client or the server of a connection sent. */
struct end {
    uint64_t packets;
    uint32_t isn, reached; /* the SYN's sequence number, and how many bytes followed it */
    uint32_t largest;      /* IP payload */
    bool has_first, has_isn, has_payload, has_fragments;
    bool has_resent_payload; /* so that `payload_time` may be another packet's at the other point */
    struct opening opening;  /* of a TCP stream whose SYN was seen */
    uint64_t copies;
    int64_t payload_time; /* of its first payload */
    uint64_t name;        /* a hash of the tuple, as this end sends it */
    struct sighting first;
};

struct connection {
    int64_t first, last;
    int64_t start;  /* of the last try at its SYN or first datagram, since earlier ones may have been lost */
    bool is_opened; /* its SYN was seen */
    bool is_tcp, is_established, is_closed;
    bool is_selected, is_ambiguous;
    uint32_t earlier; /* 1 + the number of the tuple's use before this one, or 0 */
    struct end ends[2];
    struct flowid_tuple tuple; /* from the client to the server */
    uint64_t unpaired_packets; /* without the copies */
};

/* What is needed of a connection for each of its packets. It is kept apart, so that it stays in the cache. */
struct role {
    uint32_t pair;        /* 1 + its number, or 0 */
    bool is_turned;       /* its sightings have the other direction than its pair's */
    uint8_t multiples[2]; /* by the sighting's direction: how many times the capture shows each packet */
};

/* Start with all zero. */
struct point {
    struct buffer blocks; /* pointers to CONNECTIONS_IN_BLOCK each, large enough for huge pages */
    uint32_t count;
    struct role *roles;
    struct spool spool; /* every frame */
    struct time_span span;
    unsigned most_cut;                      /* the most checksums that the snap length took from a datagram */
    unsigned multiple;                      /* how many times it shows packets: 2 on many mirror ports */
    uint64_t too_short, of_other_protocols; /* packets that are not compared */
};

static inline uint32_t connection_count(const struct point *point)
{
    return point->count;
}

static inline struct connection *connection_at(const struct point *point, uint32_t number)
{
    return ((struct connection **)point->blocks.data)[number / CONNECTIONS_IN_BLOCK] +
           number % CONNECTIONS_IN_BLOCK;
}

/* Whether the sighting is of a connection, and not a mirror port's copy. */
static inline bool is_counted(const struct point *point, const struct sighting *sighting)
{
    return sighting->kind != SIGHTING_OTHER &&
           (!sighting->copy ||
            sighting->copy % point->roles[sighting->connection].multiples[sighting->direction] == 0);
}

/* Reads all of a search that takes every packet. A connection is selected if `selectors` takes one of its
 * packets, or is NULL. Returns the search's last step; the problem is set if that is FAILED. */
enum flowid_search_step point_read(struct point *point, struct flowid_search *search,
                                   const struct flowid_query *selectors, struct flowid_problem *problem);
void point_release(struct point *point);

#endif
