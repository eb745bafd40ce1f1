/* Counts of what a scan read. They add up to the same in any order. */
#ifndef FLOWID_SCAN_STATS_H
#define FLOWID_SCAN_STATS_H

#include <flowid/search.h>

static inline void stats_count_stop(struct flowid_search_stats *stats, const struct flowid_packet *packet)
{
    if (!packet->layer_count || !packet->layers[0].has_id)
        stats->without_id[packet->stop]++;
    else if (flowid_stop_is_fault(packet->stop))
        stats->without_inner_id[packet->stop]++;
}

void stats_count_unsupported(struct flowid_search_stats *stats, struct flowid_obstacle header,
                             uint64_t frames);
void stats_add(struct flowid_search_stats *stats, const struct flowid_search_stats *more);

#endif
