/* Works out the clocks' offset and the delays as NTP does, and makes the rows. */
#include "compare/results.h"

#include <math.h>
#include <stdlib.h>

struct row_place {
    int64_t time;
    uint32_t side, connection;
};

bool is_selected(const struct pairing *pairing, size_t side, uint32_t connection)
{
    uint32_t pair = pairing->points[side].roles[connection].pair;

    if (!pair)
        return connection_at(&pairing->points[side], connection)->is_selected;
    return connection_of(pairing, pair_at(pairing, pair - 1), POINT_A)->is_selected ||
           connection_of(pairing, pair_at(pairing, pair - 1), POINT_B)->is_selected;
}

enum fate fate_of_unpaired(const struct results *results, size_t side, uint32_t connection)
{
    const struct pairing *pairing = &results->pairing;
    struct time_span span = span_at_a(pairing, connection_at(&pairing->points[side], connection), side),
                     other = pairing->points[!side].span;
    /* A capture has most likely run a little longer than its packets show. */
    int64_t before = results->losses.started_late[!side] ? 0 : FLOWID_SECOND,
            after = results->losses.ended_early[!side] ? 0 : FLOWID_SECOND;

    if (!pairing->clock.count)
        return FATE_ALONE;
    if (span.last < clock_to_a(&pairing->clock, other.first, !side) - before)
        return FATE_EARLY;
    return span.first > clock_to_a(&pairing->clock, other.last, !side) + after ? FATE_LATE : FATE_ALONE;
}

enum compare_status status_of(const struct results *results, size_t side, uint32_t connection)
{
    const struct pairing *pairing = &results->pairing;
    const struct connection *own = connection_at(&pairing->points[side], connection);

    if (pairing->points[side].roles[connection].pair)
        return COMPARE_PAIRED;
    if (own->is_ambiguous)
        return COMPARE_AMBIGUOUS;
    if (fate_of_unpaired(results, side, connection) != FATE_ALONE)
        return COMPARE_OUTSIDE;
    return side == POINT_A ? COMPARE_A_ONLY : COMPARE_B_ONLY;
}

/* A pair that was matched in one direction needs the clock to stand in for the other. */
static double mean_of(const struct results *results, uint32_t pair, size_t direction)
{
    const struct pairing *pairing = &results->pairing;
    const struct lane *lane = &results->losses.lanes[pair][direction];

    if (lane->matches)
        return lane->sum / (double)lane->matches;
    return (double)(clock_offset(&pairing->clock,
                                 connection_of(pairing, pair_at(pairing, pair), POINT_A)->start, false) -
                    lane->offset);
}

size_t client_side(const struct results *results, uint32_t pair)
{
    const struct pair *paired = pair_at(&results->pairing, pair);
    const struct end *a = connection_of(&results->pairing, paired, POINT_A)->ends,
                     *b = connection_of(&results->pairing, paired, POINT_B)->ends;
    int hops = 0;

    for (size_t direction = 0; direction < 2 && !paired->is_proxied; direction++)
        if (a[direction].has_first && b[direction].has_first)
            hops += (a[direction].first.ttl - b[direction].first.ttl) * (direction ? -1 : 1);
    return (hops ? hops > 0 : mean_of(results, pair, 0) >= mean_of(results, pair, 1)) ? POINT_A : POINT_B;
}

/* Only times that are wild need the limit. */
static int64_t to_time(double nanoseconds)
{
    return (int64_t)fmax(-0x1p61, fmin(0x1p61, nanoseconds));
}

static bool is_two_way(const struct lane *lanes)
{
    return lanes[0].matches && lanes[1].matches;
}

/* The fastest packet each way has met no queue, so the offset lies midway between the two. A proxy takes
 * longer one way than the other, so its pairs count only if there are no others. */
static bool set_clock(struct results *results, struct clock_sample *samples)
{
    struct pairing *pairing = &results->pairing;
    struct compare_summary *summary = &results->summary;
    size_t count = 0;
    bool has_forwarded = false;

    for (uint32_t i = 0; i < pair_count(pairing); i++)
        has_forwarded |= is_two_way(results->losses.lanes[i]) && !pair_at(pairing, i)->is_proxied;
    for (uint32_t i = 0; i < pair_count(pairing); i++) {
        const struct lane *lanes = results->losses.lanes[i];
        if (!is_two_way(lanes) || (has_forwarded && pair_at(pairing, i)->is_proxied))
            continue;
        size_t to_b = client_side(results, i) == POINT_B;
        int64_t start = connection_of(pairing, pair_at(pairing, i), POINT_A)->start;
        int64_t at_b = time_plus(start + lanes->offset, to_time((lanes[to_b].least + lanes[!to_b].most) / 2));
        samples[count++] =
            (struct clock_sample){start, at_b < 0 ? lanes->offset : bounded_time(at_b) - start};
    }
    if (!clock_fit(&pairing->clock, samples, count))
        return false;
    summary->is_two_way = count;
    count = pairing->clock.count;
    summary->has_offset = count;
    if (!count)
        return true;
    memcpy(samples, pairing->clock.knots, count * sizeof *samples);
    sort_by_offset(samples, count);
    summary->offset = samples[count / 2].offset;
    summary->drift = samples[count - 1].offset - samples->offset;
    if (summary->drift >= FLOWID_MILLISECOND)
        return true;
    /* So little is noise, and following it would bend the times between B's packets. */
    summary->drift = 0;
    return clock_fit(&pairing->clock, &samples[count / 2], 1);
}

static void fill_paired(const struct results *results, uint32_t number, struct compare_row *row)
{
    const struct pair *pair = pair_at(&results->pairing, number);
    const struct lane *lanes = results->losses.lanes[number];
    size_t client = client_side(results, number);

    row->evidence = (enum evidence)pair->evidence;
    row->has_counts = !pair->is_proxied;
    for (size_t side = 0; side < 2; side++) {
        row->tuples[side] = &connection_of(&results->pairing, pair, side)->tuple;
        row->packets[side] = lanes[0].packets[side] + lanes[1].packets[side];
        row->sent[side] = row->has_counts ? lanes[side != client].packets[side] : 0;
        for (size_t direction = 0; direction < 2; direction++) {
            bool is_leaving = direction == (side != client);
            for (enum fate fate = FATE_ALONE; fate <= FATE_LATE; fate++) {
                uint64_t count = alone_count(&lanes[direction], side, fate);
                uint64_t missed = is_loss(&results->losses, side, fate) ? count : 0;
                row->only_in[side] += missed;
                (fate == FATE_EARLY ? row->early : row->late)[side] += count - missed;
                row->lost[side] += is_leaving ? missed : 0;
                row->sent[side] -= is_leaving ? count - missed : 0;
            }
        }
    }
    row->has_delay = results->summary.is_two_way && (lanes[0].matches || lanes[1].matches);
    row->delay = to_time(fabs(mean_of(results, number, 0) - mean_of(results, number, 1)) /
                         (is_two_way(lanes) ? 2 : 1));
}

size_t results_row_count(const struct results *results)
{
    return results->order.size / sizeof(struct row_place);
}

struct compare_row results_row(const struct results *results, size_t index)
{
    struct row_place place = ((const struct row_place *)results->order.data)[index];
    const struct point *point = &results->pairing.points[place.side];
    const struct connection *connection = connection_at(point, place.connection);
    struct compare_row row = {
        .status = status_of(results, place.side, place.connection), .time = place.time, .has_counts = true};

    if (row.status == COMPARE_PAIRED) {
        fill_paired(results, point->roles[place.connection].pair - 1, &row);
    } else {
        row.tuples[place.side] = &connection->tuple;
        row.packets[place.side] = row.only_in[place.side] = connection->unpaired_packets;
    }
    if (row.status == COMPARE_OUTSIDE) {
        bool is_early = fate_of_unpaired(results, place.side, place.connection) == FATE_EARLY;
        (is_early ? row.early : row.late)[place.side] = connection->unpaired_packets;
    }
    return row;
}

static int by_time(const void *left, const void *right)
{
    const struct row_place *a = left, *b = right;

    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return join_words(a->side, a->connection) < join_words(b->side, b->connection) ? -1 : 1;
}

static bool list_rows(struct results *results)
{
    const struct pairing *pairing = &results->pairing;

    for (uint32_t side = 0; side < 2; side++) {
        const struct point *point = &pairing->points[side];
        for (uint32_t i = 0; i < connection_count(point); i++) {
            uint32_t pair = point->roles[i].pair;
            if ((pair && (side == POINT_B || pair_at(pairing, pair - 1)->connections[side] != i)) ||
                !is_selected(pairing, side, i))
                continue;
            int64_t first = connection_at(point, i)->first;
            buffer_append(&results->order,
                          &(struct row_place){clock_to_a(&pairing->clock, first, side), side, i},
                          sizeof(struct row_place));
        }
    }
    if (results->order.size)
        qsort(results->order.data, results_row_count(results), sizeof(struct row_place), by_time);
    return !results->order.failed;
}

static void sum_rows(struct results *results, struct clock_sample *delays)
{
    struct compare_summary *summary = &results->summary;
    size_t count = 0;

    for (size_t i = 0; i < results_row_count(results); i++) {
        struct compare_row row = results_row(results, i);
        summary->rows[row.status]++;
        summary->proxied += !row.has_counts;
        for (size_t side = 0; side < 2; side++) {
            summary->early[side] += row.early[side];
            summary->late[side] += row.late[side];
        }
        for (size_t side = 0; side < 2 && row.status == COMPARE_PAIRED; side++) {
            summary->sent[side] += row.sent[side];
            summary->lost[side] += row.lost[side];
            summary->appeared[side] += row.only_in[side] - row.lost[side];
        }
        if (row.has_delay)
            delays[count++] = (struct clock_sample){0, row.delay};
    }
    sort_by_offset(delays, count);
    summary->delay = count ? delays[count / 2].offset : 0;
    summary->has_delay = count;
}

bool results_finish(struct results *results)
{
    struct clock_sample *samples = calloc((size_t)pair_count(&results->pairing) + 1, sizeof *samples);
    bool is_done = samples && set_clock(results, samples) && list_rows(results);

    if (is_done)
        sum_rows(results, samples);
    free(samples);
    return is_done;
}

void results_release(struct results *results)
{
    point_release(&results->pairing.points[POINT_A]);
    point_release(&results->pairing.points[POINT_B]);
    buffer_release(&results->pairing.pairs);
    clock_release(&results->pairing.clock);
    losses_release(&results->losses);
    buffer_release(&results->order);
}
