/* Dates and times of day, in the ways that people and logs write them. */
#ifndef FLOWID_SUPPORT_DATES_H
#define FLOWID_SUPPORT_DATES_H

#include "support/times.h"

struct date {
    int year, month, day;         /* 0 where not given */
    int64_t clock, offset;        /* from midnight; east of UTC */
    struct flowid_span zone_word; /* capitals after the clock, which may name a zone */
    bool has_clock, has_offset;
    bool may_swap;                     /* as in 03/04/2026, which is given with the month first */
    bool is_day_first, is_month_first; /* a date in numbers that can be read only so */
};

/* Reads a day, a time of day, or both from the start of `text`. Returns how many bytes they took. */
size_t scan_date(struct flowid_span text, struct date *date);

/* As if it were in UTC. False if there is no such day, or it is not from 1970 to 2261. */
bool local_time_of(const struct date *date, int64_t *time);

/* `Z`, `UTC`, `+02:00`, `+0200`, `+02` or `GMT+2`, to nanoseconds east of UTC. */
bool parse_offset(struct flowid_span text, int64_t *offset);

#endif
