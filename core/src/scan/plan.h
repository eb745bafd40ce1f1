/* A plan lists the parts of a file that have to be read. An empty one stands for the whole file. */
#ifndef FLOWID_SCAN_PLAN_H
#define FLOWID_SCAN_PLAN_H

#include "capture/input_file.h"

#define TO_THE_END UINT64_MAX

/* Whole records of a file, by their offsets after any decompression. */
struct byte_range {
    uint64_t start, end;
    int64_t latest;  /* the latest time of a packet before it */
    uint64_t frames; /* how many came before it */
};

struct planner {
    void *context;
    /* Adds ascending ranges to `plan`, the first of them from offset 0. Called in any thread. May be NULL. */
    void (*plan)(void *context, const struct input_file *file, struct buffer *plan);
};

/* The range that holds `offset`, or else the next. The last if there is no next. */
static inline struct byte_range plan_range_at(const struct buffer *plan, uint64_t offset)
{
    const struct byte_range *ranges = (const struct byte_range *)plan->data;
    size_t low = 0, count = plan->size / sizeof *ranges;

    if (!count)
        return (struct byte_range){.end = TO_THE_END};
    for (size_t high = count - 1; low < high;) {
        size_t middle = (low + high) / 2;
        if (ranges[middle].end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return ranges[low];
}

#endif
