/* Reads an input on any number of threads, and gives what a query keeps of it in time order. */
#ifndef FLOWID_SCAN_SCAN_H
#define FLOWID_SCAN_SCAN_H

#include "scan/scheduler.h"
#include "support/heap.h"

struct scan {
    struct flowid_input *input;
    struct scan_options options;
    struct scheduler *scheduler;
    struct reorder_queue *queues;
    struct heap heap;   /* the files that are not over, by the sort time of what they give next */
    struct task *spent; /* results whose hits the caller may still hold */
};

/* False if there is no memory. End it even then. */
bool scan_start(struct scan *scan, struct flowid_input *input, const struct scan_options *options);
void scan_end(struct scan *scan);

/* Whether a hit is ready. Reports the damaged files that it passes. */
bool scan_is_ready(struct scan *scan);

/* Once one is: takes from 1 to `most` hits, or a fragment by itself. They hold until
 * scan_release(). */
size_t scan_take(struct scan *scan, struct hit **hits, size_t most);
void scan_release(struct scan *scan);

/* Works or waits for a moment, when no hit is ready. */
void scan_help(struct scan *scan);

/* Ends the threads, and reports what has gone wrong in the files whose turn had not come. */
void scan_report_failure(struct scan *scan);

static inline bool scan_is_over(const struct scan *scan)
{
    return !scan->heap.count;
}

/* No hit that is still to come has an earlier sort time. */
static inline int64_t scan_watermark(const struct scan *scan)
{
    return scan->heap.count ? scan->heap.entries[0].time : INT64_MAX;
}

#endif
