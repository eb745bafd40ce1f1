/* Keeps a generation's flows, and ranks those of each suspect. */
#include "buckets/detect/findings.h"

enum flowid_error findings_flush(struct findings *findings)
{
    size_t count = findings->queued;

    findings->queued = 0;
    findings->is_crowded |= count && flowid_flows_count(findings->flows) >= FLOWID_SCAN_MAX_FLOWS;
    return findings->is_crowded ? FLOWID_OK : flowid_flows_add(findings->flows, findings->queue, count);
}

enum flowid_error findings_add(struct findings *findings, const struct flowid_frame *frame,
                               const struct flowid_layer *layer)
{
    if (!layer->has_id)
        return FLOWID_OK;
    findings->layers[findings->queued] = *layer;
    findings->queue[findings->queued] =
        (struct flowid_sighting){&findings->layers[findings->queued], frame->time, frame->length};
    return ++findings->queued == FINDINGS_QUEUE_SIZE ? findings_flush(findings) : FLOWID_OK;
}

static void rank_flow(struct scan_suspect *record, size_t flow, uint64_t packets)
{
    size_t at = (size_t)(record->flow_count < FLOWID_SCAN_BUSIEST ? record->flow_count : FLOWID_SCAN_BUSIEST);

    record->packets += packets;
    record->flow_count++;
    for (; at > 0 && record->busiest[at - 1].packets < packets; at--)
        if (at < FLOWID_SCAN_BUSIEST)
            record->busiest[at] = record->busiest[at - 1];
    if (at < FLOWID_SCAN_BUSIEST) {
        record->busiest[at].packets = packets;
        record->busiest[at].flow = flow;
    }
}

/* Keys come from the flows too, so a flooder is found even after the sketch's keys have overflowed. */
enum flowid_error findings_suspect_flows(struct findings *findings, uint32_t criterion_index)
{
    const struct flowid_criterion *criterion =
        flowid_criterion(findings->options->config.criteria[criterion_index]);

    for (size_t i = 0; i < flowid_flows_count(findings->flows); i++) {
        struct flowid_flow flow = flowid_flows_at(findings->flows, i);
        struct flowid_crossing crossing;
        uint8_t key[FLOWID_MAX_KEY_SIZE];
        void *record = NULL;

        flowid_crossing_of(findings->options->local, &flow.tuple, &crossing);
        uint64_t packets = criterion->outbound_only ? flow.packets[!crossing.is_outbound]
                                                    : flow.packets[0] + flow.packets[1];
        crossing.is_outbound = true;
        if (packets && flowid_key_of_tuple(criterion, &crossing, &flow.tuple, key) &&
            suspects_consider(findings->suspects, criterion_index, key, &record))
            return FLOWID_ERROR_MEMORY;
        if (record)
            rank_flow(record, i, packets);
    }
    return FLOWID_OK;
}

void findings_report(struct findings *findings, int64_t time)
{
    suspects_sort(findings->suspects);
    for (size_t i = 0; i < findings->suspects->table.count; i++) {
        const struct scan_suspect *record = table_at(&findings->suspects->table, i);
        struct flowid_finding finding = {
            .time = time,
            .criterion = suspects_criterion(findings->suspects, &record->suspect.id),
            .score = record->suspect.score,
            .packets = record->packets,
            .flow_count = record->flow_count,
            .busiest_count = min_size((size_t)record->flow_count, FLOWID_SCAN_BUSIEST)};
        memcpy(finding.key, record->suspect.id.key, sizeof finding.key);
        for (size_t rank = 0; rank < finding.busiest_count; rank++)
            finding.busiest[rank] = flowid_flows_at(findings->flows, record->busiest[rank].flow).tuple;
        findings->options->on_finding(findings->options->context, &finding);
    }
    flowid_flows_clear(findings->flows);
    findings->is_crowded = false;
}
