/* Packet and byte counts per flow. A flow is all that shares a Community ID. */
#ifndef FLOWID_FLOWS_H
#define FLOWID_FLOWS_H

#include <flowid/packet.h>

struct flowid_flow {
    struct flowid_tuple tuple;     /* client to server; the client sent the SYN, else the first packet */
    uint64_t packets[2], bytes[2]; /* from the client, from the server; bytes of whole frames */
    int64_t first, last;
};

struct flowid_flows;

/* NULL if there is no memory. */
FLOWID_API struct flowid_flows *flowid_flows_new(void);
FLOWID_API void flowid_flows_free(struct flowid_flows *flows);
FLOWID_API void flowid_flows_clear(struct flowid_flows *flows);

/* One packet of a flow. */
struct flowid_sighting {
    const struct flowid_layer *layer; /* must have an ID */
    int64_t time;
    uint32_t bytes;
};

/* Many at once are faster than one by one. Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_flows_add(struct flowid_flows *flows,
                                              const struct flowid_sighting *sightings, size_t count);

FLOWID_API size_t flowid_flows_count(const struct flowid_flows *flows);

/* Flows are numbered from 0 as they appear. */
FLOWID_API struct flowid_flow flowid_flows_at(const struct flowid_flows *flows, size_t index);

/* From now on a flow ends once it has been silent for longer than `idle`, and a later packet starts another.
 * `on_end` gets it with its number, and it is forgotten, so that indexes no longer are those numbers.
 * Call it before any packet is added. */
FLOWID_API void flowid_flows_end_when_idle(struct flowid_flows *flows, int64_t idle,
                                           void (*on_end)(void *context, uint64_t number,
                                                          const struct flowid_flow *flow),
                                           void *context);

/* Ends the flows that are idle at `now`; all of them at INT64_MAX. It looks at every flow. */
FLOWID_API void flowid_flows_expire(struct flowid_flows *flows, int64_t now);

#endif
