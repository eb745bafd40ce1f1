/* The Gregorian calendar, Unix times and lengths of time. libc's calls know only the local zone. */
#include "support/times.h"

#include <stdio.h>
#include <stdlib.h>

/* Years are counted from March, which puts the leap day last. */
int64_t days_since_epoch(int year, int month, int day)
{
    enum {
        DAYS_TO_1970 = 719468
    };
    int64_t years = year - (month <= 2), months = (month + 9) % 12;
    return years * 365 + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 + day - 1 -
           DAYS_TO_1970;
}

static int64_t day_of(int64_t time)
{
    return time / DAY - (time % DAY < 0);
}

int year_of(int64_t time)
{
    int year = 1972 + (int)(day_of(time) / 365);

    while (days_since_epoch(year, 1, 1) > day_of(time))
        year--;
    return year;
}

void format_date(int64_t time, char *text)
{
    int64_t days = day_of(time);
    int year = year_of(time), month = 12;
    char date[40];

    while (days_since_epoch(year, month, 1) > days)
        month--;
    snprintf(date, sizeof date, "%04d-%02d-%02d", year, month,
             (int)(days - days_since_epoch(year, month, 0)));
    memcpy(text, date, sizeof "1970-01-01" - 1);
}

char *format_time(int64_t time, char text[TIME_TEXT_SIZE])
{
    uint64_t of_day = (uint64_t)(time % DAY + (time % DAY < 0 ? DAY : 0));
    unsigned second = (unsigned)(of_day / FLOWID_SECOND), microsecond = (unsigned)(of_day / 1000 % 1000000);
    char *at = text + strlen("1970-01-01");

    format_date(time, text);
    at += snprintf(at, sizeof "T00:00:00", "T%02u:%02u:%02u", second / 3600 % 24, second / 60 % 60,
                   second % 60);
    snprintf(at, sizeof ".000000Z", microsecond ? ".%06uZ" : "Z", microsecond);
    return text;
}

int64_t take_fraction(struct cursor *text)
{
    int64_t fraction = 0;

    for (int64_t unit = FLOWID_SECOND / 10; text->left && is_digit(*text->at);
         unit /= 10, cursor_skip(text, 1))
        fraction += (*text->at - '0') * unit;
    return fraction;
}

static bool take_decimal(struct flowid_span text, int64_t *whole, int64_t *fraction)
{
    struct cursor rest = cursor_over(text);

    for (*whole = 0; rest.left && is_digit(*rest.at); cursor_skip(&rest, 1))
        if (__builtin_mul_overflow(*whole, 10, whole) ||
            __builtin_add_overflow(*whole, *rest.at - '0', whole))
            return false;
    bool has_digits = rest.left < text.size;
    *fraction = cursor_accept(&rest, ".") ? take_fraction(&rest) : 0;
    return has_digits && !rest.left;
}

bool parse_epoch(struct flowid_span text, int64_t *time)
{
    int64_t whole, fraction, unit = FLOWID_SECOND;

    if (!take_decimal(text, &whole, &fraction))
        return false;
    /* The coarsest unit under which it fits, as each is a thousand times off. */
    while (unit > 1 && whole >= INT64_MAX / unit)
        unit /= 1000;
    *time = time_plus(whole * unit, fraction / (FLOWID_SECOND / unit));
    return true;
}

static int64_t take_unit(struct cursor *text)
{
    static const struct {
        const char *words;
        int64_t length;
    } units[] = {{" ns nsec ", 1},
                 {" us usec ", 1000},
                 {" ms msec msecs millis milliseconds ", FLOWID_MILLISECOND},
                 {" s sec secs second seconds ", FLOWID_SECOND},
                 {" m min mins minute minutes ", MINUTE},
                 {" h hr hrs hour hours ", 60 * MINUTE},
                 {" d day days ", DAY},
                 {" w week weeks ", 7 * DAY}};
    char word[16] = " ";
    size_t size = 1;

    cursor_accept(text, " ");
    for (; text->left && is_letter(*text->at) && size < sizeof word - 2; cursor_skip(text, 1))
        word[size++] = (char)lower_case(*text->at);
    word[size] = ' ';
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (strstr(units[i].words, word))
            return units[i].length;
    return size > 1 ? -1 : 0;
}

bool parse_length(struct flowid_span text, int64_t unit, int64_t *length)
{
    struct cursor rest = cursor_over(trimmed(text));
    int64_t clock = 0, whole, fraction, part;
    bool is_clock = false;

    for (*length = 0;;) {
        size_t size = 0;
        while (size < rest.left && (is_digit(rest.at[size]) || rest.at[size] == '.'))
            size++;
        if (!take_decimal((struct flowid_span){rest.at, size}, &whole, &fraction) ||
            !cursor_skip(&rest, size))
            return false;
        if (cursor_accept(&rest, ":")) {
            is_clock = true;
            if (whole > INT32_MAX || clock > INT32_MAX)
                return false;
            clock = (clock + whole) * 60;
            continue;
        }
        int64_t own = take_unit(&rest);
        own = own ? own : is_clock ? FLOWID_SECOND : unit;
        if (own <= 0 || __builtin_add_overflow(whole, clock, &whole) ||
            __builtin_mul_overflow(whole, own, &part) ||
            __builtin_add_overflow(
                *length, time_plus(part, (int64_t)((double)fraction * (double)own / FLOWID_SECOND + 0.5)),
                length))
            return false;
        for (clock = 0; cursor_accept(&rest, " :,");)
            continue;
        if (!rest.left)
            return true;
    }
}

const char *parse_duration(const char *text, int64_t *duration)
{
    char *end;

    /* Forms such as 1e3 and .5 are left to strtod(), which follows the locale. */
    if (!parse_length(span_of_text(text), FLOWID_SECOND, duration)) {
        double seconds = strtod(text, &end);
        *duration = !*end && seconds > 0 && seconds < 1e9 ? (int64_t)(seconds * FLOWID_SECOND + 0.5) : 0;
    }
    if (*duration < FLOWID_MILLISECOND || *duration > 366 * DAY)
        return "it takes seconds, or a length such as 5m, from 0.001 s to a year";
    *duration = (*duration + FLOWID_MILLISECOND / 2) / FLOWID_MILLISECOND * FLOWID_MILLISECOND;
    return NULL;
}

bool flowid_duration_parse(const char *text, int64_t *duration)
{
    return !parse_duration(text, duration);
}
