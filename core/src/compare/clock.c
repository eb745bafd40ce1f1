/* Fits the offset between two clocks, and looks it up. */
#include "compare/clock.h"

#include "compare/sighting.h"
#include "support/times.h"

#include <stdlib.h>

enum {
    FEWEST_SAMPLES = 3, /* of a knot, so that one retransmission does not move it */
    ENOUGH_SAMPLES = 64,
};

#define KNOT_INTERVAL (60 * FLOWID_SECOND)

static int by_time(const void *left, const void *right)
{
    const struct clock_sample *a = left, *b = right;
    return a->time != b->time ? (a->time > b->time) - (a->time < b->time)
                              : (a->offset > b->offset) - (a->offset < b->offset);
}

static int by_offset(const void *left, const void *right)
{
    const struct clock_sample *a = left, *b = right;
    return a->offset != b->offset ? (a->offset > b->offset) - (a->offset < b->offset) : by_time(left, right);
}

void sort_by_offset(struct clock_sample *samples, size_t count)
{
    if (count)
        qsort(samples, count, sizeof *samples, by_offset);
}

bool clock_fit(struct clock *clock, struct clock_sample *samples, size_t count)
{
    if (!count)
        return true;
    clock_release(clock);
    if (!(clock->knots = resize_array(NULL, count / FEWEST_SAMPLES + 1, sizeof *clock->knots)))
        return false;
    qsort(samples, count, sizeof *samples, by_time);
    for (size_t size; count; samples += size, count -= size) {
        size = FEWEST_SAMPLES;
        while (size < count && size < ENOUGH_SAMPLES && samples[size].time - samples->time < KNOT_INTERVAL)
            size++;
        size = count < size + FEWEST_SAMPLES ? count : size;
        int64_t middle = samples[size / 2].time;
        sort_by_offset(samples, size);
        clock->knots[clock->count++] = (struct clock_sample){middle, samples[size / 2].offset};
    }
    return true;
}

void clock_release(struct clock *clock)
{
    free(clock->knots);
    *clock = (struct clock){0};
}

static int64_t time_of(const struct clock_sample *knot, bool is_of_b)
{
    return bounded_time(knot->time + (is_of_b ? knot->offset : 0));
}

int64_t clock_offset(const struct clock *clock, int64_t time, bool is_of_b)
{
    size_t low = 0;

    for (size_t high = clock->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (time_of(&clock->knots[middle], is_of_b) <= time)
            low = middle + 1;
        else
            high = middle;
    }
    if (!low || low == clock->count)
        return clock->count ? clock->knots[low - !!low].offset : 0;
    const struct clock_sample *before = &clock->knots[low - 1], *after = before + 1;
    double share = (double)(time - time_of(before, is_of_b)) /
                   (double)(time_of(after, is_of_b) - time_of(before, is_of_b));
    /* By halves, since the whole step between two wild offsets may not fit. */
    int64_t half = (int64_t)(share * (double)(after->offset - before->offset) / 2);
    return before->offset + half + half;
}

int64_t clock_doubt(const struct clock *clock, int64_t time)
{
    enum {
        SECONDS_TO_DRIFT_BY_ONE = 1000 /* a very poor clock's */
    };

    if (!clock->count)
        return 0;
    int64_t before = clock->knots[0].time - time, after = time - clock->knots[clock->count - 1].time;
    return (before > 0 ? before : after > 0 ? after : 0) / SECONDS_TO_DRIFT_BY_ONE;
}

int64_t clock_to_a(const struct clock *clock, int64_t time, bool is_of_b)
{
    return is_of_b ? bounded_time(time_plus(time, -clock_offset(clock, time, true))) : time;
}
