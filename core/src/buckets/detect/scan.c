/* Cuts a capture into generations, and has each judged by one of the methods. */
#include <flowid/scan.h>
#include <flowid/sketch.h>

#include "buckets/detect/attribution.h"
#include "buckets/detect/caveats.h"
#include "buckets/detect/findings.h"
#include "buckets/wire/networks.h"

#include <stdlib.h>

struct flowid_scan {
    struct flowid_scan_options options;
    struct flowid_scan_totals totals;
    struct caveats caveats;
    struct suspects suspects;
    struct flowid_sketch *sketch;
    enum {
        ONLY_COUNTS,
        GAMMA,
        SURGE
    } method;
    struct findings findings; /* of gamma */
    struct profiles profiles; /* of surge */
    bool keys_every_packet;

    bool has_started, saw_packets;
    int64_t origin;      /* the first packet's time; the sketch's clock starts there */
    uint64_t generation; /* the open one */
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
    made->method = handlers ? SURGE : options->on_finding ? GAMMA : ONLY_COUNTS;
    made->keys_every_packet = strpbrk(config->criteria, "IH");
    made->findings = (struct findings){&made->options, &made->suspects, .flows = flowid_flows_new()};
    enum flowid_error error =
        suspects_init(&made->suspects, config, options->threshold, handlers ? options->interval : 0,
                      handlers ? sizeof(struct candidate) : sizeof(struct scan_suspect));
    if (!error && handlers)
        error = profiles_init(&made->profiles, &made->suspects, handlers, options->context);
    if (!error)
        error = made->findings.flows ? flowid_sketch_new(config, 0, 0, &made->sketch) : FLOWID_ERROR_MEMORY;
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
    profiles_release(&scan->profiles);
    suspects_release(&scan->suspects);
    flowid_sketch_free(scan->sketch);
    flowid_flows_free(scan->findings.flows);
    free(scan);
}

/* The sketch also has the keys of packets with no flow: stray fragments, and those past the limit. */
static enum flowid_error suspect_kept_keys(struct flowid_scan *scan, uint32_t criterion_index)
{
    size_t key_size = flowid_criterion(scan->options.config.criteria[criterion_index])->key_size;
    struct flowid_buckets_message request, reply;
    void *record;

    enum flowid_error error = suspects_request(&scan->suspects, criterion_index, &request);
    if (!error)
        error = flowid_sketch_query(scan->sketch, &request, &reply);
    for (size_t at = 0; !error && at < reply.items.size; at += key_size) {
        struct key_id id = suspects_id(&scan->suspects, criterion_index, reply.items.data + at);
        error = scan->method == SURGE ? attribution_consider(&scan->profiles, &id)
                                      : suspects_consider(&scan->suspects, criterion_index, id.key, &record);
    }
    return error;
}

static enum flowid_error detect_by_gamma(struct flowid_scan *scan, int64_t time)
{
    enum flowid_error error = findings_flush(&scan->findings);

    scan->totals.crowded += scan->findings.is_crowded;
    if (!error && scan->saw_packets)
        error = suspects_score(&scan->suspects);
    for (uint32_t i = 0; scan->saw_packets && i < scan->options.config.criteria_count && !error; i++) {
        scan->caveats.unscored[i] += !suspects_could_score(&scan->suspects, i);
        if (suspects_are_likely(&scan->suspects, i))
            error =
                findings_suspect_flows(&scan->findings, i) ? FLOWID_ERROR_MEMORY : suspect_kept_keys(scan, i);
    }
    if (!error)
        findings_report(&scan->findings, time);
    return error;
}

static enum flowid_error detect_surges(struct flowid_scan *scan, int64_t time)
{
    enum flowid_error error = profiles_seal(&scan->profiles) ? FLOWID_OK : FLOWID_ERROR_MEMORY;
    bool is_crowded = scan->profiles.open->is_crowded;

    scan->totals.crowded += is_crowded;
    if (!error && is_crowded)
        error = suspects_score(&scan->suspects);
    for (uint32_t i = 0; is_crowded && i < scan->options.config.criteria_count && !error; i++)
        error = suspect_kept_keys(scan, i);
    if (!error)
        error = attribution_choose(&scan->profiles);
    if (!error)
        error = events_settle(&scan->suspects.events, time);
    profiles_advance(&scan->profiles);
    return error;
}

static enum flowid_error detect(struct flowid_scan *scan, const struct flowid_buckets_message *counts,
                                int64_t time)
{
    enum flowid_error error = suspects_add_counts(&scan->suspects, counts, &scan->options.config);

    if (!error)
        error = scan->method == SURGE ? detect_surges(scan, time) : detect_by_gamma(scan, time);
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

    flowid_sketch_advance(scan->sketch, 0, 0, &counts);
    if (options->on_counts)
        options->on_counts(options->context, scan->generation, time, &options->config, &counts);
    enum flowid_error error = scan->method == ONLY_COUNTS ? FLOWID_OK : detect(scan, &counts, time);
    scan->totals.generations += scan->saw_packets;
    scan->saw_packets = false;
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

static bool gives_a_key(const struct flowid_scan *scan, const struct flowid_crossing *crossing,
                        const struct flowid_tuple *tuple)
{
    uint8_t key[FLOWID_MAX_KEY_SIZE];

    for (size_t i = 0; i < scan->options.config.criteria_count; i++)
        if (flowid_key_of_tuple(flowid_criterion(scan->options.config.criteria[i]), crossing, tuple, key))
            return true;
    return false;
}

static enum flowid_error cache_flow(struct flowid_scan *scan, const struct flowid_layer *layer,
                                    bool is_outbound, int64_t elapsed)
{
    /* Only now does the sketch need to know who is heavy, which takes time. */
    if (scan->profiles.open->is_crowded && flowid_sketch_keep_heaviest(scan->sketch))
        return FLOWID_ERROR_MEMORY;
    return flow_cache_add(scan->profiles.open, layer, is_outbound,
                          (uint32_t)(elapsed / scan->suspects.baseline.slot_length))
               ? FLOWID_OK
               : FLOWID_ERROR_MEMORY;
}

/* A tunnel's packets load its local end whatever addresses they carry, so surge looks outward for one. */
static const struct flowid_layer *layer_to_count(const struct flowid_scan *scan,
                                                 const struct flowid_packet *packet,
                                                 struct flowid_crossing *crossing)
{
    for (size_t depth = packet->layer_count; depth--;) {
        const struct flowid_tuple *tuple = &packet->layers[depth].tuple;
        if (flowid_crossing_of(scan->options.local, tuple, crossing))
            return &packet->layers[depth];
        if (scan->method != SURGE || address_is_local(scan->options.local, tuple->src, tuple->address_size))
            break;
    }
    return NULL;
}

enum flowid_error flowid_scan_add(struct flowid_scan *scan, const struct flowid_frame *frame,
                                  const struct flowid_packet *packet)
{
    struct flowid_crossing crossing;
    const struct flowid_layer *layer = layer_to_count(scan, packet, &crossing);

    if (!scan->has_started && frame->link != FLOWID_LINK_NONE) {
        scan->origin = frame->time;
        scan->has_started = true;
    }
    if (!layer) {
        if (frame->link != FLOWID_LINK_NONE)
            caveats_count_uncounted(&scan->caveats, scan->options.local,
                                    packet->layer_count ? &packet->layers[packet->layer_count - 1] : NULL);
        return FLOWID_OK;
    }

    uint64_t elapsed = frame->time > scan->origin ? (uint64_t)frame->time - (uint64_t)scan->origin : 0;
    uint64_t interval = (uint64_t)scan->options.interval, start = start_of(scan, scan->generation);
    if (elapsed < start || frame->time < scan->origin) {
        scan->totals.out_of_order++;
        elapsed = start;
        /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): no scan is made with an interval of 0 */
    } else if (elapsed - start >= interval && advance_to(scan, elapsed / interval)) {
        return FLOWID_ERROR_MEMORY;
    }
    int64_t within = (int64_t)(elapsed - start_of(scan, scan->generation));
    flowid_sketch_count_tuple(scan->sketch, &crossing, &layer->tuple, within);
    scan->totals.counted++;
    scan->caveats.without_key += !scan->keys_every_packet && !gives_a_key(scan, &crossing, &layer->tuple);
    scan->saw_packets = true;
    return scan->method == SURGE   ? cache_flow(scan, layer, crossing.is_outbound, within)
           : scan->method == GAMMA ? findings_add(&scan->findings, frame, layer)
                                   : FLOWID_OK;
}

enum flowid_error flowid_scan_finish(struct flowid_scan *scan, struct flowid_scan_totals *totals)
{
    enum flowid_error error = scan->has_started ? close_generation(scan) : FLOWID_OK;

    if (scan->method == SURGE)
        events_finish(&scan->suspects.events);
    *totals = scan->totals;
    return error;
}

void flowid_scan_caveats(const struct flowid_scan *scan, const struct flowid_notes *notes)
{
    caveats_tell(&scan->caveats, &scan->totals, scan->method == ONLY_COUNTS ? NULL : &scan->suspects, notes);
}
