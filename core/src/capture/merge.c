/* Reads the files in time order. Each file's own order is kept, whatever its timestamps say. */
#include "capture/merge.h"

enum {
    MAX_FILES_WITH_LARGE_BATCHES = 4
};

/* What is no packet has no time of its own, and goes as soon as it can. */
static int64_t time_of(const struct flowid_record *record)
{
    return record->frame.link == FLOWID_LINK_NONE ? INT64_MIN : record->frame.time;
}

static int64_t next_time(const struct input_file *file)
{
    const struct open_file *open = file->open;
    return open->next < open->batch.count ? time_of(&open->batch.records[open->next]) : INT64_MIN;
}

static struct input_file *top_of(const struct flowid_input *input)
{
    return input->heap.entries[0].item;
}

static struct heap_entry entry_of(struct input_file *file)
{
    return (struct heap_entry){next_time(file), file->order, file};
}

static void start_due_files(struct flowid_input *input)
{
    for (; input->started_count < input->file_count; input->started_count++) {
        struct input_file *file = &input->files[input->started_count];
        if (input->heap.count && file->head.first_time > input->heap.entries[0].time)
            return;
        if (!file->open && input_file_open(input, file))
            capture_file_fill(&file->open->parser, &file->open->batch, FIRST_READ_SIZE);
        if (file->open)
            heap_push(&input->heap, entry_of(file));
        input_file_report(input, file);
    }
}

/* Reads on in the top file, or retires it. False if it has nothing yet. */
static bool refill_top(struct flowid_input *input)
{
    struct input_file *file = top_of(input);
    struct open_file *open = file->open;

    open->next = 0;
    capture_file_fill(&open->parser, &open->batch,
                      input->heap.count <= MAX_FILES_WITH_LARGE_BATCHES ? BATCH_SIZE : SMALL_BATCH_SIZE);
    if (open->batch.count || open->parser.state == FILE_READING) {
        heap_replace_top(&input->heap, entry_of(file));
        return open->batch.count;
    }
    check_intact(&open->parser);
    input_file_finish(input, file, &open->parser);
    input_file_report(input, file);
    heap_pop(&input->heap);
    return true;
}

static void swap_batches(struct flowid_batch *a, struct flowid_batch *b)
{
    struct flowid_batch spare = *a;
    *a = *b;
    *b = spare;
}

/* Whether the top file's whole batch comes before any other record, so that it needs no copying. */
static bool is_unrivalled(const struct flowid_input *input)
{
    const struct open_file *open = top_of(input)->open;

    if (input->heap.count > 1 || open->next)
        return false;
    for (size_t i = 0; input->started_count < input->file_count && i < open->batch.count; i++)
        if (time_of(&open->batch.records[i]) >= input->files[input->started_count].head.first_time)
            return false;
    return true;
}

/* False if the batch is full. Its bytes must not move once a record points into them. */
static bool copy_record(struct flowid_batch *batch, const struct flowid_record *record)
{
    if (!batch->count &&
        !buffer_reserve(&batch->bytes, record->block.size > BATCH_SIZE ? record->block.size : BATCH_SIZE))
        return false;
    struct flowid_record *copy =
        record->block.size <= batch->bytes.capacity - batch->bytes.size && !batch_is_full(batch)
            ? batch_add(batch)
            : NULL;
    if (!copy)
        return false;
    *copy = *record;
    copy->block.data =
        memcpy(buffer_extend(&batch->bytes, record->block.size), record->block.data, record->block.size);
    copy->frame.data = copy->block.data + (record->frame.data - record->block.data);
    return true;
}

bool merge_fill(struct flowid_input *input, struct flowid_batch *batch)
{
    batch->count = batch->bytes.size = 0;
    for (start_due_files(input); input->heap.count; start_due_files(input)) {
        struct open_file *open = top_of(input)->open;
        if (open->next == open->batch.count) {
            /* Deliver first: a stream may keep us waiting, and the next batch may need no copying. */
            if (batch->count && (input->status.is_stream || input->heap.count == 1))
                return true;
            if (atomic_load(&input->control.stop) && !input->options.interface)
                return batch->count;
            /* Read into the caller's memory, which is in its core's cache; it comes back below. */
            if (input->heap.count == 1) {
                open->batch.count = open->batch.bytes.size = 0;
                swap_batches(batch, &open->batch);
            }
            if (!refill_top(input))
                return true;
        } else if (!batch->count && is_unrivalled(input)) {
            swap_batches(batch, &open->batch);
            return true;
        } else if (copy_record(batch, &open->batch.records[open->next])) {
            open->next++;
            heap_replace_top(&input->heap, entry_of(top_of(input)));
        } else if (batch->count) {
            return true;
        } else {
            note_own_failure(&input->control);
            input_note(input, FLOWID_NOTE_ERROR, "%s", flowid_error_text(FLOWID_ERROR_MEMORY));
            return false;
        }
    }
    return batch->count;
}
