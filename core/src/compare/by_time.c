/* The pairs so far show how long a connection's start, first request and first answer take between the
 * points. Among connections that are alike, two become a pair if each fits the other far better than any
 * rival does. Only the nearest are tried, so that time grows in step with the connections. */
#include "compare/by_time.h"

#include <math.h>
#include <stdlib.h>

enum {
    MOMENTS = 3,     /* the start, and each end's first payload */
    NEIGHBOURS = 16, /* on either side */
    FEW_SAMPLES = 8,
    MAX_PASSES = 3, /* a new pair may take away another connection's rival */
};

/* A cost is a negative log-likelihood, so this asks for odds of about 150 to 1. */
#define CLEAR_LEAD 5.0

/* A longer time between the points is taken for a packet that was sent again. */
#define LONGEST_WAY (900 * FLOWID_MILLISECOND)

#define NO_MOMENT INT64_MIN
#define NOBODY SIZE_MAX

/* Of the time between the points, in nanoseconds. */
struct spread {
    double middle, scale, reach;
};

struct entry {
    uint64_t group;
    int64_t moments[MOMENTS]; /* by A's clock */
    uint32_t connection;
    size_t best; /* its place among the other point's entries */
    bool is_clear, is_in_doubt;
};

struct timing {
    struct pairing *pairing;
    struct spread spreads[MOMENTS];
    struct entry *entries[2];
    size_t counts[2];
};

/* 0 is no group. */
static uint64_t same_tuple(const struct connection *connection)
{
    return connection->ends[0].name;
}

static uint64_t same_isn(const struct connection *connection)
{
    return connection->ends[0].isn;
}

static uint64_t same_clock(const struct connection *connection)
{
    return connection->is_opened ? connection->ends[0].first.tsval : 0;
}

static uint64_t same_first_bytes(const struct connection *connection)
{
    const struct end *end = &connection->ends[!connection->ends[0].has_payload];

    if (!connection->is_tcp)
        return end->first.depth > 1 ? mix(end->first.sums[1], 0) : 0;
    return opening_depth(&end->opening) > 1 ? end->opening.sums[1] : 0;
}

static const struct likeness {
    uint64_t (*group_of)(const struct connection *connection);
    int64_t least_reach; /* where a late packet is likelier than a stranger */
    int64_t doubt;       /* two with payload that start this close are ambiguous, even if they do not fit */
} likenesses[] = {
    {same_tuple, LONGEST_WAY, 0},
    {same_isn, LONGEST_WAY, 0},
    {same_clock, 0, 0},
    {same_first_bytes, 0, 2 * FLOWID_SECOND},
    {lengths_key, 0, FLOWID_SECOND / 10},
};

static int64_t moment_of(const struct pairing *pairing, const struct connection *connection, size_t side,
                         size_t moment)
{
    const struct end *end = &connection->ends[moment == 2];

    if (!moment)
        return clock_to_a(&pairing->clock, connection->start, side);
    return end->has_payload && !end->has_resent_payload ? clock_to_a(&pairing->clock, end->payload_time, side)
                                                        : NO_MOMENT;
}

static struct spread measure_spread(const struct pairing *pairing, size_t moment,
                                    struct clock_sample *samples)
{
    size_t count = 0;

    for (uint32_t i = 0; i < pair_count(pairing); i++) {
        int64_t at_a =
                    moment_of(pairing, connection_of(pairing, pair_at(pairing, i), POINT_A), POINT_A, moment),
                at_b =
                    moment_of(pairing, connection_of(pairing, pair_at(pairing, i), POINT_B), POINT_B, moment);
        if (at_a != NO_MOMENT && at_b != NO_MOMENT && llabs(at_b - at_a) < LONGEST_WAY)
            samples[count++] = (struct clock_sample){0, at_b - at_a};
    }
    sort_by_offset(samples, count);
    int64_t middle = count ? samples[count / 2].offset : 0;
    for (size_t i = 0; i < count; i++)
        samples[i].offset = llabs(samples[i].offset - middle);
    sort_by_offset(samples, count);
    /* The floors are for timestamps of a microsecond, and for a spread that few samples understate. */
    double least = count < FEW_SAMPLES ? 1e6 : 1e4;
    int64_t usual = count ? samples[count / 2].offset : 0, rare = count ? samples[count * 49 / 50].offset : 0;
    return (struct spread){(double)middle, fmax(least, (double)usual),
                           fmax(20 * least, 2e6) + 4 * (double)rare};
}

static int by_group_and_start(const void *left, const void *right)
{
    const struct entry *a = left, *b = right;

    if (a->group != b->group)
        return a->group < b->group ? -1 : 1;
    if (a->moments[0] != b->moments[0])
        return a->moments[0] < b->moments[0] ? -1 : 1;
    return (a->connection > b->connection) - (a->connection < b->connection);
}

static void list_unpaired(struct timing *timing, size_t side, const struct likeness *likeness)
{
    const struct point *point = &timing->pairing->points[side];

    timing->counts[side] = 0;
    for (uint32_t i = 0; i < connection_count(point); i++) {
        const struct connection *connection = connection_at(point, i);
        uint64_t group = point->roles[i].pair ? 0 : likeness->group_of(connection);
        if (!group)
            continue;
        struct entry *entry = &timing->entries[side][timing->counts[side]++];
        *entry = (struct entry){
            mix(mix(group, 0), flowid_proto_is_icmp(connection->tuple.proto) ? 0 : connection->tuple.proto),
            .connection = i, .best = NOBODY};
        for (size_t moment = 0; moment < MOMENTS; moment++)
            entry->moments[moment] = moment_of(timing->pairing, connection, side, moment);
    }
    qsort(timing->entries[side], timing->counts[side], sizeof(struct entry), by_group_and_start);
}

static double deviation(const struct timing *timing, size_t side, const struct entry *own,
                        const struct entry *other, size_t moment)
{
    double later = (double)(other->moments[moment] - own->moments[moment]);
    return fabs((side == POINT_A ? later : -later) - timing->spreads[moment].middle);
}

/* Cauchy's distribution, since queues and schedulers make long delays far likelier than a normal one would.
 */
static double unlikeliness(double deviation, const struct spread *spread)
{
    return 1 + deviation / spread->scale * (deviation / spread->scale);
}

/* All TCP connections without a byte have the same lengths, so their endpoints must speak for them.
 * Unanswered SYNs need the most, since scanners send them to every port. */
static bool are_empty_strangers(const struct connection *a, const struct connection *b)
{
    if (!a->is_tcp || a->ends[0].reached || a->ends[1].reached || shares_endpoint(a, b, false))
        return false;
    return !a->ends[1].has_isn ||
           (a->tuple.dport != b->tuple.dport && memcmp(a->tuple.dst, b->tuple.dst, sizeof a->tuple.dst) != 0);
}

static bool differ(const struct timing *timing, size_t side, const struct entry *own,
                   const struct entry *other, const struct likeness *likeness)
{
    const struct connection *a = connection_at(&timing->pairing->points[side], own->connection),
                            *b = connection_at(&timing->pairing->points[!side], other->connection);

    if (likeness->group_of == lengths_key && are_empty_strangers(a, b))
        return true;
    if (a->is_tcp)
        return streams_differ(a, b, false, PREFIX_COUNT);
    return a->ends[0].has_first && b->ends[0].has_first &&
           !same_payload(&a->ends[0].first, &b->ends[0].first);
}

/* The mean over the moments that both have, scaled to all of them. INFINITY if one is out of reach. */
static double cost_of(const struct timing *timing, size_t side, const struct entry *own,
                      const struct entry *other, double least_reach)
{
    double product = 1;
    int count = 0;

    for (size_t moment = 0; moment < MOMENTS; moment++) {
        if (own->moments[moment] == NO_MOMENT || other->moments[moment] == NO_MOMENT)
            continue;
        double off = deviation(timing, side, own, other, moment);
        if (off > least_reach && off > timing->spreads[moment].reach)
            return INFINITY;
        product *= unlikeliness(off, &timing->spreads[moment]);
        count++;
    }
    return log(product) * MOMENTS / count;
}

static void find_best(struct timing *timing, size_t side, const struct likeness *likeness)
{
    const struct entry *others = timing->entries[!side];
    size_t count = timing->counts[!side], near = 0;
    double least_reach = (double)likeness->least_reach;

    for (struct entry *own = timing->entries[side]; own < timing->entries[side] + timing->counts[side];
         own++) {
        const struct end *ends = connection_at(&timing->pairing->points[side], own->connection)->ends;
        bool has_payload = ends[0].has_payload || ends[1].has_payload;
        struct entry expected = *own;
        double best = INFINITY, second = INFINITY;
        expected.moments[0] +=
            (int64_t)(side == POINT_A ? timing->spreads[0].middle : -timing->spreads[0].middle);
        while (near < count && by_group_and_start(&others[near], &expected) < 0)
            near++;
        size_t first = near - min_size(near, NEIGHBOURS), end = min_size(near + NEIGHBOURS, count);
        for (size_t i = first; i < end; i++) {
            if (others[i].group != own->group)
                continue;
            double off = deviation(timing, side, own, &others[i], 0);
            /* Those that are not tried start further off than the outermost that is. */
            if ((i == first && first) || (i + 1 == end && end < count))
                second = fmin(second, MOMENTS * log(unlikeliness(off, timing->spreads)));
            if (differ(timing, side, own, &others[i], likeness))
                continue;
            double cost =
                timing->pairing->clock.count ? cost_of(timing, side, own, &others[i], least_reach) : 0;
            second = fmin(second, fmax(best, cost));
            own->best = cost < best ? i : own->best;
            best = fmin(best, cost);
            own->is_in_doubt |= cost < INFINITY || (has_payload && off < (double)likeness->doubt);
        }
        own->is_clear = timing->pairing->clock.count && own->best != NOBODY && second >= best + CLEAR_LEAD;
    }
}

static void pair_alike(struct timing *timing, const struct likeness *likeness)
{
    struct pairing *pairing = timing->pairing;

    list_unpaired(timing, POINT_A, likeness);
    list_unpaired(timing, POINT_B, likeness);
    find_best(timing, POINT_A, likeness);
    find_best(timing, POINT_B, likeness);
    for (size_t side = 0; side < 2; side++) {
        for (size_t i = 0; i < timing->counts[side]; i++) {
            const struct entry *own = &timing->entries[side][i];
            struct connection *connection = connection_at(&pairing->points[side], own->connection);
            connection->is_ambiguous |= own->is_in_doubt;
            if (side != POINT_A || !own->is_clear)
                continue;
            const struct entry *other = &timing->entries[POINT_B][own->best];
            if (other->is_clear && other->best == i)
                add_pair(pairing, &(struct candidate){
                                      {{.connection = own->connection}, {.connection = other->connection}},
                                      connection_at(&pairing->points[POINT_B], other->connection)->start -
                                          connection->start,
                                      likeness->group_of == same_tuple ? BY_TUPLE : BY_TIME,
                                      false});
        }
    }
}

static void run_passes(struct timing *timing)
{
    struct pairing *pairing = timing->pairing;
    /* Without an offset nothing is paired, and lengths alone are too common to call anything ambiguous. */
    size_t likeness_count = COUNT_OF(likenesses) - !pairing->clock.count;

    for (uint32_t pass = 0, before = UINT32_MAX; pass < MAX_PASSES && before != pair_count(pairing); pass++) {
        before = pair_count(pairing);
        for (size_t side = 0; side < 2; side++)
            for (uint32_t i = 0; i < connection_count(&pairing->points[side]); i++)
                if (!pairing->points[side].roles[i].pair)
                    connection_at(&pairing->points[side], i)->is_ambiguous = false;
        for (size_t i = 0; i < likeness_count; i++)
            pair_alike(timing, &likenesses[i]);
    }
}

bool pair_by_time(struct pairing *pairing)
{
    struct timing timing = {.pairing = pairing};
    size_t unpaired[] = {connection_count(&pairing->points[POINT_A]) - pair_count(pairing),
                         connection_count(&pairing->points[POINT_B]) - pair_count(pairing)};

    if (!unpaired[POINT_A] || !unpaired[POINT_B])
        return true;
    struct clock_sample *samples = resize_array(NULL, (size_t)pair_count(pairing) + 1, sizeof *samples);
    for (size_t side = 0; side < 2; side++)
        timing.entries[side] = resize_array(NULL, unpaired[side], sizeof(struct entry));
    bool has_memory = samples && timing.entries[POINT_A] && timing.entries[POINT_B];
    for (size_t moment = 0; has_memory && moment < MOMENTS; moment++)
        timing.spreads[moment] = measure_spread(pairing, moment, samples);
    if (has_memory)
        run_passes(&timing);
    free(samples);
    free(timing.entries[POINT_A]);
    free(timing.entries[POINT_B]);
    return has_memory && !pairing->pairs.failed;
}
