/* Tries each way of writing a day, and then reads a clock and a zone. */
#include "support/dates.h"

static inline bool take_number(struct cursor *text, size_t fewest, size_t most, int *number)
{
    size_t count = 0;

    for (*number = 0; count < most && count < text->left && is_digit(text->at[count]); count++)
        *number = *number * 10 + text->at[count] - '0';
    return count >= fewest && cursor_skip(text, count);
}

static bool is_at_digit(const struct cursor *text)
{
    return text->left && is_digit(*text->at);
}

static size_t word_size(const struct cursor *text)
{
    size_t size = 0;

    while (size < text->left && size < sizeof "september" && is_letter(text->at[size]))
        size++;
    return size;
}

static inline bool take_word(struct cursor *text, const char *word)
{
    size_t size = strlen(word);
    return size <= text->left && spells((struct flowid_span){text->at, size}, word) &&
           (size == text->left || !is_letter(text->at[size])) && cursor_skip(text, size);
}

/* Takes one of the names, or its first three letters. Returns its number from 1, or 0. */
static int take_name(struct cursor *text, const char *const *names, int count)
{
    size_t size = word_size(text);

    for (int i = 0; size >= 3 && i < count; i++)
        if (lower_case(text->at[0]) == (uint8_t)names[i][0] &&
            lower_case(text->at[1]) == (uint8_t)names[i][1] &&
            lower_case(text->at[2]) == (uint8_t)names[i][2] &&
            (size == 3 || spells((struct flowid_span){text->at, size}, names[i])))
            return cursor_skip(text, size) ? i + 1 : 0;
    return 0;
}

static bool take_month(struct cursor *text, struct date *date)
{
    static const char *const names[] = {"january",   "february", "march",    "april",
                                        "may",       "june",     "july",     "august",
                                        "september", "october",  "november", "december"};
    return (date->month = take_name(text, names, COUNT_OF(names)));
}

static void skip_weekday(struct cursor *text)
{
    static const char *const names[] = {"monday", "tuesday",  "wednesday", "thursday",
                                        "friday", "saturday", "sunday"};

    if (take_name(text, names, COUNT_OF(names)))
        while (cursor_accept(text, ", "))
            continue;
}

/* Of four digits or, if `may_be_short`, two. It takes nothing if there is none. */
static bool take_year(struct cursor *text, bool may_be_short, struct date *date)
{
    struct cursor rest = *text;
    int year;

    if (!take_number(&rest, 2, 4, &year) || is_at_digit(&rest))
        return false;
    if (text->left - rest.left == 2 && may_be_short)
        year += year < 70 ? 2000 : 1900;
    if (year < 1000)
        return false;
    date->year = year;
    *text = rest;
    return true;
}

/* 2026-01-31, 2026/1/31, 2026:01:31 and 2026 Jan 31 */
static bool take_year_first(struct cursor *text, struct date *date)
{
    if (!take_year(text, false, date) || !text->left)
        return false;
    const char mark[] = {(char)*text->at, '\0'};
    if (!cursor_accept(text, "-/.: ") ||
        !(take_month(text, date) || (*mark != ' ' && take_number(text, 1, 2, &date->month))) ||
        !cursor_accept(text, mark))
        return false;
    cursor_accept(text, *mark == ' ' ? mark : "");
    return take_number(text, 1, 2, &date->day);
}

/* 20260131T */
static bool take_packed_day(struct cursor *text, struct date *date)
{
    return take_number(text, 4, 4, &date->year) && date->year / 100 == 20 &&
           take_number(text, 2, 2, &date->month) && take_number(text, 2, 2, &date->day) && text->left &&
           (*text->at == 'T' || *text->at == ' ' || *text->at == '-');
}

/* Jan 31, Jan 31 2026, Jan/31/2026 and January 31st, 2026 */
static bool take_month_first(struct cursor *text, struct date *date)
{
    if (!take_month(text, date) || !cursor_accept(text, " /-"))
        return false;
    cursor_accept(text, " ");
    if (!take_number(text, 1, 2, &date->day))
        return false;
    (void)(take_word(text, "st") || take_word(text, "nd") || take_word(text, "rd") || take_word(text, "th"));
    cursor_accept(text, ",");
    struct cursor rest = *text;
    if (cursor_accept(&rest, " /-") && take_year(&rest, false, date))
        *text = rest;
    return true;
}

/* 31/Jan/2026, 31 Jan 2026, 31-Jan-26 and 31Jan2026 */
static bool take_day_first(struct cursor *text, struct date *date)
{
    if (!take_number(text, 1, 2, &date->day))
        return false;
    cursor_accept(text, "/- ");
    if (!take_month(text, date))
        return false;
    bool is_spaced = cursor_accept(text, " ");
    cursor_accept(text, "/-");
    return take_year(text, !is_spaced, date);
}

/* 01/31/2026 and 31/01/26. With points the day is first. With a dash before the clock, as intrusion detectors
 * have it, the month is, and there may be no year. */
static bool take_numbers(struct cursor *text, struct date *date)
{
    int first, second;

    if (!take_number(text, 1, 2, &first) || !text->left)
        return false;
    const char mark[] = {(char)*text->at, '\0'};
    if (!cursor_accept(text, "/-.") || !take_number(text, 1, 2, &second) ||
        (cursor_accept(text, mark) && !take_year(text, true, date)))
        return false;
    bool is_of_alert = *mark == '/' && text->left && *text->at == '-';
    date->is_day_first = first > 12 || *mark == '.';
    date->is_month_first = second > 12;
    date->may_swap = !date->is_day_first && !date->is_month_first && !is_of_alert && first != second;
    date->month = date->is_day_first ? second : first;
    date->day = date->is_day_first ? first : second;
    return date->year || is_of_alert;
}

static bool take_offset(struct cursor *text, int64_t *offset)
{
    struct cursor rest = *text;
    bool is_utc = take_word(&rest, "z") || take_word(&rest, "utc") || take_word(&rest, "gmt");
    struct cursor after_name = rest;
    int64_t sign = rest.left && *rest.at == '-' ? -1 : 1;
    int hours, minutes = 0;

    *offset = 0;
    if (cursor_accept(&rest, "+-") &&
        take_number(&rest, is_utc || (rest.left > 1 && rest.at[1] == ':') ? 1 : 2, 2, &hours) &&
        hours <= 14 && take_number(&rest, cursor_accept(&rest, ":") ? 2 : 0, 2, &minutes) && minutes < 60 &&
        !is_at_digit(&rest)) {
        *offset = sign * (hours * 60 + minutes) * MINUTE;
        *text = rest;
        return true;
    }
    if (is_utc)
        *text = after_name;
    return is_utc;
}

bool parse_offset(struct flowid_span text, int64_t *offset)
{
    struct cursor rest = cursor_over(text);
    return take_offset(&rest, offset) && !rest.left;
}

/* After a comma or a colon, only thousandths that end the word: a table's next cell may be a number too. */
static void take_part_of_second(struct cursor *text, struct date *date)
{
    struct cursor rest = *text;
    bool has_point = cursor_accept(&rest, ".");

    if (!(has_point || cursor_accept(&rest, ",:")) || !is_at_digit(&rest))
        return;
    int64_t fraction = take_fraction(&rest);
    if (has_point || (text->left - rest.left == 4 && (!rest.left || strchr(" Z+-]\"", *rest.at)))) {
        date->clock += fraction;
        *text = rest;
    }
}

static bool take_clock(struct cursor *text, bool may_be_packed, struct date *date)
{
    int hour, minute, second = 0;

    if (!take_number(text, 1, 2, &hour))
        return false;
    bool has_colons = cursor_accept(text, ":");
    if (!(has_colons || may_be_packed) || !take_number(text, 2, 2, &minute) ||
        ((!has_colons || (text->left > 1 && is_digit(text->at[1]) && cursor_accept(text, ":"))) &&
         !take_number(text, 2, 2, &second)) ||
        hour > 23 || minute > 59 || second > 60)
        return false;
    date->clock = hour * HOUR + minute * MINUTE + second * FLOWID_SECOND;
    take_part_of_second(text, date);
    if (take_word(text, " pm") || take_word(text, "pm"))
        date->clock += hour < 12 ? DAY / 2 : 0;
    else if (take_word(text, " am") || take_word(text, "am"))
        date->clock -= hour == 12 ? DAY / 2 : 0;
    return date->has_clock = true;
}

/* The zone and, as ctime() has it, the year. */
static void take_tail(struct cursor *text, struct date *date)
{
    struct cursor rest = *text;

    cursor_accept(&rest, " ");
    date->has_offset = take_offset(&rest, &date->offset);
    if (date->has_offset)
        *text = rest;
    date->zone_word = (struct flowid_span){rest.at, 0};
    while (!date->has_offset && date->zone_word.size < 5 && rest.left && *rest.at >= 'A' && *rest.at <= 'Z')
        date->zone_word.size += cursor_skip(&rest, 1);
    if (rest.left && (is_letter(*rest.at) || is_digit(*rest.at) || *rest.at == '-' || *rest.at == '='))
        date->zone_word.size = 0;
    cursor_accept(&rest, " ");
    if (date->year || !date->month || !take_year(&rest, false, date))
        return;
    /* It may as well begin another date, or be a number of any kind. */
    if (date->year < 1990 || date->year > 2099 ||
        (rest.left > 1 && strchr("-/.:", *rest.at) && is_digit(rest.at[1])) || word_size(&rest))
        date->year = 0;
    else
        *text = rest;
}

size_t scan_date(struct flowid_span text, struct date *date)
{
    static bool (*const forms[])(struct cursor *, struct date *) = {
        take_year_first, take_month_first, take_day_first, take_numbers, take_packed_day};
    struct cursor start = cursor_over(text), rest = start;
    size_t form = 0;

    if (!is_at_digit(&start))
        skip_weekday(&start);
    for (; form < COUNT_OF(forms); form++) {
        *date = (struct date){0};
        rest = start;
        if (forms[form](&rest, date) && date->month >= 1 && date->month <= 12 && date->day >= 1 &&
            date->day <= 31)
            break;
    }
    if (form == COUNT_OF(forms)) {
        *date = (struct date){0};
        rest = cursor_over(text);
    }
    size_t day_size = text.size - rest.left, gap = 0;
    while (day_size && gap < 3 && (cursor_accept(&rest, "Tt -:_,@\t\"") || take_word(&rest, "at")))
        gap++;
    cursor_accept(&rest, gap ? " " : "");
    if ((day_size && !gap) || !take_clock(&rest, day_size && forms[form] == take_packed_day, date))
        return day_size;
    take_tail(&rest, date);
    return text.size - rest.left;
}

bool local_time_of(const struct date *date, int64_t *time)
{
    if (date->year < 1970 || date->year > 2261 || !date->month ||
        days_since_epoch(date->year, date->month, date->day) >=
            days_since_epoch(date->year + date->month / 12, date->month % 12 + 1, 1))
        return false;
    *time = days_since_epoch(date->year, date->month, date->day) * DAY + date->clock;
    return true;
}
