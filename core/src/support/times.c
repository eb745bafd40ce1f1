/* The Gregorian calendar, and the ways of writing a moment in it. libc's calls know only the local zone. */
#include "support/times.h"

#include <stdio.h>
#include <stdlib.h>

#define MINUTE (60 * FLOWID_SECOND)
#define DAY (1440 * MINUTE)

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

static bool accept(struct cursor *text, const char *choices)
{
    return text->left && *text->at && strchr(choices, *text->at) && cursor_skip(text, 1);
}

static bool take_number(struct cursor *text, size_t fewest, size_t most, int *number)
{
    size_t count = 0;

    for (*number = 0; count < most && count < text->left && is_digit(text->at[count]); count++)
        *number = *number * 10 + text->at[count] - '0';
    return count >= fewest && cursor_skip(text, count);
}

static bool take_word(struct cursor *text, const char *word)
{
    size_t size = strlen(word);
    return size <= text->left && spells((struct flowid_span){text->at, size}, word) &&
           (size == text->left || !is_letter(text->at[size])) && cursor_skip(text, size);
}

static bool take_month(struct cursor *text, int *month)
{
    static const char *const names[] = {"jan", "feb", "mar", "apr", "may", "jun",
                                        "jul", "aug", "sep", "oct", "nov", "dec"};

    for (*month = 1; *month <= 12; ++*month)
        if (take_word(text, names[*month - 1]))
            return true;
    return false;
}

static int64_t take_fraction(struct cursor *text)
{
    int64_t fraction = 0;

    for (int64_t unit = FLOWID_SECOND / 10; text->left && is_digit(*text->at);
         unit /= 10, cursor_skip(text, 1))
        fraction += (*text->at - '0') * unit;
    return fraction;
}

static bool take_zone(struct cursor *text, int64_t *offset)
{
    struct cursor rest = *text;
    bool is_utc = take_word(&rest, "z") || take_word(&rest, "utc") || take_word(&rest, "gmt");
    struct cursor after_name = rest;
    int64_t sign = rest.left && *rest.at == '-' ? -1 : 1;
    int hours, minutes = 0;

    *offset = 0;
    if (accept(&rest, "+-") && take_number(&rest, 2, 2, &hours) && hours <= 14 &&
        (accept(&rest, ":") ? take_number(&rest, 2, 2, &minutes) : take_number(&rest, 0, 2, &minutes)) &&
        minutes < 60 && !(rest.left && is_digit(*rest.at))) {
        *offset = sign * (hours * 60 + minutes) * MINUTE;
        *text = rest;
        return true;
    }
    if (is_utc)
        *text = after_name;
    return is_utc;
}

bool parse_zone(struct flowid_span text, int64_t *offset)
{
    struct cursor rest = cursor_over(text);
    return take_zone(&rest, offset) && !rest.left;
}

struct date {
    int year, month, day; /* the year is 0 if it is not given */
};

/* 2026-01-31 and 2026/01/31 */
static bool take_year_first(struct cursor *text, struct date *date)
{
    return take_number(text, 4, 4, &date->year) && accept(text, "-/") &&
           take_number(text, 2, 2, &date->month) && accept(text, "-/") && take_number(text, 2, 2, &date->day);
}

/* Jan 31, Jan 31 2026, and Jan 31, 2026 @ */
static bool take_month_first(struct cursor *text, struct date *date)
{
    if (!take_month(text, &date->month) || !accept(text, " "))
        return false;
    accept(text, " ");
    if (!take_number(text, 1, 2, &date->day))
        return false;
    accept(text, ",");
    struct cursor rest = *text;
    if (accept(&rest, " ") && take_number(&rest, 4, 4, &date->year))
        *text = rest;
    else
        date->year = 0;
    if (text->left > 2 && memcmp(text->at, " @", 2) == 0)
        cursor_skip(text, 2);
    return true;
}

/* 31/Jan/2026 and 31 Jan 2026 */
static bool take_day_first(struct cursor *text, struct date *date)
{
    return take_number(text, 1, 2, &date->day) && accept(text, "/- ") && take_month(text, &date->month) &&
           accept(text, "/- ") && take_number(text, 4, 4, &date->year);
}

/* 01/31/2026-, as Suricata has it, and Snort's 01/31-. Elsewhere the order of the two cannot be known. */
static bool take_alert_date(struct cursor *text, struct date *date)
{
    date->year = 0;
    return take_number(text, 2, 2, &date->month) && accept(text, "/") &&
           take_number(text, 2, 2, &date->day) &&
           (!accept(text, "/") || take_number(text, 4, 4, &date->year)) && text->left && *text->at == '-';
}

static bool take_clock(struct cursor *text, int64_t *clock)
{
    int hour, minute, second = 0;

    if (!take_number(text, 1, 2, &hour) || !accept(text, ":") || !take_number(text, 2, 2, &minute) ||
        (accept(text, ":") && !take_number(text, 2, 2, &second)) || hour > 23 || minute > 59 || second > 60)
        return false;
    *clock = (hour * 60 + minute) * MINUTE + second * FLOWID_SECOND;
    if (text->left > 1 && is_digit(text->at[1]) && accept(text, "."))
        *clock += take_fraction(text);
    if (take_word(text, " pm"))
        *clock += hour < 12 ? DAY / 2 : 0;
    else if (take_word(text, " am"))
        *clock -= hour == 12 ? DAY / 2 : 0;
    return true;
}

enum time_form scan_date(struct flowid_span text, int year, int64_t *time, size_t *size)
{
    static bool (*const forms[])(struct cursor *, struct date *) = {take_year_first, take_month_first,
                                                                    take_day_first, take_alert_date};
    struct cursor rest;
    struct date date;
    int64_t clock, offset;

    for (size_t i = 0; rest = cursor_over(text), !forms[i](&rest, &date);)
        if (++i == COUNT_OF(forms))
            return NOT_A_TIME;
    if (!accept(&rest, "Tt -:_") || !take_clock(&rest, &clock))
        return NOT_A_TIME;
    struct cursor zoned = rest;
    accept(&zoned, " ");
    bool has_zone = take_zone(&zoned, &offset);
    *size = text.size - (has_zone ? zoned.left : rest.left);
    date.year = date.year ? date.year : year;
    if (!date.year)
        return TIME_WITHOUT_YEAR;
    if (date.year < 1970 || date.year > 2261 || date.month < 1 || date.month > 12 || date.day < 1 ||
        days_since_epoch(date.year, date.month, date.day) >=
            days_since_epoch(date.year + date.month / 12, date.month % 12 + 1, 1))
        return NOT_A_TIME;
    *time = days_since_epoch(date.year, date.month, date.day) * DAY + clock - offset;
    return has_zone ? TIME_EXACT : TIME_WITHOUT_ZONE;
}

static bool take_decimal(struct flowid_span text, int64_t *whole, int64_t *fraction)
{
    struct cursor rest = cursor_over(text);

    for (*whole = 0; rest.left && is_digit(*rest.at); cursor_skip(&rest, 1))
        if (__builtin_mul_overflow(*whole, 10, whole) ||
            __builtin_add_overflow(*whole, *rest.at - '0', whole))
            return false;
    bool has_digits = rest.left < text.size;
    *fraction = accept(&rest, ".") ? take_fraction(&rest) : 0;
    return has_digits && !rest.left;
}

bool parse_billionths(struct flowid_span text, int64_t *billionths)
{
    int64_t whole, fraction;
    return take_decimal(text, &whole, &fraction) &&
           !__builtin_mul_overflow(whole, FLOWID_SECOND, billionths) &&
           !__builtin_add_overflow(*billionths, fraction, billionths);
}

enum time_form parse_time(struct flowid_span text, int year, int64_t *time)
{
    int64_t whole, fraction, unit = FLOWID_SECOND;
    size_t size;

    if (!take_decimal(text, &whole, &fraction)) {
        enum time_form form = scan_date(text, year, time, &size);
        return form && size == text.size ? form : NOT_A_TIME;
    }
    /* The coarsest unit under which it fits, as each is a thousand times off. */
    while (unit > 1 && whole >= INT64_MAX / unit)
        unit /= 1000;
    *time = time_plus(whole * unit, fraction / (FLOWID_SECOND / unit));
    return TIME_EXACT;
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

    accept(text, " ");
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
        if (accept(&rest, ":")) {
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
        for (clock = 0; accept(&rest, " :,");)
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
