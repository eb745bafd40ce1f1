/* Picks a record's own time, start, end and duration from its stamps. It is done only for those who ask. */
#include "log/record/record_times.h"

#include "log/record/clock.h"
#include "log/record/record.h"

/* A device may log a flow this long after its end, and then its last packets may be as late. */
#define LINGERING (5 * MINUTE)
#define LONGEST_FLOW (31 * DAY)

bool flowid_log_assume(struct flowid_log *log, const char *zone, unsigned year)
{
    log->year = year <= 9999 ? (int)year : 0;
    zone_release(&log->zone);
    return !zone || zone_load(&log->zone, span_of_text(zone));
}

const char *timing_lack(enum flowid_log_timing timing)
{
    return timing == FLOWID_LOG_NEEDS_ZONE   ? "zone"
           : timing == FLOWID_LOG_NEEDS_YEAR ? "year"
                                             : "order of day and month";
}

const char *timing_remedy(enum flowid_log_timing timing)
{
    return timing == FLOWID_LOG_NEEDS_ZONE
               ? "--zone UTC, an offset such as --zone +02:00, or a name such as Europe/Prague"
           : timing == FLOWID_LOG_NEEDS_YEAR ? "--year, and --zone if it names no zone either"
                                             : "--date-order dmy or --date-order mdy";
}

static bool is_whole(const struct stamp *stamp)
{
    return stamp->form != STAMP_DATE ||
           (stamp->date.month && stamp->date.has_clock && (!stamp->date.year || stamp->date.year >= 1973));
}

/* Of two that stand alike, the one beside the addresses wins, and then the one that says more. */
static unsigned merit_of(const struct flowid_log *log, const struct stamp *stamp)
{
    bool is_beside = log->is_gathered && log->tokens.address_count &&
                     stamp->spot.object == log->tokens.addresses[0].spot.object;
    return 4U * stamp->standing + 2U * is_beside + is_exact(stamp);
}

static const struct stamp *best_of(const struct flowid_log *log, enum timing timing, bool must_be_exact)
{
    const struct stamp *best = NULL;

    for (const struct stamp *stamp = log->stamps.list; stamp < log->stamps.list + log->stamps.count; stamp++)
        if (stamp->timing == timing && stamp->standing > STANDING_GUESSED && is_whole(stamp) &&
            (!must_be_exact || is_exact(stamp)) && (!best || merit_of(log, stamp) > merit_of(log, best)))
            best = stamp;
    return best;
}

static bool has_proto_at(const struct flowid_log *log, uint32_t position)
{
    for (size_t i = 0; i < log->tokens.proto_count; i++)
        if (log->tokens.protos[i].position == position)
            return true;
    return false;
}

static bool is_nameless(const struct stamp *stamp)
{
    return stamp->standing == STANDING_GUESSED || stamp->standing == STANDING_HEADER ||
           stamp->standing == STANDING_NAMELESS;
}

/* In a row with no names, a start is followed by its end, or by its duration and the protocol. */
static void take_by_position(const struct flowid_log *log, struct taken_stamps *taken)
{
    const struct stamp *stamps = log->stamps.list, *own = taken->of[TIMING_MOMENT], *sole = NULL;
    size_t guesses = 0;
    int64_t first, second;

    for (const struct stamp *stamp = stamps; stamp < stamps + log->stamps.count; stamp++) {
        const struct stamp *next = stamp + 1;
        if (stamp->form == STAMP_EPOCH && stamp->standing == STANDING_GUESSED && !guesses++)
            sole = stamp;
        if (next == stamps + log->stamps.count || !is_nameless(stamp) || !is_nameless(next) ||
            next->spot.position != stamp->spot.position + 1)
            continue;
        first = stamp->value;
        second = next->value;
        bool has_end = stamp->form == next->form &&
                       (stamp->form == STAMP_EPOCH ||
                        (stamp->date.has_offset == next->date.has_offset &&
                         local_time_of(&stamp->date, &first) && local_time_of(&next->date, &second))) &&
                       second >= first && second - first <= DAY;
        if (has_end || (next->form == STAMP_LENGTH && has_proto_at(log, next->spot.position + 1))) {
            taken->of[TIMING_START] = stamp;
            taken->of[has_end ? TIMING_END : TIMING_DURATION] = next;
            taken->of[TIMING_MOMENT] = own && own < stamp ? own : stamp;
        }
    }
    if (!taken->of[TIMING_MOMENT] && guesses == 1)
        taken->of[TIMING_MOMENT] = sole;
}

/* A bare number that is too long for seconds has a smaller unit. */
static int64_t length_of(const struct stamp *stamp)
{
    int64_t length = stamp->value;

    while (stamp->has_vague_unit && length > LONGEST_FLOW)
        length /= 1000;
    return length;
}

static struct time_span span_of(const struct flowid_log *log, const struct taken_stamps *taken,
                                const struct time_span *moments)
{
    const struct stamp *const *of = taken->of;
    struct time_span own = moments[TIMING_MOMENT], start = moments[TIMING_START], end = moments[TIMING_END];
    int64_t length = of[TIMING_DURATION] ? length_of(of[TIMING_DURATION]) : 0;
    /* When a record was stored says little of when its flow began or ended. */
    bool is_own_near =
        of[TIMING_MOMENT] && (of[TIMING_MOMENT]->standing > STANDING_NAMELESS ||
                              gap_between(own.first, of[TIMING_START] ? start.first : end.first) <= DAY);

    if (!of[TIMING_START] && !of[TIMING_END])
        return (struct time_span){
            time_plus(own.first, is_from_zeek(log) ? 0 : -length),
            time_plus(own.last, log->stamps.is_closing && !is_from_zeek(log) ? 0 : length)};
    struct time_span span = of[TIMING_START] ? start : end;
    if (of[TIMING_START] && of[TIMING_END] && (end.last > start.last || !length)) {
        span_include(&span, end);
    } else if (of[TIMING_DURATION]) {
        span = of[TIMING_START] ? (struct time_span){start.first, time_plus(start.last, length)}
                                : (struct time_span){time_plus(end.first, -length), end.last};
        if (of[TIMING_MOMENT] && own.last > span.last && own.last - span.last <= LINGERING)
            span.last = own.last;
    } else if (is_own_near && (of[TIMING_START] || own.first < end.first)) {
        span_include(&span, own);
    }
    return span;
}

static enum flowid_log_timing find_moments(struct flowid_log *log, struct taken_stamps *taken,
                                           struct time_span *moments)
{
    const struct stamp **of = taken->of, *own = of[TIMING_MOMENT];
    enum flowid_log_timing lack = FLOWID_LOG_UNTIMED;

    for (enum timing timing = TIMING_MOMENT; timing <= TIMING_END; timing++) {
        enum flowid_log_timing found =
            of[timing] ? moment_of(log, of[timing], own ? own : of[timing], &moments[timing])
                       : FLOWID_LOG_UNTIMED;
        /* A start without its zone would cut the flow short, but any exact time will do for the record's own.
         */
        if (found > FLOWID_LOG_TIMED && (of[timing] = best_of(log, timing, true)))
            found = moment_of(log, of[timing], of[timing], &moments[timing]);
        if (found > FLOWID_LOG_TIMED && (timing != TIMING_MOMENT || !(of[TIMING_START] || of[TIMING_END])))
            return found;
        lack = found > lack ? found : lack;
        /* A start among words that we do not know may be that of anything. */
        bool is_stray = timing > TIMING_MOMENT && found == FLOWID_LOG_TIMED && of[TIMING_MOMENT] &&
                        of[timing]->standing == STANDING_QUALIFIED &&
                        gap_between(moments[timing].first, moments[TIMING_MOMENT].first) > DAY;
        of[timing] = found == FLOWID_LOG_TIMED && !is_stray ? of[timing] : NULL;
    }
    return of[TIMING_MOMENT] || of[TIMING_START] || of[TIMING_END] ? FLOWID_LOG_TIMED : lack;
}

static bool has_known_times(const struct flowid_log *log)
{
    return is_from_monitor(log) || (log->is_row && !log->columns.has_loose_times);
}

/* A monitor's own names, and those that the user has mapped, need no search of the text. */
static void add_fields(struct flowid_log *log, enum rank least_rank)
{
    static const uint8_t timings[] = {TIMING_MOMENT, TIMING_START, TIMING_END, TIMING_DURATION,
                                      TIMING_MOMENT};
    struct date date;

    for (enum role role = ROLE_TIME; role <= ROLE_DATE; role++) {
        const struct meaning *meaning = log->fields[role].meaning;
        if (!meaning || meaning->rank < least_rank)
            continue;
        struct label label = {.is_named = true,
                              .timing = timings[role - ROLE_TIME],
                              .standing = STANDING_MAPPED,
                              .unit = meaning->unit || !is_from_zeek(log) ? meaning->unit : FLOWID_SECOND};
        struct flowid_span text = span_of_text(text_of(log, role));
        if (role != ROLE_DURATION && scan_stamp(&log->names, text, &date))
            stamps_add_date(&log->stamps, &date, label, (struct spot){0});
        else
            stamps_add_number(&log->stamps, text, label, (struct spot){0});
    }
}

/* A record in an array has the times that stand before the array. */
static void add_stamps_of_parent(struct flowid_log *log)
{
    enum {
        LONGEST_HEAD = 4096
    };
    struct tokens unused;

    tokens_clear(&unused);
    lex(&(struct lexing){.names = &log->names, &unused, &log->scratch, &log->stamps},
        (struct flowid_span){log->parts.rest.data, min_size(log->parts.rest.size, LONGEST_HEAD)}, NULL);
}

enum flowid_log_timing time_from_stamps(struct flowid_log *log, struct taken_stamps *taken,
                                        struct flowid_log_time *time)
{
    struct time_span moments[TIMING_DURATION] = {0};

    if (log->is_gathered && !log->stamps.count && log->parts.list.size)
        add_stamps_of_parent(log);
    add_fields(log, has_known_times(log) ? RANK_VAGUE : RANK_MAPPED);
    for (enum timing timing = TIMING_NONE; timing < TIMING_ZONE; timing++)
        taken->of[timing] = best_of(log, timing, false);
    if (!taken->of[TIMING_START] && !taken->of[TIMING_END] &&
        (!taken->of[TIMING_MOMENT] || is_nameless(taken->of[TIMING_MOMENT])))
        take_by_position(log, taken);
    enum flowid_log_timing timing = find_moments(log, taken, moments);
    if (timing != FLOWID_LOG_TIMED)
        return timing;
    struct time_span span = span_of(log, taken, moments);
    *time = (struct flowid_log_time){span.first, span.last,
                                     taken->of[TIMING_MOMENT] ? moments[TIMING_MOMENT].first : span.first};
    return timing;
}

/* The log is constant to its callers, but keeps what it learns of zones and dates. */
enum flowid_log_timing flowid_log_time(const struct flowid_log *constant, struct flowid_log_time *time)
{
    struct flowid_log *log = (struct flowid_log *)constant;
    struct taken_stamps taken;

    /* The two points have clocks of their own. */
    if (log->points.has_id)
        return FLOWID_LOG_UNTIMED;
    if (!log->is_gathered && has_known_times(log)) {
        stamps_clear(&log->stamps);
        if (time_from_stamps(log, &taken, time) == FLOWID_LOG_TIMED)
            return FLOWID_LOG_TIMED;
    }
    if (!log->is_gathered)
        gather(log, false, NULL);
    return time_from_stamps(log, &taken, time);
}
