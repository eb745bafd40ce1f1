/* Times as people and logs write them. All are nanoseconds from the Unix epoch. */
#ifndef FLOWID_SUPPORT_TIMES_H
#define FLOWID_SUPPORT_TIMES_H

#include "support/strings.h"

enum {
    TIME_TEXT_SIZE = sizeof "1970-01-01T00:00:00.000000Z"
};

/* Writes `1970-01-01` and no NUL. */
void format_date(int64_t time, char *text);

/* ISO 8601 in UTC, with microseconds unless they are 0. Returns `text`. */
char *format_time(int64_t time, char text[TIME_TEXT_SIZE]);

enum time_form {
    NOT_A_TIME,
    TIME_EXACT,
    TIME_WITHOUT_ZONE, /* given as if it were UTC */
    TIME_WITHOUT_YEAR,
};

/* Reads a date and a time of day from the start of `text`, and says how many bytes they took. `year`, unless
 * it is 0, serves a date that has none. */
enum time_form scan_date(struct flowid_span text, int year, int64_t *time, size_t *size);

/* All of `text`: a date with a time, or seconds or a thousandth, millionth or billionth of them. */
enum time_form parse_time(struct flowid_span text, int year, int64_t *time);

/* `Z`, `UTC`, `+02:00`, `+0200` or `+02`, to nanoseconds east of UTC. */
bool parse_zone(struct flowid_span text, int64_t *offset);

/* A decimal number, with up to nine digits of its fraction, in billionths. */
bool parse_billionths(struct flowid_span text, int64_t *billionths);

/* Stops at the ends of the range. */
static inline int64_t time_plus(int64_t time, int64_t change)
{
    int64_t sum;
    return !__builtin_add_overflow(time, change, &sum) ? sum : change < 0 ? INT64_MIN : INT64_MAX;
}

#endif
