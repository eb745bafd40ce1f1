/* The times at which a log has a flow, for asking whether a packet is near one. */
#ifndef FLOWID_FLOW_TIMELINE_H
#define FLOWID_FLOW_TIMELINE_H

#include <flowid/log.h>

#include "support/buffer.h"
#include "support/times.h"

struct timeline_entry {
    struct flowid_log_time time;
    uint32_t owner;    /* the caller's own */
    uint32_t furthest; /* the entry up to this one that ends last */
};

/* Start with all zero. Most flows are in a log once, so that case takes no allocation. */
struct timeline {
    struct timeline_entry only;
    struct timeline_list *list;
    bool has_time;
    bool has_untimed; /* a record with no time, which covers any */
};

/* `time` is NULL for a record that has none. False if there is no memory. */
bool timeline_add(struct timeline *timeline, const struct flowid_log_time *time, uint32_t owner);
void timeline_release(struct timeline *timeline);

/* The times that were added, in no order. NULL after the last. */
const struct timeline_entry *timeline_at_index(const struct timeline *timeline, size_t index);

/* Call after the last addition. The questions are then safe in any thread. */
void timeline_seal(struct timeline *timeline);

/* The record whose span is nearest to `time`, and how far off that is. NULL if none has a time. */
const struct flowid_log_time *timeline_nearest(const struct timeline *timeline, int64_t time,
                                               uint64_t *distance);

/* The next entry that overlaps `span`, or NULL. Start with SIZE_MAX at `at`. */
const struct timeline_entry *timeline_overlapping(const struct timeline *timeline, struct time_span span,
                                                  size_t *at);

/* A record whose own time is `time`, to the microsecond; or NULL. */
const struct flowid_log_time *timeline_at(const struct timeline *timeline, int64_t time);

static inline bool timeline_covers(const struct timeline *timeline, int64_t time, int64_t window)
{
    uint64_t distance;
    return timeline->has_untimed || !timeline_nearest(timeline, time, &distance) ||
           distance <= (uint64_t)window;
}

#endif
