/* Workers take turns to read a batch, decode and sift it side by side, and take turns again to hand it on.
 * Each packet's bytes so stay in the cache of the core that read them. */
#include "pipeline/holdback.h"
#include "pipeline/turns.h"

static struct {
    uint64_t frames;
    uint64_t without_id[FLOWID_STOP_COUNT];
    uint64_t without_inner_id[FLOWID_STOP_COUNT];
} totals;

struct pipeline {
    struct turns reading, delivering;
    struct flowid_input *input;
    const struct consumer *consumer;
    size_t worker_count;
    struct flowid_decoder *decoder; /* for the worker whose turn it is to deliver, as is the holdback */
    struct holdback holdback;
    bool shows_progress;
    bool has_ended; /* for the worker whose turn it is to read */
};

struct worker {
    struct pipeline *pipeline;
    size_t number;
    struct os_thread *thread;
    struct flowid_records records;
    bool is_plain; /* all are frames that were decoded in full, and none is a fragment */
    bool is_wanted[FLOWID_MAX_BATCH];
    struct flowid_packet packets[FLOWID_MAX_BATCH];
};

static void sift(const struct worker *worker, const struct flowid_packet *packets, size_t count,
                 bool *is_wanted)
{
    if (worker->pipeline->consumer->sift)
        worker->pipeline->consumer->sift(worker->number, packets, count, is_wanted);
    else
        memset(is_wanted, true, count);
}

/* Fragments depend on what came before, so they are decoded again in turn. */
static void prepare(struct worker *worker)
{
    bool is_plain = true;

    for (size_t start = 0, end; start < worker->records.count; start = end) {
        end = start + SLICE_SIZE < worker->records.count ? start + SLICE_SIZE : worker->records.count;
        for (size_t i = start; i < end; i++) {
            flowid_decode(NULL, &worker->records.list[i].frame, &worker->packets[i]);
            is_plain &= !worker->packets[i].stop & !worker->packets[i].is_fragment;
        }
        sift(worker, worker->packets + start, end - start, worker->is_wanted + start);
    }
    worker->is_plain = is_plain;
}

static void count_stop(const struct flowid_packet *packet)
{
    if (!packet->layer_count || !packet->layers[0].has_id)
        totals.without_id[packet->stop]++;
    else if (flowid_stop_is_fault(packet->stop))
        totals.without_inner_id[packet->stop]++;
}

static void consume_wanted(const struct consumer *consumer, struct slice all, const bool *is_wanted)
{
    for (size_t start = 0, count; start < all.count; start += count) {
        const bool *first = memchr(is_wanted + start, true, all.count - start);
        if (!first)
            return;
        start = (size_t)(first - is_wanted);
        count = all.count - start < SLICE_SIZE ? all.count - start : SLICE_SIZE;
        const bool *gap = memchr(first, false, count);
        count = gap ? (size_t)(gap - first) : count;
        consumer->consume(consumer->context, (struct slice){all.records + start, all.packets + start, count});
    }
}

static void release_held(const struct worker *worker, bool is_final)
{
    struct pipeline *pipeline = worker->pipeline;
    bool was_waiting[SLICE_SIZE], is_wanted[SLICE_SIZE];
    struct slice slice;

    while ((slice = holdback_release(&pipeline->holdback, pipeline->decoder, is_final, was_waiting)).count) {
        for (size_t i = 0; i < slice.count; i++) {
            is_wanted[i] = true;
            if (!was_waiting[i])
                continue;
            count_stop(&slice.packets[i]);
            sift(worker, &slice.packets[i], 1, &is_wanted[i]);
        }
        consume_wanted(pipeline->consumer, slice, is_wanted);
    }
}

/* Returns whether the packet waits for a first fragment. */
static bool settle_record(struct worker *worker, size_t index)
{
    const struct flowid_record *record = &worker->records.list[index];
    struct flowid_packet *packet = &worker->packets[index];

    if (record->kind != FLOWID_RECORD_FRAME) {
        worker->is_wanted[index] = worker->pipeline->consumer->needs_bytes;
        return false;
    }
    totals.frames++;
    if (packet->is_fragment) {
        flowid_decode(worker->pipeline->decoder, &record->frame, packet);
        sift(worker, packet, 1, &worker->is_wanted[index]);
    }
    worker->is_wanted[index] |= packet->waiting != 0;
    if (!packet->waiting)
        count_stop(packet);
    return packet->waiting;
}

static void deliver_slice(struct worker *worker, size_t start, size_t count)
{
    struct pipeline *pipeline = worker->pipeline;
    struct slice slice = {worker->records.list + start, worker->packets + start, count};
    bool must_hold = pipeline->holdback.oldest;

    for (size_t i = 0; i < count; i++)
        must_hold |= settle_record(worker, start + i);
    if (!must_hold) {
        consume_wanted(pipeline->consumer, slice, worker->is_wanted + start);
        return;
    }
    for (size_t i = 0; i < count; i++)
        if (worker->is_wanted[start + i])
            holdback_add(&pipeline->holdback, &slice.records[i], &slice.packets[i],
                         pipeline->consumer->needs_bytes);
    if (slice.records[count - 1].frame.link != FLOWID_LINK_NONE)
        flowid_decoder_advance(pipeline->decoder, slice.records[count - 1].frame.time);
    release_held(worker, false);
}

static void deliver(struct worker *worker)
{
    struct pipeline *pipeline = worker->pipeline;
    const struct consumer *consumer = pipeline->consumer;
    struct flowid_input_status status = flowid_input_status(pipeline->input);
    size_t count = worker->records.count;

    if (worker->is_plain && !pipeline->holdback.oldest) {
        totals.frames += count;
        consume_wanted(consumer, (struct slice){worker->records.list, worker->packets, count},
                       worker->is_wanted);
    } else {
        for (size_t start = 0; start < count; start += SLICE_SIZE)
            deliver_slice(worker, start, count - start < SLICE_SIZE ? count - start : SLICE_SIZE);
    }
    if (status.is_stream && consumer->flush && (totals.frames || consumer->needs_bytes))
        consumer->flush(consumer->context);
    if (pipeline->shows_progress)
        show_progress(totals.frames, status.position, status.is_stream ? 0 : status.size);
}

static void work(void *argument)
{
    struct worker *worker = argument;
    struct pipeline *pipeline = worker->pipeline;
    struct flowid_batch *batch = allocated(flowid_batch_new());

    for (uint64_t turn = worker->number;; turn += pipeline->worker_count) {
        await_turn(&pipeline->reading, turn);
        bool has_ended = pipeline->has_ended || !flowid_input_read(pipeline->input, batch, &worker->records);
        pipeline->has_ended = has_ended;
        end_turn(&pipeline->reading);
        if (has_ended)
            break;
        prepare(worker);
        await_turn(&pipeline->delivering, turn);
        deliver(worker);
        end_turn(&pipeline->delivering);
    }
    flowid_batch_free(batch);
}

void run_pipeline(struct flowid_input *input, const struct consumer *consumer)
{
    static struct pipeline pipeline;
    static struct worker workers[MAX_WORKERS];

    turns_init(&pipeline.reading);
    turns_init(&pipeline.delivering);
    pipeline.input = input;
    pipeline.consumer = consumer;
    pipeline.shows_progress = !consumer->prints_as_it_goes || !os_is_terminal(OS_STDOUT);
    pipeline.decoder = allocated(flowid_decoder_new());
    for (size_t i = 0; i < MAX_WORKERS; i++) {
        workers[i].pipeline = &pipeline;
        workers[i].number = i;
    }
    /* The second worker reads the count only after the first has had a turn. */
    bool has_helper = os_core_count() > 1 && (workers[1].thread = os_thread_start(work, &workers[1]));
    pipeline.worker_count = has_helper ? MAX_WORKERS : 1;
    work(&workers[0]);
    if (has_helper)
        os_thread_join(workers[1].thread);

    release_held(&workers[0], true);
    flowid_decoder_free(pipeline.decoder);
    show_passing_line(NULL);
}

static void report_stops(const uint64_t *counts, const char *lack)
{
    for (enum flowid_stop stop = 0; stop < FLOWID_STOP_COUNT; stop++)
        if (counts[stop])
            inform("%" PRIu64 " with %s: %s", counts[stop], lack, flowid_stop_text(stop));
}

enum status finish_input(struct flowid_input *input, const char *result)
{
    inform("%" PRIu64 " packet%s read%s%s", totals.frames, plural(totals.frames), result ? ", " : "",
           result ? result : "");
    report_stops(totals.without_id, "no ID");
    report_stops(totals.without_inner_id, "no ID for an inner layer");
    return close_input(input);
}
