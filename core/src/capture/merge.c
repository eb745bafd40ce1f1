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

static int64_t next_time(const struct input_file *member)
{
    const struct reading *reading = member->reading;
    return reading->next < reading->batch.count ? time_of(&reading->batch.records[reading->next]) : INT64_MIN;
}

static bool goes_before(const struct input_file *a, const struct input_file *b)
{
    return next_time(a) != next_time(b) ? next_time(a) < next_time(b) : a->order < b->order;
}

static void heap_push(struct flowid_input *input, struct input_file *member)
{
    size_t at = input->heap_size++;

    for (; at > 0 && goes_before(member, input->heap[(at - 1) / 2]); at = (at - 1) / 2)
        input->heap[at] = input->heap[(at - 1) / 2];
    input->heap[at] = member;
}

static void heap_replace_top(struct flowid_input *input, struct input_file *member)
{
    struct input_file **heap = input->heap;
    size_t at = 0;

    for (size_t child = 1; child < input->heap_size; at = child, child = 2 * child + 1) {
        child += child + 1 < input->heap_size && goes_before(heap[child + 1], heap[child]);
        if (!goes_before(heap[child], member))
            break;
        heap[at] = heap[child];
    }
    heap[at] = member;
}

static void start_due_files(struct flowid_input *input)
{
    struct flowid_problem problem;

    for (; input->started_count < input->file_count; input->started_count++) {
        struct input_file *member = &input->files[input->started_count];
        if (input->heap_size && member->first_time > next_time(input->heap[0]))
            return;
        if (!member->reading && input_file_open(input, member, &input->interfaces, &problem))
            capture_file_fill(&member->reading->file, &member->reading->batch, FIRST_READ_SIZE);
        if (member->reading)
            heap_push(input, member);
        else
            input_report(input, true, &problem);
    }
}

/* Reads on in the top member, or retires it. False if it has nothing yet. */
static bool refill_top(struct flowid_input *input)
{
    struct input_file *member = input->heap[0];
    struct reading *reading = member->reading;

    reading->next = 0;
    capture_file_fill(&reading->file, &reading->batch,
                      input->heap_size <= MAX_FILES_WITH_LARGE_BATCHES ? BATCH_SIZE : SMALL_BATCH_SIZE);
    if (reading->batch.count || reading->file.state == FILE_READING) {
        heap_replace_top(input, member);
        return reading->batch.count;
    }
    input_file_retire(input, member);
    if (--input->heap_size)
        heap_replace_top(input, input->heap[input->heap_size]);
    return true;
}

static void swap_batches(struct flowid_batch *a, struct flowid_batch *b)
{
    struct flowid_batch spare = *a;
    *a = *b;
    *b = spare;
}

/* Whether the top member's whole batch comes before any other record, so that it needs no copying. */
static bool is_unrivalled(const struct flowid_input *input)
{
    const struct reading *reading = input->heap[0]->reading;

    if (input->heap_size > 1 || reading->next)
        return false;
    for (size_t i = 0; input->started_count < input->file_count && i < reading->batch.count; i++)
        if (time_of(&reading->batch.records[i]) >= input->files[input->started_count].first_time)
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
    for (start_due_files(input); input->heap_size; start_due_files(input)) {
        struct reading *reading = input->heap[0]->reading;
        if (reading->next == reading->batch.count) {
            /* Deliver first: a stream may keep us waiting, and the next batch may need no copying. */
            if (batch->count && (input->status.is_stream || input->heap_size == 1))
                return true;
            if (atomic_load(&input->control.stop) && !input->options.interface)
                return batch->count;
            /* Read into the caller's memory, which is in its core's cache; it comes back below. */
            if (input->heap_size == 1) {
                reading->batch.count = reading->batch.bytes.size = 0;
                swap_batches(batch, &reading->batch);
            }
            if (!refill_top(input))
                return true;
        } else if (!batch->count && is_unrivalled(input)) {
            swap_batches(batch, &reading->batch);
            return true;
        } else if (copy_record(batch, &reading->batch.records[reading->next])) {
            reading->next++;
            heap_replace_top(input, input->heap[0]);
        } else if (batch->count) {
            return true;
        } else {
            struct flowid_problem problem;
            fail_for_memory(&problem);
            note_own_failure(&input->control);
            input_report(input, true, &problem);
            return false;
        }
    }
    return batch->count;
}
