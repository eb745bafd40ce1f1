/* The sketch and the detector over a capture, by its own timestamps. No I/O. */
#ifndef FLOWID_SCAN_H
#define FLOWID_SCAN_H

#include <flowid/buckets_key.h>

enum {
    FLOWID_SCAN_MAX_FLOWS = 1000000, /* a generation; more are counted, but not named */
    FLOWID_SCAN_BUSIEST = 5,
};

struct flowid_finding {
    int64_t time; /* when its generation began */
    const struct flowid_criterion *criterion;
    uint8_t key[FLOWID_MAX_KEY_SIZE];
    double score;
    uint64_t packets, flow_count;
    size_t busiest_count;
    struct flowid_tuple busiest[FLOWID_SCAN_BUSIEST]; /* the busiest first */
};

struct flowid_scan_options {
    struct flowid_buckets_config config; /* its max_timeslots and history_size are ours to set */
    const struct flowid_networks *local; /* must outlive the scan */
    int64_t interval;
    double threshold;
    void *context;
    /* Either may be NULL. Generations count from 0, and most of a long silence is skipped. */
    void (*on_counts)(void *context, uint64_t generation, int64_t time,
                      const struct flowid_buckets_config *config,
                      const struct flowid_buckets_message *counts);
    void (*on_finding)(void *context, const struct flowid_finding *finding);
};

struct flowid_scan_totals {
    uint64_t counted;      /* packets with exactly one local end */
    uint64_t out_of_order; /* of them, from before their generation, and so put in its first timeslot */
    uint64_t generations;  /* that saw packets */
    uint64_t crowded;      /* generations with more flows than are named */
};

struct flowid_scan;

/* Errors: those of flowid_sketch_new(). */
FLOWID_API enum flowid_error flowid_scan_new(const struct flowid_scan_options *options,
                                             struct flowid_scan **scan);
FLOWID_API void flowid_scan_free(struct flowid_scan *scan);

/* `packet` is the decoded `frame`. Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_scan_add(struct flowid_scan *scan, const struct flowid_frame *frame,
                                             const struct flowid_packet *packet);

/* Ends the last generation. Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_scan_finish(struct flowid_scan *scan, struct flowid_scan_totals *totals);

/* After that, says what could not be judged and why, a sentence at a time. */
FLOWID_API void flowid_scan_caveats(const struct flowid_scan *scan, const struct flowid_notes *notes);

#endif
