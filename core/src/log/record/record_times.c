/* The time that a record covers. It is worked out only for those who ask. */

#include "log/record/record.h"
#include "support/times.h"

#include <stdio.h>

/* A number this small is a count, or seconds into a capture. */
#define EARLIEST (100000000 * FLOWID_SECOND)

bool flowid_log_assume(struct flowid_log *log, const char *zone, unsigned year)
{
    log->year = year <= 9999 ? (int)year : 0;
    log->has_zone = zone && parse_zone(span_of_text(zone), &log->zone_offset);
    return log->has_zone || !zone;
}

static enum flowid_log_timing read_time(const struct flowid_log *log, enum role role, int64_t *time)
{
    const char *text = text_of(log, role), *date = text_of(log, ROLE_DATE), *zone = text_of(log, ROLE_ZONE);
    char joined[96];
    int64_t offset = log->zone_offset;

    if (!text)
        return FLOWID_LOG_UNTIMED;
    enum time_form form = parse_time(span_of_text(text), log->year, time);
    if (!form && date && (size_t)snprintf(joined, sizeof joined, "%s %s", date, text) < sizeof joined)
        form = parse_time(span_of_text(joined), log->year, time);
    if (form == TIME_WITHOUT_YEAR)
        return FLOWID_LOG_NEEDS_YEAR;
    if (!form || *time < EARLIEST)
        return FLOWID_LOG_UNTIMED;
    if (form == TIME_EXACT || strstr(log->fields[role].meaning->name, "utc"))
        return FLOWID_LOG_TIMED;
    if (!(zone && parse_zone(span_of_text(zone), &offset))) {
        if (!log->has_zone)
            return FLOWID_LOG_NEEDS_ZONE;
        offset = log->zone_offset;
    }
    *time -= offset;
    return FLOWID_LOG_TIMED;
}

enum flowid_log_timing flowid_log_time(const struct flowid_log *log, struct flowid_log_time *time)
{
    int64_t own, start, end, duration;
    enum flowid_log_timing of_own = read_time(log, ROLE_TIME, &own),
                           of_start = read_time(log, ROLE_START, &start);
    bool has_own = of_own == FLOWID_LOG_TIMED, has_start = of_start == FLOWID_LOG_TIMED;
    bool has_end = read_time(log, ROLE_END, &end) == FLOWID_LOG_TIMED;
    const char *length = text_of(log, ROLE_DURATION);

    if (!has_own && !has_start)
        return of_own ? of_own : of_start;
    time->own = has_own ? own : start;
    time->first = has_start ? start : own;
    time->last = has_end ? end : time->own;
    if (!has_end && length && parse_billionths(span_of_text(length), &duration)) {
        time->last = time_plus(time->first, duration);
        /* Zeek stamps a connection with its start. A firewall may as well stamp it with its end. */
        if (!has_start && !is_from_zeek(log))
            time->first = time_plus(own, -duration);
    }
    if (time->last < time->first)
        *time = (struct flowid_log_time){time->last, time->first, time->own};
    return FLOWID_LOG_TIMED;
}
