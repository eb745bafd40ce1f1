/* Keeps the dates, and the numbers whose names or looks make them times. */
#include "log/infer/stamps.h"

#define YEAR_1973 (100000000 * FLOWID_SECOND)
#define YEAR_2000 (946684800 * FLOWID_SECOND)
#define YEAR_2008 (1200000000 * FLOWID_SECOND)
#define YEAR_2033 (2000000000 * FLOWID_SECOND)
#define YEAR_2100 (4102444800 * FLOWID_SECOND)
/* Windows counts tenths of a microsecond from 1601. */
#define WINDOWS_EPOCH INT64_C(116444736000000000)

enum {
    LONGEST_NUMBER = 40
};

size_t scan_stamp(const struct names *names, struct flowid_span text, struct date *date)
{
    size_t size = scan_date(text, date);
    bool goes_on = size < text.size &&
                   (is_digit(text.data[size]) ||
                    (size + 1 < text.size && text.data[size] == ':' && is_digit(text.data[size + 1])));

    if (!size ||
        (!date->has_clock && (goes_on || (date->year && (date->year < 1990 || date->year > 2099)))) ||
        (!date->month && (goes_on || size < strlen("1:00:00"))))
        return 0;
    const struct meaning *zone = date->zone_word.size ? names_find_word(names, date->zone_word) : NULL;
    if (zone && zone->has_offset) {
        date->has_offset = true;
        date->offset = zone->offset * FLOWID_SECOND;
    }
    date->zone_word.size = 0;
    return size;
}

static void add(struct stamps *stamps, struct stamp stamp)
{
    struct stamp *weakest = stamps->list;

    if (stamps->count < MAX_STAMPS) {
        stamps->list[stamps->count++] = stamp;
        return;
    }
    for (struct stamp *known = weakest; known < stamps->list + MAX_STAMPS; known++)
        weakest = known->standing <= weakest->standing ? known : weakest;
    if (weakest->standing < stamp.standing)
        *weakest = stamp;
}

/* As in date=2026-01-31 time=10:00:00, in either order. */
static bool complete(struct stamp *half, const struct stamp *other)
{
    const struct date *day = half->date.month ? &half->date : &other->date,
                      *clock = half->date.month ? &other->date : &half->date;
    bool are_named = half->standing >= STANDING_QUALIFIED && other->standing >= STANDING_QUALIFIED;

    if (half->form != STAMP_DATE || day->has_clock || !day->month || clock->month ||
        half->timing != other->timing || (!are_named && other->spot.position > half->spot.position + 2))
        return false;
    struct date whole = *day;
    whole.clock = clock->clock;
    whole.offset = clock->offset;
    whole.has_offset = clock->has_offset;
    whole.has_clock = true;
    half->date = whole;
    half->standing = half->standing > other->standing ? half->standing : other->standing;
    return true;
}

void stamps_add_date(struct stamps *stamps, const struct date *date, struct label label, struct spot spot)
{
    struct stamp stamp = {*date, .timing = label.timing ? label.timing : TIMING_MOMENT, .spot = spot,
                          .standing = label.is_named                       ? label.standing
                                      : stamps->count || spot.position > 4 ? STANDING_NAMELESS
                                                                           : STANDING_HEADER};

    if (label.is_ignored || label.timing > TIMING_END)
        return;
    stamp.date.has_offset |= label.is_utc;
    for (size_t i = stamps->count; i-- > 0;)
        if (complete(&stamps->list[i], &stamp))
            return;
    add(stamps, stamp);
}

static size_t run_of(struct flowid_span text, size_t at, bool takes_letters)
{
    while (at < min_size(text.size, LONGEST_NUMBER) &&
           (is_digit(text.data[at]) || (takes_letters && is_letter(text.data[at])) ||
            ((text.data[at] == '.' || (takes_letters && text.data[at] == ':')) && at + 1 < text.size &&
             is_digit(text.data[at + 1]))))
        at++;
    return at;
}

/* The colons of 1h:02m:03s are only for the eye. */
static bool read_length(struct flowid_span text, int64_t unit, int64_t *length)
{
    uint8_t copy[LONGEST_NUMBER];
    size_t size = 0;

    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] != ':' || !size || !is_letter(copy[size - 1]))
            copy[size++] = text.data[i];
    return parse_length((struct flowid_span){copy, size}, unit, length);
}

static size_t add_length(struct stamps *stamps, struct flowid_span text, uint32_t unit, struct stamp stamp)
{
    size_t size = run_of(text, 0, true);
    size_t longer = size + 1 < text.size && text.data[size] == ' ' && is_letter(text.data[size + 1])
                        ? run_of(text, size + 1, true)
                        : 0;

    /* In "duration=5 s=1" the letter is a name. */
    if (longer > size + 1 && (longer == text.size || !strchr("=-_", text.data[longer])) &&
        read_length((struct flowid_span){text.data, longer}, 0, &stamp.value))
        size = longer;
    else if (read_length((struct flowid_span){text.data, size}, unit ? unit : FLOWID_SECOND, &stamp.value) ||
             (!unit && read_length((struct flowid_span){text.data, size}, 1, &stamp.value)))
        stamp.has_vague_unit = !unit && size == run_of(text, 0, false);
    else
        return 0;
    stamp.form = STAMP_LENGTH;
    stamp.timing = TIMING_DURATION;
    add(stamps, stamp);
    return size;
}

static bool read_named_epoch(struct flowid_span number, struct stamp *stamp)
{
    uint8_t packed[] = "20260131T100000";

    if (number.size == sizeof packed - 2) {
        memcpy(packed, number.data, 8);
        memcpy(packed + 9, number.data + 8, 6);
        if (scan_date(span_of_text((const char *)packed), &stamp->date) == sizeof packed - 1) {
            stamp->form = STAMP_DATE;
            return true;
        }
    }
    if (number.size == 18 && stamp->value > WINDOWS_EPOCH && stamp->value - WINDOWS_EPOCH < YEAR_2100 / 100)
        stamp->value = (stamp->value - WINDOWS_EPOCH) * 100;
    return stamp->value >= (stamp->standing >= STANDING_PLAIN ? YEAR_1973 : YEAR_2000) &&
           stamp->value < YEAR_2100;
}

static size_t add_number(struct stamps *stamps, struct flowid_span text, struct label label, struct spot spot)
{
    struct flowid_span number = {text.data, run_of(text, 0, false)};
    struct stamp stamp = {.form = STAMP_EPOCH,
                          .timing = label.timing ? label.timing : TIMING_MOMENT,
                          .standing = label.is_named ? label.standing : STANDING_GUESSED,
                          .spot = spot};
    const struct stamp *last = stamps->count ? &stamps->list[stamps->count - 1] : NULL;
    size_t size = run_of(text, 0, true);

    if (label.is_ignored || label.timing == TIMING_ZONE)
        return 0;
    if (label.timing == TIMING_DURATION)
        return add_length(stamps, text, label.unit, stamp);
    /* Flow tools print a duration, to the millisecond, right after the start. */
    if (!label.is_named && last && last->date.has_clock && last->spot.position + 1 == spot.position &&
        size > 4 && size < 14 && text.data[size - 4] == '.')
        return add_length(stamps, text, FLOWID_SECOND, stamp);
    if (number.size < 9 || (number.size < size && text.data[number.size] != ':') ||
        !parse_epoch(number, &stamp.value))
        return 0;
    if (label.is_named
            ? !(label.timing || label.standing == STANDING_LOGGED) || !read_named_epoch(number, &stamp)
            : stamp.value < YEAR_2008 || stamp.value >= YEAR_2033)
        return 0;
    /* A counter has no decimals, and does not begin a line. */
    if (!label.is_named && (spot.position == 1 || memchr(number.data, '.', number.size)))
        stamp.standing = STANDING_NAMELESS;
    add(stamps, stamp);
    return number.size;
}

/* Writes 5.7e-05 without its exponent, and a whole cell of 600,5 with a point. Returns the size that it had,
 * or 0. */
static size_t make_plain(struct flowid_span text, char plain[2 * LONGEST_NUMBER])
{
    size_t size = run_of(text, 0, false), count = 0;
    struct cursor rest = {text.data + size, text.size - size};
    const uint8_t *point = memchr(text.data, '.', size);
    int places = (int)(point ? (size_t)(point - text.data) : size), exponent = 0;

    if (size && !point && text.size < LONGEST_NUMBER && rest.left != strlen(",000") &&
        cursor_accept(&rest, ",") && rest.left && run_of(text, size + 1, false) == text.size) {
        *(char *)copy_bytes(plain, text.data, text.size) = '\0';
        plain[size] = '.';
        return text.size;
    }
    int sign = rest.left > 1 && rest.at[1] == '-' ? -1 : 1;
    if (!size || !cursor_accept(&rest, "eE") || !(cursor_accept(&rest, "+-") || point))
        return 0;
    for (; rest.left && is_digit(*rest.at) && exponent < 10; cursor_skip(&rest, 1))
        exponent = exponent * 10 + *rest.at - '0';
    places += sign * exponent;
    for (int at = places > 0 ? 0 : places - 1, next = 0;
         (at < places || next < (int)size) && count < 2 * LONGEST_NUMBER - 2; at++) {
        next += at >= 0 && text.data + next == point;
        if (at == places)
            plain[count++] = '.';
        plain[count++] = (char)(at >= 0 && next < (int)size ? text.data[next++] : '0');
    }
    plain[count] = '\0';
    return text.size - rest.left;
}

size_t stamps_add_number(struct stamps *stamps, struct flowid_span text, struct label label, struct spot spot)
{
    char plain[2 * LONGEST_NUMBER];
    /* ISO 8601 has PT2M. */
    if (label.timing == TIMING_DURATION && starts_with(text, "PT")) {
        size_t length = add_number(stamps, (struct flowid_span){text.data + 2, text.size - 2}, label, spot);
        return length ? length + 2 : 0;
    }
    size_t size = label.timing ? make_plain(text, plain) : 0;

    return !size                                                  ? add_number(stamps, text, label, spot)
           : add_number(stamps, span_of_text(plain), label, spot) ? size
                                                                  : 0;
}
