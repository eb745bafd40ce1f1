/* Turns a stamp into a moment, with the zone, year and order of day and month that it may lack. */
#ifndef FLOWID_LOG_RECORD_CLOCK_H
#define FLOWID_LOG_RECORD_CLOCK_H

#include "log/record/state.h"

/* The moment is two, an hour apart, where the zone's clocks showed that hour twice. `own` is the record's
 * chief stamp, whose zone the others share. */
enum flowid_log_timing moment_of(struct flowid_log *log, const struct stamp *stamp, const struct stamp *own,
                                 struct time_span *moment);

/* Whether it needs nothing to be a moment. */
static inline bool is_exact(const struct stamp *stamp)
{
    return stamp->form == STAMP_EPOCH ||
           (stamp->form == STAMP_DATE && stamp->date.has_offset && stamp->date.year && !stamp->date.may_swap);
}

static inline int64_t gap_between(int64_t a, int64_t b)
{
    return a > b ? time_plus(a, -b) : time_plus(b, -a);
}

#endif
