/* Joins a key's rises in one generation after another into one event. */
#ifndef FLOWID_BUCKETS_EVENTS_H
#define FLOWID_BUCKETS_EVENTS_H

#include <flowid/surge.h>

#include "buckets/detect/suspects.h"

struct events {
    const struct suspects *suspects;
    struct flowid_surge_handlers handlers;
    void *context;
    struct table open;
};

/* What else a generation knows of a key. */
struct witness {
    uint64_t flow_count;
    size_t busiest_count;
    struct flowid_tuple busiest[FLOWID_SCAN_BUSIEST];
    uint64_t packets[FLOWID_SCAN_BUSIEST];
    size_t clients, clients_total;
};

void events_init(struct events *events, const struct suspects *suspects,
                 const struct flowid_surge_handlers *handlers, void *context);

/* For each suspect of the generation that began at `time`. Errors: MEMORY. */
enum flowid_error events_note(struct events *events, const struct suspect *suspect,
                              const struct witness *witness, int64_t time);

/* After those, and before the baseline advances. Ends the events that the generation did not have. */
void events_settle(struct events *events);

/* Ends them all, and releases it. */
void events_finish(struct events *events);

#endif
