/* Times as people and logs write them. All are nanoseconds from the Unix epoch. */
#ifndef FLOWID_SUPPORT_TIMES_H
#define FLOWID_SUPPORT_TIMES_H

#include "support/strings.h"

#define MINUTE (60 * FLOWID_SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

enum {
    TIME_TEXT_SIZE = sizeof "1970-01-01T00:00:00.000000Z"
};

int64_t days_since_epoch(int year, int month, int day);
int year_of(int64_t time);

/* Writes `1970-01-01` and no NUL. */
void format_date(int64_t time, char *text);

/* ISO 8601 in UTC, with microseconds unless they are 0. Returns `text`. */
char *format_time(int64_t time, char text[TIME_TEXT_SIZE]);

/* The digits after a decimal point, in billionths. */
int64_t take_fraction(struct cursor *text);

/* All of `text`: seconds from the epoch, or a thousandth, millionth or billionth of them. */
bool parse_epoch(struct flowid_span text, int64_t *time);

/* A length of time: "90s", "1.5 hours", "1h30m" or "0:10:00". A bare number counts `unit` nanoseconds, and is
 * refused if that is 0. */
bool parse_length(struct flowid_span text, int64_t unit, int64_t *length);

/* The same for an option: seconds unless it says otherwise, from a millisecond to a year. Returns NULL, or
 * what it takes. */
const char *parse_duration(const char *text, int64_t *duration);

/* Stops at the ends of the range. */
static inline int64_t time_plus(int64_t time, int64_t change)
{
    int64_t sum;
    return !__builtin_add_overflow(time, change, &sum) ? sum : change < 0 ? INT64_MIN : INT64_MAX;
}

/* With both ends. The first is the later where there is no time at all. */
struct time_span {
    int64_t first, last;
};

#define EMPTY_SPAN ((struct time_span){INT64_MAX, INT64_MIN})
#define ALL_TIME ((struct time_span){INT64_MIN, INT64_MAX})

static inline bool span_is_empty(struct time_span span)
{
    return span.first > span.last;
}

static inline void span_include(struct time_span *span, struct time_span more)
{
    span->first = more.first < span->first ? more.first : span->first;
    span->last = more.last > span->last ? more.last : span->last;
}

static inline struct time_span span_common(struct time_span a, struct time_span b)
{
    return (struct time_span){a.first > b.first ? a.first : b.first, a.last < b.last ? a.last : b.last};
}

static inline bool spans_overlap(struct time_span a, struct time_span b)
{
    return !span_is_empty(span_common(a, b));
}

static inline struct time_span span_widened(struct time_span span, int64_t margin)
{
    return span_is_empty(span)
               ? span
               : (struct time_span){time_plus(span.first, -margin), time_plus(span.last, margin)};
}

#endif
