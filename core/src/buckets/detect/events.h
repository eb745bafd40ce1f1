/* Joins a key's verdicts in one generation after another into one event. A generation goes: events_judge()
 * for any key, events_note() for those that are to be named, events_settle(). */
#ifndef FLOWID_BUCKETS_EVENTS_H
#define FLOWID_BUCKETS_EVENTS_H

#include "buckets/detect/rules.h"
#include "buckets/detect/witnesses.h"
#include "buckets/wire/sizes.h"
#include "support/table.h"

/* A key and its criterion, as the key of a table. */
struct key_id {
    uint8_t key[PADDED_KEY_SIZE - 1];
    uint8_t criterion_index;
};

struct judgement {
    struct verdict verdict;
    struct reference reference;
    bool is_usual_by_now; /* its event goes on, but the past has taken it in */
    bool starts_anew;     /* the key's open event ends, and this is another */
};

struct event {
    struct key_id id;
    struct flowid_surge surge;
    enum flowid_ground ground;
    uint64_t peers;
    struct witnesses witnesses;
    uint64_t busiest_packets[FLOWID_SCAN_BUSIEST];

    struct reference reference; /* as it was at the start, so that an event does not become its own past */
    struct verdict verdict;     /* of the open generation */
    uint64_t age;               /* generations */
    float allowance;            /* packets in a timeslot that are no part of it */
    double most_packets;        /* in a generation */
    struct slot_range slots;    /* the start is clipped to the previous generation */
    uint64_t samples, samples_per_point;
};

/* Where events get their figures. */
struct event_source {
    void *context;
    /* Fills the timeslots of both generations. */
    void (*read_counts)(void *context, const struct key_id *id, double *counts);
    /* May be NULL. The event's timeslots from `first` on are new. False if there is no memory. */
    bool (*add_flows)(void *context, struct event *event, ptrdiff_t first);
    uint64_t patience; /* generations until a lasting change may become usual */
};

struct events {
    const struct baseline *shape;
    struct event_source source;
    struct flowid_surge_handlers handlers;
    void *context;
    struct table open;
    double *counts;   /* the middle of room for two generations */
    uint64_t dropped; /* verdicts, for want of room */
};

/* Release it even after an error. Errors: MEMORY. */
enum flowid_error events_init(struct events *events, const struct baseline *shape, struct event_source source,
                              const struct flowid_surge_handlers *handlers, void *context);
void events_release(struct events *events);

/* The key's counts from the source. They hold until the next call on `events`. */
double *events_read_counts(struct events *events, const struct key_id *id);

static inline bool events_have(const struct events *events, const struct key_id *id)
{
    return table_find(&events->open, id);
}

struct judgement events_judge(const struct events *events, const struct key_id *id,
                              const struct profile *profile, const struct reference *current);

/* `*event` holds until the next call, and is NULL if there is no room. Errors: MEMORY. */
enum flowid_error events_note(struct events *events, const struct key_id *id,
                              const struct judgement *judgement, struct event **event);

/* Extends the events over the generation that began at `time`, and ends those that it did not have.
 * Errors: MEMORY. */
enum flowid_error events_settle(struct events *events, int64_t time);

/* Ends them all. */
void events_finish(struct events *events);

/* Offers a flow, with its packets in the new timeslots, for the event's busiest. */
void event_rank_flow(struct event *event, const struct flowid_tuple *tuple, uint64_t packets);

#endif
