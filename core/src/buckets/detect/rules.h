/* The surge method's rules: whether a key's generation is an event, and on which ground. */
#ifndef FLOWID_BUCKETS_RULES_H
#define FLOWID_BUCKETS_RULES_H

#include <flowid/surge.h>

#include "buckets/detect/baseline.h"

enum {
    FEWEST_PACKETS = 100, /* in a generation, for any ground that needs neither flows nor a held rate */
    FLOOD_PACKETS = 200,
    LARGE_BURST = 500, /* packets above the usual */
};

enum peer_kind {
    PEERS_SWEPT,  /* the local end opened flows to many of them on one port, as file sharing hardly does */
    PEERS_PROBED, /* the local end opened the flows, and got next to nothing back */
    PEERS_BRIEF,  /* the remote end opened them, and was gone within seconds */
    PEER_KINDS,
};

/* Timeslots, with both ends. */
struct slot_range {
    ptrdiff_t first, last;
};

#define NO_SLOTS ((struct slot_range){PTRDIFF_MAX, PTRDIFF_MIN})

static inline void slots_include(struct slot_range *range, struct slot_range more)
{
    range->first = more.first < range->first ? more.first : range->first;
    range->last = more.last > range->last ? more.last : range->last;
}

/* What a key is compared with. With no past, that is the other keys. */
struct reference {
    bool has_past;
    struct norm packets; /* in a timeslot; 0 with no past */
    float others;        /* the packets of a large other key in a generation; only with no past */
    float error;         /* of an estimated count, by chance */
    struct norm peers[PEER_KINDS];
};

/* What is known of a key in the open generation. Only a scan knows flows and peers. */
struct profile {
    const struct flowid_criterion *criterion;
    const double *counts; /* by timeslot, the previous generation's at negative indexes */
    uint64_t flows, inbound_flows;
    uint64_t peers[PEER_KINDS];
    uint64_t silent_peers[PEER_KINDS]; /* of those, the ones with too few packets for a conversation */
    struct slot_range peer_slots[PEER_KINDS];
};

struct verdict {
    enum flowid_ground ground;
    bool has_many_peers; /* on whatever ground it is named */
    bool is_outward_scan;
    float score;
    struct slot_range slots; /* those that show it; the event may reach further */
};

/* `shape` gives the timeslots and the threshold. */
struct verdict judge(const struct baseline *shape, const struct profile *profile,
                     const struct reference *reference);

/* Whether the open generation has a flood's size and rate, whatever the other keys have. */
bool is_at_flood_rate(const struct baseline *shape, const struct profile *profile);

/* False if a key with so little in the open generation can have no ground, whatever its reference. */
bool is_worth_judging(const struct baseline *shape, uint64_t packets, uint64_t flows, bool is_in_first_slot);

enum {
    EQUALS = 4, /* keys that may be of one size and still stand out */
    NEIGHBOURS = 16,
};

/* The largest keys of a criterion, the largest first. Traffic is heavy-tailed, so a key must stand out from
 * these and not from the mean of all. Start from all zero. */
struct population {
    size_t count;
    float largest[EQUALS + NEIGHBOURS];
};

void population_add(struct population *population, float size);

/* Their mean without the key of this size and its few equals, which would hide each other. */
float population_others(const struct population *population, float size);

#endif
