/* The public calls of an input. */
#include "capture/input.h"

#include "capture/merge.h"
#include "capture/probe.h"

#include <stdlib.h>

static void apply_filter(struct flowid_input *input, struct flowid_batch *batch)
{
    size_t kept = 0;

    for (size_t i = 0; i < batch->count; i++) {
        if (batch->records[i].kind == FLOWID_RECORD_INTERFACE)
            input_check_filter(input, &batch->records[i]);
        if (filter_passes(&input->filter, &batch->records[i]))
            batch->records[kept++] = batch->records[i];
    }
    batch->count = kept;
}

/* The program has its own uses for them, and a file's index takes another while it is read. */
static size_t descriptors_to_spare(void)
{
    enum {
        RESERVE = 16
    };
    size_t half = os_open_file_limit() / 2;
    return half > RESERVE ? half - RESERVE : 0;
}

struct flowid_input *input_open(const struct flowid_input_options *options, struct flowid_notes notes,
                                struct head_cache cache, struct flowid_problem *problem)
{
    struct flowid_input *input = calloc(1, sizeof *input);

    if (!input) {
        fail_for_memory(problem);
        return NULL;
    }
    input->options = *options;
    input->notes = notes;
    input->cache = cache;
    input->control.max_held_open = descriptors_to_spare();
    input->filter.text = options->interface ? NULL : options->filter;
    bool is_open = probe_inputs(input, problem);
    if (is_open && input->filter.text && input->probe.common.interface_count)
        is_open = filter_prepare(&input->filter, input->probe.common.link & UINT16_MAX,
                                 input->probe.common.is_big_endian, problem);
    if (is_open && !heap_reserve(&input->heap, input->file_count))
        is_open = fail_for_memory(problem);
    input->control.never_waits = options->never_wait;
    if (is_open)
        return input;
    flowid_input_close(input);
    return NULL;
}

struct flowid_input *flowid_input_open(const struct flowid_input_options *options,
                                       struct flowid_problem *problem)
{
    return input_open(options, (struct flowid_notes){0}, (struct head_cache){0}, problem);
}

void flowid_input_close(struct flowid_input *input)
{
    if (!input)
        return;
    for (size_t i = 0; i < input->file_count; i++) {
        input_file_close(&input->files[i]);
        free(input->files[i].path);
        free(input->files[i].fault);
    }
    filter_release(&input->filter);
    interface_pool_release(&input->interfaces);
    buffer_release(&input->probe.comments);
    free(input->heap.entries);
    buffer_release(&input->unfinished);
    buffer_release(&input->passed_over);
    free(input->files);
    free(input);
}

struct flowid_batch *flowid_batch_new(void)
{
    return calloc(1, sizeof(struct flowid_batch));
}

void flowid_batch_free(struct flowid_batch *batch)
{
    if (batch)
        batch_release(batch);
    free(batch);
}

bool flowid_input_read(struct flowid_input *input, struct flowid_batch *batch, struct flowid_records *records)
{
    bool goes_on = merge_fill(input, batch);

    if (input->filter.text)
        apply_filter(input, batch);
    *records = (struct flowid_records){batch->records, batch->count};
    return goes_on;
}

bool flowid_input_has_failed(const struct flowid_input *input)
{
    return input->control.has_failed;
}

void flowid_input_stop(struct flowid_input *input)
{
    atomic_store(&input->control.stop, true);
}

struct flowid_input_status flowid_input_status(const struct flowid_input *input)
{
    struct flowid_input_status status = input->status;

    status.position = atomic_load(&input->control.position);
    status.dropped = atomic_load(&input->control.dropped);
    return status;
}

bool flowid_input_includes(const struct flowid_input *input, const char *path)
{
    struct os_file file;

    if (!describe_path(path, OS_STDOUT, &file))
        return false;
    for (size_t i = 0; i < input->file_count; i++)
        if (os_is_same_file(&input->files[i].status, &file))
            return true;
    for (size_t i = 0; i < input->passed_over.size / sizeof file; i++)
        if (os_is_same_file((const struct os_file *)input->passed_over.data + i, &file))
            return true;
    /* An empty file is no input unless a sensor is about to fill it. */
    for (size_t i = 0; i < input->unfinished.size / sizeof file; i++)
        if (os_is_same_file((const struct os_file *)input->unfinished.data + i, &file))
            return os_has_writer(path) == OS_YES;
    return false;
}
