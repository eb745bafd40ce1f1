/* Takes what a stamp lacks from the rest of its record, from the rest of the log, or from the user. */
#include "log/record/clock.h"

#define ZONE_STEP (15 * MINUTE)
/* How long after an event another stamp of it may have been made. */
#define DELAY (5 * MINUTE)

enum {
    LINES_TO_LOOK_AHEAD = 2000000
};

static bool rough_time_of(const struct stamp *stamp, int64_t *time)
{
    *time = stamp->value;
    return stamp->form == STAMP_EPOCH ||
           (stamp->form == STAMP_DATE && !stamp->date.may_swap && local_time_of(&stamp->date, time));
}

/* How near the date comes to another of the record's times. */
static int64_t gap_to_others(const struct stamps *stamps, const struct date *date)
{
    int64_t least = INT64_MAX, time, other;

    for (const struct stamp *stamp = stamps->list;
         stamp < stamps->list + stamps->count && local_time_of(date, &time); stamp++)
        if (stamp->standing > STANDING_GUESSED && rough_time_of(stamp, &other) &&
            gap_between(time, other) < least)
            least = gap_between(time, other);
    return least;
}

static enum date_order order_in(struct flowid_span text)
{
    struct date date;

    for (size_t at = 0; at + 2 < text.size; at++)
        if (is_digit(text.data[at]) && strchr("/-", text.data[at + 2]) &&
            !(at && is_digit(text.data[at - 1])) &&
            scan_date((struct flowid_span){text.data + at, text.size - at}, &date) && date.year &&
            date.has_clock && (date.is_day_first || date.is_month_first))
            return date.is_day_first ? ORDER_DAY_FIRST : ORDER_MONTH_FIRST;
    return ORDER_UNKNOWN;
}

/* A file is read a second time. Of a stream there is only what has come. */
static enum date_order look_ahead(const struct flowid_log *log)
{
    enum date_order order = order_in(buffer_span(&log->text.utf8));
    struct text text = {0};

    if (!order && !log->text.source->is_stream && !is_standard_stream(log->path) &&
        text_open(&text, log->path, log->content, &(struct flowid_problem){""})) {
        for (size_t count = 0; !order && count < LINES_TO_LOOK_AHEAD; count++) {
            struct line line = text_line(&text, 0);
            if (!line.next)
                break;
            order = order_in((struct flowid_span){text_window(&text).data, line.end});
            text.consumed += line.next;
        }
    }
    text_close(&text);
    return order;
}

static bool settle_order(struct flowid_log *log, struct date *date)
{
    struct date swapped = *date;

    swapped.day = date->month;
    swapped.month = date->day;
    enum date_order order = log->names.date_order;
    for (const struct stamp *other = log->stamps.list; !order && other < log->stamps.list + log->stamps.count;
         other++)
        if (!other->date.may_swap && other->date.month && !other->date.year)
            order = other->date.month == date->month ? ORDER_MONTH_FIRST
                    : other->date.month == date->day ? ORDER_DAY_FIRST
                                                     : order;
    if (!order)
        order = gap_to_others(&log->stamps, date) < 2 * DAY       ? ORDER_MONTH_FIRST
                : gap_to_others(&log->stamps, &swapped) < 2 * DAY ? ORDER_DAY_FIRST
                                                                  : order;
    if (!order && !log->has_looked_ahead) {
        log->has_looked_ahead = true;
        order = log->names.date_order = look_ahead(log);
    }
    *date = order == ORDER_DAY_FIRST ? swapped : *date;
    return order;
}

/* The year that puts it nearest to another time of the record, since that may be just across New Year. */
static bool settle_year(const struct flowid_log *log, struct date *date)
{
    int64_t other, time;

    for (const struct stamp *stamp = log->stamps.list; stamp < log->stamps.list + log->stamps.count;
         stamp++) {
        for (int step = -1; stamp->standing > STANDING_GUESSED && rough_time_of(stamp, &other) && step <= 1;
             step++) {
            date->year = year_of(other) + step;
            if (local_time_of(date, &time) && gap_between(time, other) < (log->year ? 2 : 183) * DAY)
                return true;
        }
    }
    date->year = log->year;
    return date->year;
}

static enum flowid_log_timing local_time_in(struct flowid_log *log, struct date date, int64_t *time)
{
    if (!date.month || !date.has_clock)
        return FLOWID_LOG_UNTIMED;
    if (date.may_swap && !settle_order(log, &date))
        return FLOWID_LOG_NEEDS_DATE_ORDER;
    if (!date.year && !settle_year(log, &date))
        return FLOWID_LOG_NEEDS_YEAR;
    /* Devices write the epoch for "never". */
    return local_time_of(&date, time) && date.year >= 1973 ? FLOWID_LOG_TIMED : FLOWID_LOG_UNTIMED;
}

static const struct zone *zone_of_record(struct flowid_log *log)
{
    const char *name = log->stamps.zone;

    if (*name && strcmp(name, log->zone_name) != 0) {
        const struct meaning *known = names_find_word(&log->names, span_of_text(name));
        zone_release(&log->named_zone);
        if (known && known->has_offset)
            log->named_zone = (struct zone){.is_known = true, .offset = known->offset * FLOWID_SECOND};
        else
            zone_load(&log->named_zone, span_of_text(name));
        copy_text(log->zone_name, name);
    }
    return *name && log->named_zone.is_known ? &log->named_zone : NULL;
}

/* A time in UTC that is a whole number of quarter hours from a local one of the same kind tells the zone. */
static bool infer_offset(const struct stamps *stamps, enum timing timing, int64_t local, int64_t *offset)
{
    int64_t exact;

    for (const struct stamp *stamp = stamps->list; stamp < stamps->list + stamps->count; stamp++) {
        if (!is_exact(stamp) || stamp->standing <= STANDING_GUESSED || stamp->timing != timing ||
            !rough_time_of(stamp, &exact))
            continue;
        int64_t ahead = time_plus(local, stamp->date.offset - exact);
        if (ahead < -13 * HOUR || ahead > 15 * HOUR)
            continue;
        *offset = (ahead + DAY + ZONE_STEP / 2) / ZONE_STEP * ZONE_STEP - DAY;
        /* Few zones are off the hour, so those need a closer fit. */
        if (gap_between(ahead, *offset) <= (*offset % HOUR ? DELAY / 10 : DELAY))
            return true;
    }
    return false;
}

enum flowid_log_timing moment_of(struct flowid_log *log, const struct stamp *stamp, const struct stamp *own,
                                 struct time_span *moment)
{
    int64_t time = stamp->value, offset = stamp->date.offset, own_time;
    enum flowid_log_timing timing =
        stamp->form == STAMP_EPOCH ? FLOWID_LOG_TIMED : local_time_in(log, stamp->date, &time);

    if (timing != FLOWID_LOG_TIMED)
        return timing;
    if (stamp->date.is_day_first != stamp->date.is_month_first && stamp->date.day > 12 &&
        !log->names.date_order)
        log->names.date_order = stamp->date.is_day_first ? ORDER_DAY_FIRST : ORDER_MONTH_FIRST;
    bool is_local = stamp->form == STAMP_DATE && !stamp->date.has_offset;
    const struct zone *zone = is_local ? zone_of_record(log) : NULL;
    zone = is_local && !zone && log->zone.is_known ? &log->zone : zone;
    bool goes_by_own = is_local && !zone && !own->date.has_offset &&
                       local_time_in(log, own->date, &own_time) == FLOWID_LOG_TIMED;
    if (is_local && !zone &&
        !infer_offset(&log->stamps, goes_by_own ? own->timing : stamp->timing, goes_by_own ? own_time : time,
                      &offset)) {
        if (!own->date.has_offset)
            return FLOWID_LOG_NEEDS_ZONE;
        offset = own->date.offset;
    }
    *moment = zone ? zone_to_utc(zone, time) : (struct time_span){time - offset, time - offset};
    return FLOWID_LOG_TIMED;
}
