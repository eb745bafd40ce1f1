/* A log may tell its seed only after many records, so each flow keeps its tuple, to be hashed again. */
#include "pipeline/wanted.h"

#include "pipeline/log_reading.h"

#include "support/table.h"
#include "support/times.h"

/* Packets that spread this much further than their records are likely of another connection. */
#define FAR_APART (15 * 60 * FLOWID_SECOND)

int64_t wanted_window;

const struct cli_option window_options[] = {
    {"window", 0, "S", parse_seconds, &wanted_window,
     "take only packets within S seconds of their record's time"},
    {0},
};

static struct table flows;
static uint32_t groups;
static bool has_clocks;
static uint64_t untimed_records;
static size_t first_of_file;

static struct {
    const char *log; /* the first that told one; allocated */
    uint16_t seed;
    bool is_contested;
} told;

size_t wanted_count(void)
{
    return flows.count;
}

const struct wanted_flow *wanted_at(size_t index)
{
    return table_at(&flows, index);
}

static struct wanted_flow *add(const struct flowid_digest *id, uint32_t *group, bool *is_new)
{
    uint8_t key[sizeof wanted_at(0)->key] = {0};

    if (!flows.record_size)
        table_init(&flows, sizeof key, sizeof(struct wanted_flow));
    memcpy(key, id, sizeof *id);
    struct wanted_flow *flow = allocated(table_add(&flows, key, is_new));
    if (*is_new) {
        flow->group = *group ? *group : ++groups;
        atomic_init(&flow->first_packet, INT64_MAX);
        atomic_init(&flow->last_packet, INT64_MIN);
    }
    *group = *group ? *group : flow->group;
    return flow;
}

static void add_time(struct wanted_flow *flow, const struct flowid_log_time *time)
{
    if (!timeline_add(&flow->timeline, time))
        die_on(FLOWID_ERROR_MEMORY);
}

void want_id(const struct flowid_digest *id)
{
    add_time(add(id, &(uint32_t){0}, &(bool){false}), NULL);
}

struct sighting {
    struct flowid_log_time time;
    enum flowid_log_timing timing;
    uint32_t group;
};

static void add_sighting(struct sighting *sighting, const struct flowid_digest *id,
                         const struct flowid_tuple *tuple, bool is_logged)
{
    bool is_new;
    struct wanted_flow *flow = add(id, &sighting->group, &is_new);

    if (is_new && tuple) {
        flow->tuple = *tuple;
        flow->has_tuple = true;
        flow->is_logged = is_logged;
        flow->seed = id_settings.seed;
    }
    has_clocks |= flow->has_clock |= sighting->timing != FLOWID_LOG_UNTIMED;
    add_time(flow, sighting->timing == FLOWID_LOG_TIMED ? &sighting->time : NULL);
}

static void take_record(const struct log_reading *reading, const struct flowid_log_record *record)
{
    struct sighting sighting = {0};
    const struct flowid_tuple *candidates;
    size_t candidate_count = flowid_log_candidates(reading->log, &candidates);

    sighting.timing = flowid_log_time(reading->log, &sighting.time);
    if (wanted_window && sighting.timing > FLOWID_LOG_TIMED)
        die("%s: line %" PRIu64 ": its time names no %s, which --window needs: give %s", reading->path,
            record->line, sighting.timing == FLOWID_LOG_NEEDS_ZONE ? "zone" : "year",
            sighting.timing == FLOWID_LOG_NEEDS_ZONE ? "--zone UTC, or an offset such as --zone +02:00"
                                                     : "--year, and --zone if it names no zone either");
    untimed_records += sighting.timing != FLOWID_LOG_TIMED;
    for (size_t i = 0; record->kind == FLOWID_LOG_FLOW && i < record->id_count; i++) {
        sighting.group = 0;
        add_sighting(&sighting, &record->ids[i],
                     record->has_tuple && record->id_count == 1 ? &record->tuple : NULL,
                     record->id_was_logged);
    }
    for (size_t i = 0; i < candidate_count; i++) {
        struct flowid_digest id = flowid_community_id(&candidates[i], id_settings.seed);
        add_sighting(&sighting, &id, &candidates[i], false);
    }
}

static void note_seed(const struct log_reading *reading)
{
    if (id_settings.seed_was_given)
        hint_at_seed(reading);
    for (; first_of_file < flows.count; first_of_file++) {
        struct wanted_flow *flow = table_at(&flows, first_of_file);
        /* A joined record's ID may be another log's, so it counts as logged too. */
        if (flow->has_tuple && reading->has_seed && reading->seed != flow->seed) {
            struct flowid_digest ours = flowid_community_id(&flow->tuple, flow->seed);
            flow->seed =
                flow->is_logged || memcmp(&ours, flow->key, sizeof ours) != 0 ? reading->seed : flow->seed;
        }
    }
    if (!reading->has_seed)
        return;
    told.is_contested |= told.log && told.seed != reading->seed;
    if (!told.log || (!told.seed && reading->seed)) {
        free((void *)told.log);
        told.log = allocated(strdup(reading->path));
        told.seed = reading->seed;
    }
}

static void hash_again(void)
{
    struct table old = flows;
    const struct flowid_log_time *time;
    bool is_new;

    flows = (struct table){0};
    for (size_t i = 0; i < old.count; i++) {
        struct wanted_flow *was = table_at(&old, i);
        struct flowid_digest id = id_of_wanted(was);
        if (was->has_tuple && was->seed != id_settings.seed)
            id = flowid_community_id(&was->tuple, id_settings.seed);
        struct wanted_flow *flow = add(&id, &was->group, &is_new);
        flow->has_clock |= was->has_clock;
        flow->timeline.has_untimed |= was->timeline.has_untimed;
        for (size_t n = 0; (time = timeline_time(&was->timeline, n)); n++)
            add_time(flow, time);
        timeline_release(&was->timeline);
    }
    table_release(&old);
}

/* What --id gave was made with the seed that the command was given, and has no tuple to hash again. */
static void settle_seed(bool has_given_ids)
{
    if (id_settings.seed_was_given || !told.seed)
        return;
    if (has_given_ids || told.is_contested) {
        warn("the IDs in %s were made with seed %u, but other selectors with another, so its records that "
             "have no tuple match nothing",
             told.log, told.seed);
    } else {
        inform("the IDs in %s were made with seed %u, so that is used", told.log, told.seed);
        id_settings.seed = told.seed;
    }
    hash_again();
}

bool want_logs(struct strings paths, struct strings pasted, bool alerts_only)
{
    struct log_taker taker = {alerts_only, true, take_record, note_seed};
    bool is_whole = true, has_given_ids = flows.count;

    for (size_t i = 0; i < paths.count; i++)
        is_whole &= read_logged_flows(paths.list[i], &taker);
    for (size_t i = 0; i < pasted.count; i++)
        read_pasted_flows(pasted.list[i], &taker);
    settle_seed(has_given_ids);
    free((void *)told.log);
    if (wanted_window && untimed_records)
        warn("%" PRIu64 " record%s no time, so --window does not narrow %s", untimed_records,
             untimed_records == 1 ? " has" : "s have", untimed_records == 1 ? "it" : "them");
    for (size_t i = 0; wanted_window && i < flows.count; i++)
        timeline_seal(&((struct wanted_flow *)table_at(&flows, i))->timeline);
    return is_whole;
}

/* False if no record of it has a time. */
static bool find_hull(const struct wanted_flow *flow, struct flowid_log_time *hull)
{
    const struct flowid_log_time *time;

    for (size_t i = 0; (time = timeline_time(&flow->timeline, i)); i++) {
        hull->first = time->first < hull->first ? time->first : hull->first;
        hull->last = time->last > hull->last ? time->last : hull->last;
    }
    return flow->timeline.has_time;
}

void narrow_to_windows(int64_t *first, int64_t *last)
{
    struct flowid_log_time hull = {INT64_MAX, INT64_MIN, 0};

    for (size_t i = 0; i < flows.count; i++)
        if (!wanted_window || wanted_at(i)->timeline.has_untimed || !find_hull(wanted_at(i), &hull))
            return;
    hull.first = time_plus(hull.first, -wanted_window);
    hull.last = time_plus(hull.last, wanted_window + 1);
    *first = hull.first > *first ? hull.first : *first;
    *last = hull.last < *last ? hull.last : *last;
}

bool wanted_needs_judging(void)
{
    return has_clocks || groups < flows.count;
}

static void note_packet(struct wanted_flow *flow, int64_t time)
{
    for (int64_t known = flow->first_packet;
         time < known && !atomic_compare_exchange_weak(&flow->first_packet, &known, time);)
        continue;
    for (int64_t known = flow->last_packet;
         time > known && !atomic_compare_exchange_weak(&flow->last_packet, &known, time);)
        continue;
}

enum verdict judge_packet(const struct flowid_packet *packet, unsigned kinds, int64_t time)
{
    struct flowid_packet_id ids[FLOWID_MAX_PACKET_IDS];
    enum verdict verdict = NOT_WANTED;

    for (size_t i = flowid_packet_ids(packet, 1, id_settings.seed, kinds, ids); i-- > 0;) {
        uint8_t key[sizeof wanted_at(0)->key] = {0};
        memcpy(key, &ids[i].digest, sizeof ids[i].digest);
        struct wanted_flow *flow = table_find(&flows, key);
        if (flow && (!wanted_window || timeline_covers(&flow->timeline, time, wanted_window))) {
            note_packet(flow, time);
            verdict = WANTED;
        } else if (flow && verdict != WANTED) {
            verdict = WANTED_AT_ANOTHER_TIME;
        }
    }
    return verdict;
}

void count_by_record(size_t *size, size_t *found)
{
    if (groups >= flows.count)
        return;
    uint8_t *state = allocated(calloc(groups + 1, 1));
    enum {
        IS_COUNTED = 1,
        IS_FOUND = 2
    };

    for (size_t i = 0; i < flows.count; i++) {
        const struct wanted_flow *flow = wanted_at(i);
        bool is_found = flow->first_packet <= flow->last_packet;
        *size -= state[flow->group] & IS_COUNTED;
        *found -= is_found && state[flow->group] & IS_FOUND;
        state[flow->group] |= IS_COUNTED | (is_found ? IS_FOUND : 0);
    }
    free(state);
}

void warn_of_reused_tuples(void)
{
    const struct wanted_flow *example = NULL;
    char id[FLOWID_ID_TEXT_SIZE], first[TIME_TEXT_SIZE], last[TIME_TEXT_SIZE];
    size_t count = 0;

    for (size_t i = 0; !wanted_window && i < flows.count; i++) {
        const struct wanted_flow *flow = wanted_at(i);
        struct flowid_log_time hull = {INT64_MAX, INT64_MIN, 0};
        double logged = find_hull(flow, &hull) ? (double)hull.last - (double)hull.first : 0;
        if (flow->has_clock &&
            (double)flow->last_packet - (double)flow->first_packet > logged + (double)FAR_APART && !count++)
            example = flow;
    }
    if (!example)
        return;
    struct flowid_digest digest = id_of_wanted(example);
    warn("the packets of %zu flow%s lie far apart in time, and may be of several connections: %s has some at "
         "%s and at %s. --window 60 takes only those near a record's time",
         count, plural(count), flowid_id_format(&digest, id_settings.encoding, id),
         format_time(example->first_packet, first), format_time(example->last_packet, last));
}
