/* Cuts a capture into generations, and names the keys and flows behind their anomalies. */
#include <flowid/flows.h>
#include <flowid/scan.h>
#include <flowid/sketch.h>

#include "buckets/detect/events.h"

#include <stdlib.h>

enum {
    QUEUE_SIZE = 64
};

struct scan_suspect {
    struct suspect suspect;
    uint64_t packets, flow_count;
    struct {
        uint64_t packets;
        size_t flow;
    } busiest[FLOWID_SCAN_BUSIEST];
};

struct flowid_scan {
    struct flowid_scan_options options;
    struct flowid_scan_totals totals;
    struct suspects suspects;
    struct events events; /* of the surge method */
    struct flowid_sketch *sketch;
    bool detects;

    bool has_started, saw_packets;
    int64_t origin;      /* the first packet's time; the sketch's clock starts there */
    uint64_t generation; /* the open one */

    /* The open generation's flows, and packets on their way there. */
    struct flowid_flows *flows;
    struct flowid_layer layers[QUEUE_SIZE];
    struct flowid_sighting queue[QUEUE_SIZE];
    size_t queued;
    bool is_crowded;
};

enum flowid_error flowid_scan_new(const struct flowid_scan_options *options, struct flowid_scan **scan)
{
    return flowid_surge_scan_new(options, NULL, scan);
}

enum flowid_error flowid_surge_scan_new(const struct flowid_scan_options *options,
                                        const struct flowid_surge_handlers *handlers,
                                        struct flowid_scan **scan)
{
    if (options->interval < FLOWID_MILLISECOND || !options->config.time_granularity)
        return FLOWID_ERROR_ZERO_SIZE;
    uint64_t slots =
        ((uint64_t)options->interval - 1) / FLOWID_MILLISECOND / options->config.time_granularity + 1;
    if (slots > UINT32_MAX)
        return FLOWID_ERROR_LIMIT;
    struct flowid_scan *made = calloc(1, sizeof *made);
    if (!made)
        return FLOWID_ERROR_MEMORY;

    struct flowid_buckets_config *config = &made->options.config;
    made->options = *options;
    config->dialect = FLOWID_DIALECT_TIMESLOT;
    config->max_timeslots = (uint32_t)slots;
    config->history_size = 1;
    made->detects = handlers || options->on_finding;
    if (handlers)
        events_init(&made->events, &made->suspects, handlers, options->context);
    made->flows = flowid_flows_new();
    enum flowid_error error = suspects_init(&made->suspects, config, options->threshold,
                                            handlers ? options->interval : 0, sizeof(struct scan_suspect));
    if (!error)
        error = made->flows ? flowid_sketch_new(config, 0, 0, &made->sketch) : FLOWID_ERROR_MEMORY;
    if (error)
        flowid_scan_free(made);
    else
        *scan = made;
    return error;
}

void flowid_scan_free(struct flowid_scan *scan)
{
    if (!scan)
        return;
    table_release(&scan->events.open);
    suspects_release(&scan->suspects);
    flowid_sketch_free(scan->sketch);
    flowid_flows_free(scan->flows);
    free(scan);
}

static enum flowid_error flush_queue(struct flowid_scan *scan)
{
    size_t count = scan->queued;

    scan->queued = 0;
    scan->is_crowded |= count && flowid_flows_count(scan->flows) >= FLOWID_SCAN_MAX_FLOWS;
    return scan->is_crowded ? FLOWID_OK : flowid_flows_add(scan->flows, scan->queue, count);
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
static enum flowid_error suspect_flows(struct flowid_scan *scan, uint32_t criterion_index)
{
    const struct flowid_criterion *criterion =
        flowid_criterion(scan->options.config.criteria[criterion_index]);

    for (size_t i = 0; i < flowid_flows_count(scan->flows); i++) {
        struct flowid_flow flow = flowid_flows_at(scan->flows, i);
        struct flowid_crossing crossing;
        uint8_t key[FLOWID_MAX_KEY_SIZE];
        void *record = NULL;

        flowid_crossing_of(scan->options.local, &flow.tuple, &crossing);
        uint64_t packets = criterion->outbound_only ? flow.packets[!crossing.is_outbound]
                                                    : flow.packets[0] + flow.packets[1];
        crossing.is_outbound = true;
        if (packets && flowid_key_of_tuple(criterion, &crossing, &flow.tuple, key) &&
            suspects_consider(&scan->suspects, criterion_index, key, &record))
            return FLOWID_ERROR_MEMORY;
        if (record)
            rank_flow(record, i, packets);
    }
    return FLOWID_OK;
}

/* The sketch also has the keys of packets with no flow, such as stray fragments. */
static enum flowid_error suspect_kept_keys(struct flowid_scan *scan, uint32_t criterion_index)
{
    size_t key_size = flowid_criterion(scan->options.config.criteria[criterion_index])->key_size;
    struct flowid_buckets_message request, reply;
    void *record;

    enum flowid_error error = suspects_request(&scan->suspects, criterion_index, &request);
    if (!error)
        error = flowid_sketch_query(scan->sketch, &request, &reply);
    for (size_t at = 0; !error && at < reply.items.size; at += key_size)
        error = suspects_consider(&scan->suspects, criterion_index, reply.items.data + at, &record);
    return error;
}

static void report_findings(struct flowid_scan *scan, int64_t time)
{
    suspects_sort(&scan->suspects);
    for (size_t i = 0; i < scan->suspects.table.count; i++) {
        const struct scan_suspect *record = table_at(&scan->suspects.table, i);
        struct flowid_finding finding = {
            .time = time,
            .criterion = flowid_criterion(scan->options.config.criteria[record->suspect.criterion_index]),
            .score = record->suspect.score,
            .packets = record->packets,
            .flow_count = record->flow_count,
            .busiest_count = min_size((size_t)record->flow_count, FLOWID_SCAN_BUSIEST)};
        memcpy(finding.key, record->suspect.key, sizeof finding.key);
        for (size_t rank = 0; rank < finding.busiest_count; rank++)
            finding.busiest[rank] = flowid_flows_at(scan->flows, record->busiest[rank].flow).tuple;
        scan->options.on_finding(scan->options.context, &finding);
    }
}

/* A key with too few packets of its own has only shared its buckets with others. */
static bool is_shadow(const struct flowid_scan *scan, const struct scan_suspect *record)
{
    return record->flow_count && !scan->is_crowded && (double)record->packets <= scan->options.threshold;
}

/* Every download is a surge on a new local port. What is mostly one flow is left to its remote address. */
static bool is_told_better(const struct flowid_scan *scan, const struct scan_suspect *record)
{
    const char *criteria = scan->options.config.criteria;

    return criteria[record->suspect.criterion_index] == 'T' && strchr(criteria, 'I') &&
           2 * record->busiest[0].packets > record->packets;
}

static enum flowid_error note_events(struct flowid_scan *scan, int64_t time)
{
    enum flowid_error error = FLOWID_OK;

    for (size_t i = 0; i < scan->suspects.table.count && !error; i++) {
        const struct scan_suspect *record = table_at(&scan->suspects.table, i);
        struct witness witness = {.flow_count = record->flow_count,
                                  .busiest_count = min_size((size_t)record->flow_count, FLOWID_SCAN_BUSIEST)};
        for (size_t rank = 0; rank < witness.busiest_count; rank++) {
            witness.busiest[rank] = flowid_flows_at(scan->flows, record->busiest[rank].flow).tuple;
            witness.packets[rank] = record->busiest[rank].packets;
        }
        if (!is_told_better(scan, record) && !is_shadow(scan, record))
            error = events_note(&scan->events, &record->suspect, &witness, time);
    }
    events_settle(&scan->events);
    return error;
}

static enum flowid_error detect(struct flowid_scan *scan, const struct flowid_buckets_message *counts,
                                int64_t time)
{
    enum flowid_error error = suspects_add_counts(&scan->suspects, counts);

    if (!error && scan->saw_packets)
        error = suspects_score(&scan->suspects);
    for (uint32_t i = 0; scan->saw_packets && i < scan->options.config.criteria_count && !error; i++)
        if (suspects_are_likely(&scan->suspects, i))
            error = suspect_flows(scan, i) ? FLOWID_ERROR_MEMORY : suspect_kept_keys(scan, i);
    if (!error && scan->events.suspects)
        error = note_events(scan, time);
    else if (!error)
        report_findings(scan, time);
    suspects_advance(&scan->suspects);
    return error;
}

static uint64_t start_of(const struct flowid_scan *scan, uint64_t generation)
{
    return generation * (uint64_t)scan->options.interval;
}

/* The sketch's clock restarts at 0 with each generation, which keeps it far from overflow. */
static enum flowid_error close_generation(struct flowid_scan *scan)
{
    const struct flowid_scan_options *options = &scan->options;
    int64_t time = (int64_t)((uint64_t)scan->origin + start_of(scan, scan->generation));
    struct flowid_buckets_message counts;
    enum flowid_error error = flush_queue(scan);

    flowid_sketch_advance(scan->sketch, 0, 0, &counts);
    if (options->on_counts)
        options->on_counts(options->context, scan->generation, time, &options->config, &counts);
    if (scan->detects && !error)
        error = detect(scan, &counts, time);
    flowid_flows_clear(scan->flows);
    scan->totals.generations += scan->saw_packets;
    scan->totals.crowded += scan->is_crowded;
    scan->saw_packets = scan->is_crowded = false;
    scan->generation++;
    return error;
}

/* Once silence has filled the detector's window, more of it changes nothing. */
static enum flowid_error advance_to(struct flowid_scan *scan, uint64_t generation)
{
    enum flowid_error error = FLOWID_OK;

    for (int closed = 0; closed < FLOWID_DETECTOR_WINDOW && scan->generation < generation && !error; closed++)
        error = close_generation(scan);
    scan->generation = generation;
    return error;
}

enum flowid_error flowid_scan_add(struct flowid_scan *scan, const struct flowid_frame *frame,
                                  const struct flowid_packet *packet)
{
    const struct flowid_layer *layer = packet->layer_count ? &packet->layers[packet->layer_count - 1] : NULL;
    struct flowid_crossing crossing;

    if (!scan->has_started && frame->link != FLOWID_LINK_NONE) {
        scan->origin = frame->time;
        scan->has_started = true;
    }
    if (!layer || !flowid_crossing_of(scan->options.local, &layer->tuple, &crossing))
        return FLOWID_OK;

    uint64_t elapsed = frame->time > scan->origin ? (uint64_t)frame->time - (uint64_t)scan->origin : 0;
    uint64_t interval = (uint64_t)scan->options.interval, start = start_of(scan, scan->generation);
    if (elapsed < start || frame->time < scan->origin) {
        scan->totals.out_of_order++;
        elapsed = start;
        /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): no scan is made with an interval of 0 */
    } else if (elapsed - start >= interval && advance_to(scan, elapsed / interval)) {
        return FLOWID_ERROR_MEMORY;
    }
    flowid_sketch_count_tuple(scan->sketch, &crossing, &layer->tuple,
                              (int64_t)(elapsed - start_of(scan, scan->generation)));
    scan->totals.counted++;
    scan->saw_packets = true;

    if (!layer->has_id || !scan->detects)
        return FLOWID_OK;
    scan->layers[scan->queued] = *layer;
    scan->queue[scan->queued] =
        (struct flowid_sighting){&scan->layers[scan->queued], frame->time, frame->length};
    return ++scan->queued == QUEUE_SIZE ? flush_queue(scan) : FLOWID_OK;
}

enum flowid_error flowid_scan_finish(struct flowid_scan *scan, struct flowid_scan_totals *totals)
{
    enum flowid_error error = scan->has_started ? close_generation(scan) : FLOWID_OK;

    if (scan->events.suspects)
        events_finish(&scan->events);
    *totals = scan->totals;
    return error;
}
