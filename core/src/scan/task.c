/* Reads, decodes and matches a task's records, a few at a time, while their bytes are in the core's cache. */
#include "scan/task.h"

#include "capture/pcap.h"
#include "capture/pcapng.h"
#include "packet/usual.h"
#include "scan/stats.h"

#include <stdlib.h>

enum {
    PAGE_SIZE_OF_COPIES = 4096
};

struct worker {
    struct flowid_input *input;
    const struct scan_options *options;
    struct packet_filter filter;
    struct query_matcher *matcher;
    struct flowid_batch batch;
    struct buffer bytes;
    struct flowid_packet packets[MATCHED_AT_ONCE];
    struct flowid_vlans vlans[MATCHED_AT_ONCE];
};

struct worker *worker_new(struct flowid_input *input, const struct scan_options *options)
{
    struct worker *worker = calloc(1, sizeof *worker);

    if (!worker || !(worker->matcher = query_matcher_new(options->query, options->is_left_out))) {
        free(worker);
        return NULL;
    }
    worker->input = input;
    worker->options = options;
    worker->filter.text = input->filter.text;
    return worker;
}

void worker_free(struct worker *worker)
{
    if (!worker)
        return;
    filter_release(&worker->filter);
    query_matcher_free(worker->matcher);
    batch_release(&worker->batch);
    buffer_release(&worker->bytes);
    free(worker);
}

/* Returns whether any record is metadata or a fragment. Those are kept whether they match or not. */
static bool decode(struct task *task, struct worker *worker, const struct flowid_record *records,
                   size_t count)
{
    const struct flowid_ports *ports = worker->options->ports;
    bool has_odd = false;

    task->stats.frames += count;
    for (size_t i = 0; i < count; i++) {
        struct flowid_packet *packet = &worker->packets[i];
        worker->vlans[i].count = 0;
        if (decode_usual(ports, &records[i].frame, packet))
            continue;
        struct flowid_obstacle unsupported =
            flowid_decode_tagged(ports, NULL, &records[i].frame, packet, &worker->vlans[i]);
        if (!packet->stop && !packet->is_fragment && !unsupported.kind)
            continue;
        has_odd |= packet->is_fragment || is_metadata(&records[i]);
        if (records[i].kind != FLOWID_RECORD_FRAME)
            task->stats.frames--;
        else if (!packet->is_fragment && query_has_time(worker->options->query, records[i].frame.time))
            stats_count_stop(&task->stats, packet);
        if (!unsupported.kind && flowid_stop_is_fault(packet->stop) &&
            packet->stop != FLOWID_STOP_NO_FIRST_FRAGMENT && !packet->has_quoted)
            unsupported = (struct flowid_obstacle){FLOWID_OBSTACLE_FAULT, packet->stop};
        /* An index has counted those of all that it covers. */
        if (unsupported.kind && plan_range_at(task->plan, task->position.offset).end == TO_THE_END)
            stats_count_unsupported(&task->stats, unsupported, 1);
    }
    return has_odd;
}

static int64_t latest_with(int64_t latest, const struct flowid_record *record)
{
    int64_t time = record->frame.link != FLOWID_LINK_NONE ? record->frame.time : INT64_MIN;
    return time > latest ? time : latest;
}

static void match(struct task *task, struct worker *worker, const struct flowid_record *records, size_t count)
{
    bool has_odd = decode(task, worker, records, count);
    struct selector_hits found = query_match(
        worker->matcher, &(struct decoded_frames){records, worker->packets, worker->vlans, count, false},
        &task->stats);

    int64_t latest = task->position.latest;

    task->hits.failed |= !found.list;
    for (size_t i = 0, next = 0; found.list && i < count; i++) {
        latest = latest_with(latest, &records[i]);
        if (!has_odd && (next == found.count || found.list[next].packet != i))
            continue;
        bool is_odd = worker->packets[i].is_fragment || is_metadata(&records[i]);
        struct hit_parts parts = {&records[i],
                                  &worker->packets[i],
                                  &worker->vlans[i],
                                  found.list + next,
                                  0,
                                  is_odd || !worker->options->omits_bytes};
        for (; next < found.count && found.list[next].packet == i; next++)
            parts.selector_count++;
        /* The room after it lets a caller copy the packet as a whole struct. */
        if ((is_odd || parts.selector_count) &&
            buffer_has_room(&task->hits, hit_size(parts) + sizeof *parts.packet)) {
            hit_write((struct hit *)(task->hits.data + task->hits.size), parts, latest);
            task->hits.size += hit_size(parts);
        }
    }
    task->position.latest = latest;
}

static void match_batch(struct task *task, struct worker *worker, const struct flowid_batch *batch)
{
    struct flowid_record *records = batch->records;

    for (size_t start = 0, count = 0; start < batch->count; start += count) {
        count = min_size(batch->count - start, MATCHED_AT_ONCE);
        if (!worker->filter.text) {
            match(task, worker, records + start, count);
            continue;
        }
        /* What the filter drops still moves its file's clock, as it would with an index. */
        for (size_t from = start, at = start; at <= start + count; at++) {
            if (at < start + count && filter_passes(&worker->filter, &records[at]))
                continue;
            if (at > from)
                match(task, worker, records + from, at - from);
            if (at < start + count)
                task->position.latest = latest_with(task->position.latest, &records[at]);
            from = at + 1;
        }
    }
}

void skip_gap(struct file_position *position, const struct buffer *plan)
{
    struct byte_range range = plan_range_at(plan, position->offset);

    if (position->offset > range.start || !position->offset)
        return;
    position->offset = range.start;
    position->latest = position->parser.last_time =
        range.latest > position->latest ? range.latest : position->latest;
    position->parser.frame_count = range.frames;
}

/* The bytes land at the same place in a page as they have in the file. Some processors copy several times
 * as slowly otherwise. */
static bool read_bytes(struct task *task, struct worker *worker, size_t size, struct cursor *bytes)
{
    struct capture_file *parser = &task->position.parser;
    struct flowid_problem problem;

    if (!buffer_reserve(&worker->bytes, size + PAGE_SIZE_OF_COPIES))
        return file_lacks_memory(parser);
    uint8_t *room =
        worker->bytes.data + (task->position.offset - (uintptr_t)worker->bytes.data) % PAGE_SIZE_OF_COPIES;
    ptrdiff_t got = parser->source->read_at(parser->source, room, size, task->position.offset, &problem);
    *bytes = (struct cursor){room, got > 0 ? (size_t)got : 0};
    return got >= 0 || file_damage(parser, "cannot be read: %s", problem.text);
}

static bool guess_first_record(struct task *task, struct cursor *bytes)
{
    const struct capture_file *parser = &task->position.parser;
    size_t skipped =
        parser->is_pcapng ? find_pcapng_block(parser, *bytes, task->start) : find_pcap_record(parser, *bytes);

    if (!cursor_skip(bytes, skipped))
        return false;
    task->first_offset = task->position.offset += skipped;
    task->uses_time_before = parser->is_pcapng && load32(bytes->at, parser->is_big_endian) != BLOCK_PACKET;
    return true;
}

static void parse_and_match(struct task *task, struct worker *worker, struct cursor *bytes)
{
    struct flowid_batch *batch = &worker->batch;

    batch->limit = MATCHED_AT_ONCE;
    do {
        size_t left = bytes->left;
        batch->count = 0;
        capture_file_parse(&task->position.parser, bytes, batch);
        match_batch(task, worker, batch);
        task->position.offset += left - bytes->left;
    } while (batch_is_full(batch) && task->position.parser.state == FILE_READING);
}

static bool goes_on(const struct task *task, const struct worker *worker, const struct capture_file *parser)
{
    return parser->state == FILE_READING && task->position.offset < task->stop &&
           task->hits.size < task->output_limit && !task->hits.failed && !worker->input->control.stop;
}

void task_read_range(struct task *task, struct worker *worker)
{
    struct file_position *position = &task->position;
    struct capture_file *parser = &position->parser;

    position->offset = task->start;
    if (!task->is_guess)
        skip_gap(position, task->plan);
    task->first_offset = task->is_guess ? TO_THE_END : task->start;
    task->layout = file_layout(parser);
    task->frames_before = parser->frame_count;
    task->time_before = parser->last_time;
    task->uses_time_before = false;
    for (size_t needed = 0; goes_on(task, worker, parser); skip_gap(position, task->plan)) {
        uint64_t end = plan_range_at(task->plan, position->offset).end;
        uint64_t left = (end < task->stop ? end : task->stop) - position->offset;
        size_t size = (size_t)(left < BATCH_SIZE ? left : BATCH_SIZE);
        struct cursor bytes = {0};

        /* The record that crosses the stop is read alone, so that none after it is parsed. */
        size = size > needed ? size : needed;
        if (!read_bytes(task, worker, size, &bytes))
            return;
        bool is_short = bytes.left < size;
        if (task->first_offset == TO_THE_END && !guess_first_record(task, &bytes))
            return;
        parse_and_match(task, worker, &bytes);
        if (is_short && parser->state == FILE_READING)
            capture_file_end(parser, cursor_rest(&bytes));
        if (position->offset > end)
            file_damage(parser, "runs past its range");
        needed = bytes.left ? capture_file_needs(parser) : 0;
    }
}

void task_read_in_order(struct task *task, struct worker *worker, struct open_file *open)
{
    struct capture_file *parser = &open->parser;
    uint64_t end = plan_range_at(task->plan, TO_THE_END).end;

    parser->pool = &task->interfaces;
    worker->batch.limit = 0;
    do {
        /* The probe has read the start of a stream. */
        struct flowid_batch *batch = open->batch.count ? &open->batch : &worker->batch;
        uint64_t left = end - task->position.offset;
        if (!open->batch.count)
            capture_file_fill(parser, batch,
                              (size_t)(left < BATCH_SIZE ? left + FIRST_READ_SIZE : BATCH_SIZE));
        match_batch(task, worker, batch);
        for (; batch->count; batch->count--)
            task->position.offset += batch->records[batch->count - 1].block.size;
    } while (!parser->source->is_stream && task->position.offset < end && goes_on(task, worker, parser));
}

bool task_follows(const struct task *task, const struct file_position *position)
{
    return task->first_offset == position->offset && task->layout == file_layout(&position->parser) &&
           (!task->uses_time_before || task->time_before == position->parser.last_time);
}
