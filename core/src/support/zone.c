/* Reads TZif files (RFC 8536), and finds the offset at a time. */
#include "support/zone.h"

#include "os/os.h"
#include "support/dates.h"

#include <stdlib.h>

static bool accept(struct cursor *text, char letter)
{
    return text->left && *text->at == (uint8_t)letter && cursor_skip(text, 1);
}

static int take_number(struct cursor *text)
{
    int number = 0;

    for (int digits = 0; digits < 3 && text->left && is_digit(*text->at); digits++, cursor_skip(text, 1))
        number = number * 10 + *text->at - '0';
    return number;
}

/* [+-]hh[:mm[:ss]] */
static int64_t take_clock(struct cursor *text)
{
    int64_t sign = !accept(text, '+') && accept(text, '-') ? -1 : 1, clock = take_number(text) * HOUR;

    for (int64_t unit = HOUR / 60; unit >= FLOWID_SECOND && accept(text, ':'); unit /= 60)
        clock += take_number(text) * unit;
    return sign * clock;
}

static bool skip_name(struct cursor *text)
{
    size_t left = text->left;

    for (bool is_quoted = accept(text, '<');
         text->left && (is_quoted ? !accept(text, '>') : is_letter(*text->at));)
        cursor_skip(text, 1);
    return text->left < left;
}

static bool take_rule(struct cursor *text, struct zone_rule *rule)
{
    if (!accept(text, ','))
        return false;
    rule->skips_leap_day = accept(text, 'J');
    rule->month = accept(text, 'M') ? take_number(text) : 0;
    accept(text, '.');
    rule->week = take_number(text);
    rule->weekday = accept(text, '.') ? take_number(text) : 0;
    rule->clock = accept(text, '/') ? take_clock(text) : 2 * HOUR;
    return rule->month <= 12;
}

/* Such as CET-1CEST,M3.5.0,M10.5.0/3. Its offsets count westward. */
static void read_footer(struct zone *zone, struct cursor text)
{
    if (!accept(&text, '\n') || !skip_name(&text))
        return;
    zone->standard = -take_clock(&text);
    if (!skip_name(&text))
        return;
    zone->daylight = text.left && *text.at != ',' ? -take_clock(&text) : zone->standard + HOUR;
    zone->has_rules = take_rule(&text, &zone->rules[0]) && take_rule(&text, &zone->rules[1]);
}

/* | "TZif" | version | (15) | six counts | times | their types | types (6 each) | names | leap seconds |
 * flags | comes twice, the second time with times of 8 bytes, and then the footer. */
static bool read_tzif(struct zone *zone, struct cursor bytes)
{
    const uint8_t *header, *times = NULL, *indexes = NULL, *types = NULL;
    size_t time_count = 0, type_count = 0;

    for (size_t width = 4; width <= 8; width += 4) {
        if (!(header = cursor_take(&bytes, 44)) || memcmp(header, "TZif", 4) != 0)
            return false;
        time_count = load_be16(header + 34);
        type_count = load_be16(header + 38);
        if (!(times = cursor_take(&bytes, time_count * width)) ||
            !(indexes = cursor_take(&bytes, time_count)) || !type_count ||
            !(types = cursor_take(&bytes, type_count * 6)) ||
            !cursor_skip(&bytes, load_be16(header + 42) + load_be16(header + 30) * (width + 4) +
                                     load_be16(header + 26) + load_be16(header + 22)))
            return false;
    }
    zone->offset = (int32_t)load_be32(types) * FLOWID_SECOND;
    for (size_t i = 0; i < time_count && indexes[i] < type_count; i++) {
        int64_t change[2] = {(int64_t)load_be64(times + 8 * i),
                             (int32_t)load_be32(types + 6 * indexes[i]) * FLOWID_SECOND};
        if (__builtin_mul_overflow(change[0], FLOWID_SECOND, &change[0]))
            change[0] = times[8 * i] & 0x80 ? INT64_MIN : INT64_MAX;
        buffer_append(&zone->changes, change, sizeof change);
    }
    read_footer(zone, bytes);
    return !zone->changes.failed;
}

/* A name may come from a log, so it must not lead out of tzdata's folder. */
static bool is_zone_name(struct flowid_span text)
{
    for (size_t i = 0; i < text.size; i++)
        if (!is_letter(text.data[i]) &&
            !(i && (is_digit(text.data[i]) || (text.data[i] && strchr("/_+-", text.data[i])))))
            return false;
    return text.size && text.size < 64;
}

bool zone_load(struct zone *zone, struct flowid_span text)
{
    enum {
        MAX_FILE_SIZE = 64 << 10
    };
    const char *folder = getenv("TZDIR");

    zone_release(zone);
    if (parse_offset(text, &zone->offset))
        return zone->is_known = true;
    char *path = is_zone_name(text)
                     ? format_text("%s/%.*s", folder && *folder ? folder : "/usr/share/zoneinfo",
                                   (int)text.size, (const char *)text.data)
                     : NULL;
    int fd = path ? os_open(path, OS_READ) : -1;
    uint8_t *bytes = fd >= 0 ? malloc(MAX_FILE_SIZE) : NULL;
    ptrdiff_t size = bytes ? os_read_at(fd, bytes, MAX_FILE_SIZE, 0) : 0;

    zone->is_known = size > 0 && read_tzif(zone, (struct cursor){bytes, (size_t)size});
    if (fd >= 0)
        os_close(fd);
    free(bytes);
    free(path);
    return zone->is_known;
}

void zone_release(struct zone *zone)
{
    buffer_release(&zone->changes);
    *zone = (struct zone){0};
}

/* By the clock on the wall. */
static int64_t time_of_rule(struct zone_rule rule, int year)
{
    int64_t day = days_since_epoch(year, rule.month ? rule.month : 1, 1);

    if (rule.month) {
        int64_t next_month = days_since_epoch(year + rule.month / 12, rule.month % 12 + 1, 1);
        /* The epoch was a Thursday. Week 5 is the last. */
        day += ((rule.weekday - day - 4) % 7 + 7) % 7 + 7 * (rule.week - 1);
        day -= day >= next_month ? 7 : 0;
    } else if (rule.skips_leap_day) {
        day = rule.week < 60 ? day + rule.week - 1 : days_since_epoch(year, 3, 1) + rule.week - 60;
    } else {
        day += rule.week;
    }
    return day * DAY + rule.clock;
}

static int64_t offset_at(const struct zone *zone, int64_t time)
{
    const int64_t(*changes)[2] = (const void *)zone->changes.data;
    size_t count = zone->changes.size / sizeof *changes, passed = 0;

    for (size_t high = count; passed < high;) {
        size_t middle = (passed + high) / 2;
        if (changes[middle][0] <= time)
            passed = middle + 1;
        else
            high = middle;
    }
    if (passed < count || !zone->has_rules || year_of(time) > 2250 || year_of(time) < 1700)
        return passed ? changes[passed - 1][1] : zone->offset;
    int year = year_of(time + zone->standard);
    int64_t start = time_of_rule(zone->rules[0], year) - zone->standard,
            end = time_of_rule(zone->rules[1], year) - zone->daylight;
    return (start < end ? time >= start && time < end : time >= start || time < end) ? zone->daylight
                                                                                     : zone->standard;
}

struct time_span zone_to_utc(const struct zone *zone, int64_t local)
{
    struct time_span real = EMPTY_SPAN, either = EMPTY_SPAN;

    for (int64_t shift = -DAY; shift <= DAY; shift += 2 * DAY) {
        int64_t offset = offset_at(zone, time_plus(local, shift)), time = time_plus(local, -offset);
        span_include(offset_at(zone, time) == offset ? &real : &either, (struct time_span){time, time});
    }
    /* A clock that missed the change shows an hour that never happened. */
    return span_is_empty(real) ? either : real;
}

const char *parse_moment(struct flowid_span text, const struct zone *zone, struct time_span *moment)
{
    struct flowid_span length = trimmed(text);
    struct date date;
    int64_t time;

    text = length;
    length.size -= min_size(text.size, strlen("ago"));
    if (spells((struct flowid_span){text.data + length.size, text.size - length.size}, "ago") &&
        parse_length(length, 0, &time)) {
        moment->first = moment->last = os_time_of_day() - time;
        return NULL;
    }
    if (parse_epoch(text, &time)) {
        *moment = (struct time_span){time, time};
        return NULL;
    }
    if (scan_date(text, &date) != text.size || date.may_swap || !local_time_of(&date, &time))
        return "it takes a time such as 2026-01-31T10:00:00Z, Unix seconds, or 3h ago";
    if (!date.has_offset && !zone->is_known)
        return "it names no time zone: add Z for UTC or an offset such as +02:00, or give --zone";
    *moment = date.has_offset ? (struct time_span){time - date.offset, time - date.offset}
                              : zone_to_utc(zone, time);
    return NULL;
}
