/* How far B's clock is ahead of A's. Clocks drift, so that is a line through the medians of samples. */
#ifndef FLOWID_COMPARE_CLOCK_H
#define FLOWID_COMPARE_CLOCK_H

#include "support/buffer.h"

struct clock_sample {
    int64_t time; /* at A */
    int64_t offset;
};

/* Start with all zero, which is an offset that is not known and counts as 0. */
struct clock {
    struct clock_sample *knots;
    size_t count;
};

/* Reorders the samples. With none, the clock stays as it is. False if there is no memory. */
bool clock_fit(struct clock *clock, struct clock_sample *samples, size_t count);
void clock_release(struct clock *clock);

/* At a time of A's clock, or with `is_of_b` at one of B's. */
int64_t clock_offset(const struct clock *clock, int64_t time, bool is_of_b);

/* How far the offset may have drifted at a time of A's that lies before or after all knots. */
int64_t clock_doubt(const struct clock *clock, int64_t time);

/* A time of either clock, as A's has it. */
int64_t clock_to_a(const struct clock *clock, int64_t time, bool is_of_b);

void sort_by_offset(struct clock_sample *samples, size_t count);

#endif
