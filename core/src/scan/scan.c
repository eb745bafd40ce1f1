/* Merges the results of all files. Only what was kept is merged, so most packets are never copied. */
#include "scan/scan.h"

#include <stdlib.h>

enum {
    PREFETCH_DISTANCE = 2048
};

/* The result that a file's hits are being taken from. */
struct reorder_queue {
    struct task *result;
    size_t at;
};

bool scan_start(struct scan *scan, struct flowid_input *input, const struct scan_options *options)
{
    *scan = (struct scan){input, *options, .queues = calloc(input->file_count + 1, sizeof *scan->queues)};
    if (!scan->queues || !heap_reserve(&scan->heap, input->file_count))
        return false;
    for (size_t i = 0; i < input->file_count; i++)
        if (!input->files[i].is_ruled_out)
            heap_push(&scan->heap, (struct heap_entry){input->files[i].head.first_time, input->files[i].order,
                                                       &scan->queues[i]});
    scan->scheduler = scheduler_new(input, &scan->options);
    return scan->scheduler;
}

static void spend(struct scan *scan, struct reorder_queue *queue)
{
    queue->result->next = scan->spent;
    scan->spent = queue->result;
    *queue = (struct reorder_queue){0};
}

void scan_end(struct scan *scan)
{
    for (size_t i = 0; scan->scheduler && i < scan->input->file_count; i++)
        if (scan->queues[i].result)
            spend(scan, &scan->queues[i]);
    scan_release(scan);
    if (scan->scheduler)
        scheduler_free(scan->scheduler);
    free(scan->queues);
    free(scan->heap.entries);
}

static struct hit *next_hit(const struct reorder_queue *queue)
{
    return (struct hit *)(queue->result->hits.data + queue->at);
}

static void advance_top(struct scan *scan, int64_t time)
{
    struct heap_entry top = scan->heap.entries[0];

    top.time = time > top.time ? time : top.time;
    heap_replace_top(&scan->heap, top);
}

bool scan_is_ready(struct scan *scan)
{
    while (scan->heap.count) {
        struct reorder_queue *queue = scan->heap.entries[0].item;
        if (queue->result)
            return true;
        struct delivery delivery = scheduler_take(scan->scheduler, (size_t)(queue - scan->queues));
        queue->result = delivery.result;
        if (delivery.is_over) {
            input_file_report(scan->input, &scan->input->files[queue - scan->queues]);
            heap_pop(&scan->heap);
        } else if (delivery.result) {
            int64_t first = next_hit(queue)->sort_time, before = delivery.result->latest_before;
            advance_top(scan, first > before ? first : before);
        } else if (delivery.latest > scan_watermark(scan)) {
            advance_top(scan, delivery.latest);
        } else {
            break;
        }
    }
    return false;
}

size_t scan_take(struct scan *scan, struct hit **hits, size_t most)
{
    struct heap_entry own = scan->heap.entries[0], rival = heap_second(&scan->heap);
    struct reorder_queue *queue = own.item;
    const struct task *result = queue->result;
    uint8_t *at = result->hits.data + queue->at, *end = result->hits.data + result->hits.size;
    size_t count = 0;

    do {
        struct hit *hit = hits[count++] = (struct hit *)at;
        /* Another core may have written the result. */
        for (size_t line = 0; line < 5; line++)
            __builtin_prefetch(at + PREFETCH_DISTANCE + 64 * line, 1);
        at += hit->size;
        hit->sort_time = own.time;
        hit->match.record.number += hit->match.record.number ? result->frames_skipped : 0;
        hit_attach(hit);
        if (hit->match.record.kind == FLOWID_RECORD_INTERFACE)
            input_check_filter(scan->input, &hit->match.record);
        if (at < end && ((struct hit *)at)->sort_time > own.time)
            own.time = ((struct hit *)at)->sort_time;
    } while (at < end && count < most && !hits[0]->is_fragment && !((struct hit *)at)->is_fragment &&
             entry_precedes(own, rival));
    queue->at = (size_t)(at - result->hits.data);
    heap_replace_top(&scan->heap, own);
    if (at == end)
        spend(scan, queue);
    return count;
}

void scan_release(struct scan *scan)
{
    if (scan->spent)
        scheduler_recycle(scan->scheduler, scan->spent);
    scan->spent = NULL;
}

void scan_help(struct scan *scan)
{
    const struct reorder_queue *queue = scan->heap.entries[0].item;
    scheduler_help(scan->scheduler, (size_t)(queue - scan->queues), scan_watermark(scan));
}

void scan_report_failure(struct scan *scan)
{
    scheduler_stop(scan->scheduler);
    for (size_t i = 0; i < scan->input->file_count; i++)
        input_file_report(scan->input, &scan->input->files[i]);
    if (!scan->input->has_errors)
        input_note(scan->input, FLOWID_NOTE_ERROR, "%s", flowid_error_text(FLOWID_ERROR_MEMORY));
}
