/* The gamma method's findings in a scan: the keys of a generation's anomalous buckets, and their flows. */
#ifndef FLOWID_BUCKETS_FINDINGS_H
#define FLOWID_BUCKETS_FINDINGS_H

#include <flowid/flows.h>

#include "buckets/detect/suspects.h"

enum {
    FINDINGS_QUEUE_SIZE = 64
};

/* Its record in the table of suspects. */
struct scan_suspect {
    struct suspect suspect;
    uint64_t packets, flow_count;
    struct {
        uint64_t packets;
        size_t flow;
    } busiest[FLOWID_SCAN_BUSIEST];
};

struct findings {
    const struct flowid_scan_options *options;
    struct suspects *suspects;
    /* The open generation's flows, and packets on their way there. */
    struct flowid_flows *flows;
    struct flowid_layer layers[FINDINGS_QUEUE_SIZE];
    struct flowid_sighting queue[FINDINGS_QUEUE_SIZE];
    size_t queued;
    bool is_crowded;
};

/* Errors of these three: MEMORY. Flush before a generation's flows are suspected. */
enum flowid_error findings_add(struct findings *findings, const struct flowid_frame *frame,
                               const struct flowid_layer *layer);
enum flowid_error findings_flush(struct findings *findings);
enum flowid_error findings_suspect_flows(struct findings *findings, uint32_t criterion_index);

/* Reports the suspects of the generation that began at `time`, and forgets its flows. */
void findings_report(struct findings *findings, int64_t time);

#endif
