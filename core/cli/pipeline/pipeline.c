/* Workers take turns to read a batch, decode it side by side, and take turns again to hand it on. */
#include "pipeline/crew.h"
#include "pipeline/holdback.h"
#include "pipeline/tally.h"
#include "pipeline/turns.h"

enum {
    MAX_WORKERS = 2, /* handing on takes longer than the rest, so more would only wait */
    IDLE_PAUSE_MS = 10,
};

/* Packets reach us a little after their time. */
#define CAPTURE_DELAY (FLOWID_SECOND / 4)

struct pipeline {
    struct turns reading, delivering;
    struct flowid_input *input;
    const struct consumer *consumer;
    struct flowid_decoder *decoder; /* for the worker whose turn it is to deliver, as is the holdback */
    struct holdback holdback;
    bool shows_progress;
    bool has_ended; /* for the worker whose turn it is to read */
};

struct worker {
    struct flowid_records records;
    int64_t read_at;
    bool is_plain; /* all are frames that were decoded in full, and none is a fragment */
    struct flowid_packet packets[FLOWID_MAX_BATCH];
};

/* Fragments depend on what came before, so they are decoded again in turn. */
static void prepare(struct worker *worker)
{
    bool is_plain = true;

    for (size_t i = 0; i < worker->records.count; i++) {
        flowid_decode_with(tunnel_ports, NULL, &worker->records.list[i].frame, &worker->packets[i]);
        is_plain &= !worker->packets[i].stop & !worker->packets[i].is_fragment;
    }
    worker->is_plain = is_plain && !has_time_range();
}

static void consume_runs(const struct consumer *consumer, struct slice all, const bool *is_wanted)
{
    for (size_t start = 0, end = 0; start < all.count; start = ++end) {
        while (end < all.count && is_wanted[end])
            end++;
        if (end > start)
            consumer->consume(consumer->context,
                              (struct slice){all.records + start, all.packets + start, end - start});
    }
}

static void release_held(struct pipeline *pipeline, bool is_final)
{
    bool was_waiting[SLICE_SIZE];
    struct slice slice;

    while ((slice = holdback_release(&pipeline->holdback, pipeline->decoder, is_final, was_waiting)).count) {
        for (size_t i = 0; i < slice.count; i++)
            if (was_waiting[i])
                tally_stop(&totals, &slice.packets[i]);
        pipeline->consumer->consume(pipeline->consumer->context, slice);
    }
}

/* Returns whether it is to be handed on. */
static bool settle_record(struct pipeline *pipeline, const struct flowid_record *record,
                          struct flowid_packet *packet)
{
    if (record->kind != FLOWID_RECORD_FRAME)
        return false;
    totals.frames++;
    if (packet->is_fragment)
        flowid_decode_with(tunnel_ports, pipeline->decoder, &record->frame, packet);
    if (!is_in_time_range(record->frame.time))
        return false;
    if (!packet->waiting)
        tally_stop(&totals, packet);
    return true;
}

static void deliver_slice(struct pipeline *pipeline, struct worker *worker, size_t start, size_t count)
{
    struct slice slice = {worker->records.list + start, worker->packets + start, count};
    bool must_hold = pipeline->holdback.oldest, is_wanted[SLICE_SIZE];

    if (worker->is_plain && !must_hold) {
        totals.frames += count;
        pipeline->consumer->consume(pipeline->consumer->context, slice);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        is_wanted[i] = settle_record(pipeline, &slice.records[i], &worker->packets[start + i]);
        must_hold |= is_wanted[i] && slice.packets[i].waiting;
    }
    if (!must_hold) {
        consume_runs(pipeline->consumer, slice, is_wanted);
        return;
    }
    for (size_t i = 0; i < count; i++)
        if (is_wanted[i])
            holdback_add(&pipeline->holdback, &slice.records[i], &slice.packets[i], false);
    if (slice.records[count - 1].frame.link != FLOWID_LINK_NONE)
        flowid_decoder_advance(pipeline->decoder, slice.records[count - 1].frame.time);
    release_held(pipeline, false);
}

static void deliver(struct pipeline *pipeline, struct worker *worker)
{
    const struct consumer *consumer = pipeline->consumer;
    struct flowid_input_status status = flowid_input_status(pipeline->input);
    size_t count = worker->records.count;

    for (size_t start = 0; start < count; start += SLICE_SIZE)
        deliver_slice(pipeline, worker, start, min_size(count - start, SLICE_SIZE));
    if (!count && input_is_live() && consumer->pass_time) {
        flowid_decoder_advance(pipeline->decoder, worker->read_at - CAPTURE_DELAY);
        release_held(pipeline, false);
        if (!pipeline->holdback.oldest)
            consumer->pass_time(consumer->context, worker->read_at - CAPTURE_DELAY);
    }
    if (status.is_stream && consumer->flush && totals.frames)
        consumer->flush(consumer->context);
    if (pipeline->shows_progress)
        show_progress(totals.frames, status.position, status.is_stream ? 0 : status.size);
}

static void work(void *context, size_t number, size_t count)
{
    struct pipeline *pipeline = context;
    struct worker *worker = allocated(calloc(1, sizeof *worker));
    struct flowid_batch *batch = allocated(flowid_batch_new());

    for (uint64_t turn = number;; turn += count) {
        await_turn(&pipeline->reading, turn);
        bool has_ended = pipeline->has_ended || !flowid_input_read(pipeline->input, batch, &worker->records);
        pipeline->has_ended = has_ended;
        if (!has_ended && !worker->records.count && input_is_live() && pipeline->consumer->pass_time) {
            worker->read_at = os_time_of_day();
            os_sleep(IDLE_PAUSE_MS);
        }
        end_turn(&pipeline->reading);
        if (has_ended)
            break;
        prepare(worker);
        await_turn(&pipeline->delivering, turn);
        deliver(pipeline, worker);
        end_turn(&pipeline->delivering);
    }
    flowid_batch_free(batch);
    free(worker);
}

void run_pipeline(struct flowid_input *input, const struct consumer *consumer)
{
    static struct pipeline pipeline;

    turns_init(&pipeline.reading);
    turns_init(&pipeline.delivering);
    pipeline.input = input;
    pipeline.consumer = consumer;
    pipeline.shows_progress = !consumer->prints_as_it_goes || !os_is_terminal(OS_STDOUT);
    pipeline.decoder = allocated(flowid_decoder_new());
    run_crew(min_size(usable_cores(), MAX_WORKERS), work, &pipeline);
    release_held(&pipeline, true);
    flowid_decoder_free(pipeline.decoder);
    show_passing_line(NULL);
}

enum status finish_input(struct flowid_input *input, const char *result)
{
    report_totals(result);
    return close_input(input, false);
}
