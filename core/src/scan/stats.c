/* Adds up the counts of a scan. */
#include "scan/stats.h"

#include "support/bytes.h"

/* An empty place comes last. */
static uint64_t order_of(struct flowid_obstacle header)
{
    return ((uint64_t)header.kind << 32 | header.number) - 1;
}

/* The least are kept rather than the first, which would depend on the threads. */
void stats_count_unsupported(struct flowid_search_stats *stats, struct flowid_obstacle header,
                             uint64_t frames)
{
    stats->undecoded += frames;
    for (size_t i = 0; i < COUNT_OF(stats->unsupported); i++) {
        struct flowid_obstacle known = stats->unsupported[i];
        if (order_of(known) == order_of(header))
            return;
        if (order_of(header) < order_of(known)) {
            stats->unsupported[i] = header;
            header = known;
        }
    }
}

void stats_add(struct flowid_search_stats *stats, const struct flowid_search_stats *more)
{
    stats->frames += more->frames;
    stats->outside_window += more->outside_window;
    stats->outside_narrowing += more->outside_narrowing;
    stats->outside_times += more->outside_times;
    for (size_t i = 0; i < FLOWID_STOP_COUNT; i++) {
        stats->without_id[i] += more->without_id[i];
        stats->without_inner_id[i] += more->without_inner_id[i];
    }
    for (size_t i = 0; i < COUNT_OF(more->unsupported); i++)
        stats_count_unsupported(stats, more->unsupported[i], i ? 0 : more->undecoded);
}
