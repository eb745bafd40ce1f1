/* Time zones: fixed offsets, and IANA's names from the system's tzdata. libc can use a named zone only
 * through the process's environment, which a library must leave alone. */
#ifndef FLOWID_SUPPORT_ZONE_H
#define FLOWID_SUPPORT_ZONE_H

#include "support/buffer.h"
#include "support/times.h"

#define ZONE_HELP "it takes UTC, an offset such as +02:00, or a name such as Europe/Prague"

/* When daylight time starts or ends in each year, as a POSIX TZ string has it. */
struct zone_rule {
    int month, week, weekday; /* with month 0, `week` is a day of the year */
    bool skips_leap_day;
    int64_t clock;
};

/* Start with all zero, which is no zone at all. */
struct zone {
    bool is_known, has_rules;
    int64_t offset;        /* east of UTC, before the first change */
    struct buffer changes; /* pairs of int64_t: a time, and the offset from then on */
    int64_t standard, daylight;
    struct zone_rule rules[2]; /* for the times after the last change */
};

/* False, leaving no zone, if the text is none or the system does not have it. */
bool zone_load(struct zone *zone, struct flowid_span text);
void zone_release(struct zone *zone);

/* The moments at which the zone's clocks showed `local`, which is given as if it were UTC. They are an hour
 * apart where an hour happened twice. */
struct time_span zone_to_utc(const struct zone *zone, int64_t local);

/* A time as a user gives it: a date with or without a time of day, Unix seconds, or "3h ago". `zone` serves
 * one that names none. Returns NULL, or what it takes. */
const char *parse_moment(struct flowid_span text, const struct zone *zone, struct time_span *moment);

#endif
