/* Claims, runs and accepts tasks. scheduler.h says what holds throughout. */
#include "scan/scheduler.h"

#include "scan/stats.h"
#include "support/heap.h"
#include "support/pool.h"

#include <assert.h>
#include <stdlib.h>

enum {
    FIRST_RANGE_SIZE = 64 << 10,
    MAX_RANGE_SIZE = 8 << 20,
    MAX_SIZE_IN_ORDER = 1 << 20, /* decompressing more would keep a match waiting */
    MAX_RANGES_OF_A_TASK = 32,
    RESULT_SIZE = 256 << 10, /* ranges are sized to give this, as a larger one would leave the cache */
    QUEUED_OF_A_FILE = 2 << 20,
    QUEUED_OF_ALL = 8 << 20,
};

/* Packets reach a live capture a little after their time. */
#define CAPTURE_DELAY (FLOWID_SECOND / 4)

/* A file from its first task to its last. */
struct active_file {
    struct file_position position; /* after the last task that counted */
    struct buffer plan;
    struct task *tasks; /* running or not yet accepted, by offset */
    size_t range_size;
    bool is_in_order, has_ended;
};

struct file_cursor {
    struct active_file *active;
    struct task *results, *last_result;
    size_t queued;
    int64_t latest;
    bool is_over, is_in_heap;
};

struct scheduler {
    struct flowid_input *input;
    const struct scan_options *options;
    struct worker *consumer;
    struct pool pool;
    struct os_monitor *monitor;
    struct file_cursor *cursors, *awaited;
    struct heap claimable; /* a cursor that turns out not to be is dropped, and comes back when it may be */
    struct task *spares;
    size_t queued, active_count;
    struct flowid_search_stats stats;
    bool is_closing;
};

static struct input_file *file_of(const struct scheduler *scheduler, const struct file_cursor *cursor)
{
    return &scheduler->input->files[cursor - scheduler->cursors];
}

static size_t weight_of(const struct task *task)
{
    return sizeof *task + task->hits.capacity;
}

static void recycle(struct scheduler *scheduler, struct task *task)
{
    interface_pool_release(&task->interfaces);
    task->next = scheduler->spares;
    scheduler->spares = task;
}

static void free_tasks(struct task *task)
{
    for (struct task *next; task; task = next) {
        next = task->next;
        interface_pool_release(&task->interfaces);
        buffer_release(&task->position.parser.interfaces);
        buffer_release(&task->hits);
        free(task);
    }
}

static void offer(struct scheduler *scheduler, struct file_cursor *cursor)
{
    if (cursor->is_in_heap || cursor->is_over)
        return;
    cursor->is_in_heap = true;
    heap_push(&scheduler->claimable,
              (struct heap_entry){cursor->latest, file_of(scheduler, cursor)->order, cursor});
}

/* Each file that is being merged holds a result, so with many they have to be small. */
static size_t result_size(const struct scheduler *scheduler)
{
    return min_size(RESULT_SIZE, QUEUED_OF_ALL / scheduler->active_count + SMALL_BATCH_SIZE);
}

/* Copies a position into one that keeps its own list of interfaces. */
static void copy_position(struct file_position *to, const struct file_position *from)
{
    struct buffer interfaces = to->parser.interfaces;

    *to = *from;
    interfaces.size = 0;
    buffer_append(&interfaces, from->parser.interfaces.data, from->parser.interfaces.size);
    to->parser.interfaces = interfaces;
    if (interfaces.failed && to->parser.source)
        file_lacks_memory(&to->parser);
}

/* ---- Claiming ---- */

static uint64_t next_planned(const struct active_file *active, uint64_t offset)
{
    uint64_t start = plan_range_at(&active->plan, offset).start;
    return start > offset ? start : offset;
}

/* A task that guesses its start stays in one range, as it cannot tell its own frame numbers. */
static uint64_t stop_of(const struct active_file *active, uint64_t start, bool is_guess)
{
    uint64_t left =
        active->is_in_order ? min_size(active->range_size, MAX_SIZE_IN_ORDER) : active->range_size;

    for (size_t count = 1;; count++) {
        struct byte_range range = plan_range_at(&active->plan, start);
        if (active->is_in_order || range.end - start >= left)
            return start + left;
        left -= range.end - start;
        start = next_planned(active, range.end);
        if (is_guess || count == MAX_RANGES_OF_A_TASK || start == range.end)
            return range.end;
    }
}

/* Finds the first offset that no task covers, and the link at which a task for it goes. */
static struct task **find_gap(const struct scheduler *scheduler, const struct file_cursor *cursor,
                              uint64_t *start)
{
    struct active_file *active = cursor->active;
    struct task **link = &active->tasks;
    size_t count = 0;

    for (*start = active->position.offset; *link && (*link)->start <= *start; link = &(*link)->next, count++)
        *start = next_planned(active, (*link)->stop > *start ? (*link)->stop : *start);
    bool may_go_beside = !active->is_in_order && active->position.parser.has_header &&
                         count < 2 * scheduler->options->threads &&
                         *start < file_of(scheduler, cursor)->status.size;
    return !active->has_ended && (!count || may_go_beside) ? link : NULL;
}

static struct task *new_task(struct scheduler *scheduler, struct file_cursor *cursor)
{
    struct task *task = scheduler->spares ? scheduler->spares : calloc(1, sizeof *task);

    if (task && !cursor->active && (cursor->active = calloc(1, sizeof *cursor->active))) {
        cursor->active->position.latest = cursor->latest;
        cursor->active->range_size = FIRST_RANGE_SIZE;
        scheduler->active_count++;
    }
    scheduler->spares = task;
    if (task && cursor->active)
        return task;
    note_own_failure(&scheduler->input->control);
    return NULL;
}

static struct task *claim_from(struct scheduler *scheduler, struct file_cursor *cursor)
{
    uint64_t start;
    struct task *task = cursor->is_over ? NULL : new_task(scheduler, cursor);
    struct task **link = task ? find_gap(scheduler, cursor, &start) : NULL;
    const struct active_file *active = cursor->active;

    if (!link)
        return NULL;
    scheduler->spares = task->next;
    task->next = *link;
    *link = task;
    task->plan = &active->plan;
    task->start = start;
    task->is_guess = link != &active->tasks && start != plan_range_at(&active->plan, start).start;
    task->stop = stop_of(active, start, task->is_guess);
    if (task->next && task->next->start < task->stop)
        task->stop = task->next->start;
    task->output_limit = 2 * result_size(scheduler);
    task->is_done = false;
    task->hits.size = 0;
    task->stats = (struct flowid_search_stats){0};
    copy_position(&task->position, &active->position);
    task->position.parser.pool = &task->interfaces;
    return task;
}

static struct task *claim(struct scheduler *scheduler, struct file_cursor **cursor)
{
    struct task *task = NULL;

    /* Files that have run ahead may fill the queue, and must not keep workers from the one that is needed. */
    if (scheduler->queued >= QUEUED_OF_ALL)
        return (*cursor = scheduler->awaited) && (*cursor)->queued < QUEUED_OF_A_FILE
                   ? claim_from(scheduler, *cursor)
                   : NULL;
    while (!task && scheduler->claimable.count) {
        *cursor = scheduler->claimable.entries[0].item;
        heap_pop(&scheduler->claimable);
        (*cursor)->is_in_heap = false;
        task = (*cursor)->queued < QUEUED_OF_A_FILE ? claim_from(scheduler, *cursor) : NULL;
    }
    if (task)
        offer(scheduler, *cursor);
    return task;
}

/* ---- Accepting ---- */

/* Damage where an index has seen whole records means that the file is not the one that was indexed. */
static void check_plan(struct active_file *active, struct capture_file *parser)
{
    struct byte_range last = plan_range_at(&active->plan, TO_THE_END);
    uint64_t covered = last.end == TO_THE_END ? last.start : last.end;

    if (parser->state != FILE_READING && parser->state != FILE_CHANGED && active->position.offset < covered)
        file_changed(parser, "is not as its index describes it; --no-index reads all of it");
    else if (parser->state == FILE_READING && active->position.offset >= last.end)
        parser->state = FILE_ENDED;
}

static void queue(struct scheduler *scheduler, struct file_cursor *cursor, struct task *task)
{
    task->next = NULL;
    *(cursor->results ? &cursor->last_result->next : &cursor->results) = task;
    cursor->last_result = task;
    cursor->queued += weight_of(task);
    scheduler->queued += weight_of(task);
}

static void accept(struct scheduler *scheduler, struct file_cursor *cursor, struct task *task)
{
    struct active_file *active = cursor->active;
    struct open_file *open = file_of(scheduler, cursor)->open;
    struct capture_file *parser = active->is_in_order ? &open->parser : &active->position.parser;
    uint64_t size = task->position.offset - task->start;

    task->frames_skipped = active->is_in_order ? 0 : parser->frame_count - task->frames_before;
    task->position.parser.frame_count += task->frames_skipped;
    task->latest_before = cursor->latest;
    task->position.latest = task->position.latest > cursor->latest ? task->position.latest : cursor->latest;
    copy_position(&active->position, &task->position);
    if (!active->is_in_order)
        skip_gap(&active->position, &active->plan);
    cursor->latest = active->position.latest;
    interface_pool_adopt(&scheduler->input->interfaces, &task->interfaces);
    stats_add(&scheduler->stats, &task->stats);

    if (task->hits.failed)
        file_lacks_memory(parser);
    check_plan(active, parser);
    if (parser->state == FILE_READING && scheduler->input->control.stop &&
        !scheduler->input->options.interface)
        parser->state = FILE_ENDED;
    active->has_ended = parser->state != FILE_READING;

    uint64_t fitting =
        task->hits.size ? size * result_size(scheduler) / task->hits.size + FIRST_READ_SIZE : MAX_RANGE_SIZE;
    active->range_size =
        min_size(fitting < MAX_RANGE_SIZE ? (size_t)fitting : MAX_RANGE_SIZE, 2 * active->range_size);
    if (task->hits.size)
        queue(scheduler, cursor, task);
    else
        recycle(scheduler, task);
}

static void deactivate(struct scheduler *scheduler, struct file_cursor *cursor)
{
    free_tasks(cursor->active->tasks);
    buffer_release(&cursor->active->position.parser.interfaces);
    buffer_release(&cursor->active->plan);
    free(cursor->active);
    cursor->active = NULL;
    cursor->is_over = true;
    scheduler->active_count--;
}

static void accept_finished(struct scheduler *scheduler, struct file_cursor *cursor)
{
    struct active_file *active = cursor->active;
    struct input_file *file = file_of(scheduler, cursor);

    for (struct task *task; (task = active->tasks) && task->is_done &&
                            (active->has_ended || task->start <= active->position.offset);) {
        active->tasks = task->next;
        active->has_ended |= !file->open;
        if (!active->has_ended && (active->is_in_order || task_follows(task, &active->position)))
            accept(scheduler, cursor, task);
        else
            recycle(scheduler, task);
    }
    if (active->has_ended && !active->tasks) {
        if (file->open)
            input_file_finish(scheduler->input, file,
                              active->is_in_order ? &file->open->parser : &active->position.parser);
        deactivate(scheduler, cursor);
    }
    offer(scheduler, cursor);
}

/* ---- Running ---- */

/* No other task of the file runs until this one is accepted. */
static void open_file(const struct scheduler *scheduler, struct input_file *file, struct task *task,
                      struct buffer *plan)
{
    const struct planner *planner = &scheduler->options->planner;

    if (!file->open && input_file_open(scheduler->input, file) && planner->plan)
        planner->plan(planner->context, file, plan);
    if (plan->failed)
        buffer_release(plan);
    if (file->open)
        capture_file_start(&task->position.parser, file->open->parser.source, file->open->parser.name,
                           &task->interfaces);
}

/* Called with the lock, which it lets go meanwhile. */
static void run(struct scheduler *scheduler, struct worker *worker, struct file_cursor *cursor,
                struct task *task)
{
    struct input_file *file = file_of(scheduler, cursor);
    bool is_first = !task->position.parser.source;
    struct buffer plan = {0};

    os_leave(scheduler->monitor);
    if (is_first) {
        buffer_release(&task->position.parser.interfaces);
        open_file(scheduler, file, task, &plan);
        task->plan = &plan;
    }
    int64_t started = scheduler->input->options.interface ? os_time_of_day() : 0;
    bool is_in_order = file->open && !file->open->parser.source->read_at;
    if (is_in_order)
        task_read_in_order(task, worker, file->open);
    else if (file->open)
        task_read_range(task, worker);
    /* What was read may be of the ring's next lap. */
    if (file->open && !check_intact(is_in_order ? &file->open->parser : &task->position.parser))
        task->hits.size = 0;
    if (started && task->position.offset == task->start)
        task->position.latest = started - CAPTURE_DELAY;
    os_enter(scheduler->monitor);

    if (is_first) {
        cursor->active->plan = plan;
        cursor->active->is_in_order = is_in_order;
    }
    task->is_done = true;
    accept_finished(scheduler, cursor);
    os_wake_all(scheduler->monitor);
}

static void work(void *context)
{
    struct scheduler *scheduler = context;
    struct worker *worker = worker_new(scheduler->input, scheduler->options);
    struct file_cursor *cursor;

    os_enter(scheduler->monitor);
    while (worker && !scheduler->is_closing) {
        struct task *task = claim(scheduler, &cursor);
        if (task)
            run(scheduler, worker, cursor, task);
        else
            os_wait(scheduler->monitor);
    }
    os_leave(scheduler->monitor);
    worker_free(worker);
}

struct scheduler *scheduler_new(struct flowid_input *input, const struct scan_options *options)
{
    struct scheduler *scheduler = malloc(sizeof *scheduler);

    if (!scheduler)
        return NULL;
    *scheduler = (struct scheduler){input, options, worker_new(input, options), .monitor = os_monitor_new(),
                                    .cursors = calloc(input->file_count + 1, sizeof *scheduler->cursors)};
    if (!scheduler->consumer || !scheduler->monitor || !scheduler->cursors ||
        !heap_reserve(&scheduler->claimable, input->file_count)) {
        scheduler_free(scheduler);
        return NULL;
    }
    for (size_t i = 0; i < input->file_count; i++) {
        scheduler->cursors[i].latest = input->files[i].head.first_time;
        scheduler->cursors[i].is_over = input->files[i].is_ruled_out;
        offer(scheduler, &scheduler->cursors[i]);
    }
    input->control.waits_briefly = true;
    pool_start(&scheduler->pool, options->threads, work, scheduler);
    return scheduler;
}

void scheduler_stop(struct scheduler *scheduler)
{
    os_enter(scheduler->monitor);
    scheduler->is_closing = true;
    os_wake_all(scheduler->monitor);
    os_leave(scheduler->monitor);
    pool_join(&scheduler->pool);
}

void scheduler_free(struct scheduler *scheduler)
{
    if (scheduler->monitor) {
        scheduler_stop(scheduler);
        os_monitor_free(scheduler->monitor);
    }
    for (size_t i = 0; scheduler->cursors && i < scheduler->input->file_count; i++) {
        if (scheduler->cursors[i].active)
            deactivate(scheduler, &scheduler->cursors[i]);
        free_tasks(scheduler->cursors[i].results);
    }
    free_tasks(scheduler->spares);
    worker_free(scheduler->consumer);
    free(scheduler->claimable.entries);
    free(scheduler->cursors);
    free(scheduler);
}

struct delivery scheduler_take(struct scheduler *scheduler, size_t file)
{
    struct file_cursor *cursor = &scheduler->cursors[file];

    os_enter(scheduler->monitor);
    struct delivery delivery = {cursor->results, cursor->latest, cursor->is_over && !cursor->results};
    scheduler->awaited = cursor;
    if (delivery.result) {
        cursor->results = delivery.result->next;
        cursor->queued -= weight_of(delivery.result);
        scheduler->queued -= weight_of(delivery.result);
        offer(scheduler, cursor);
        os_wake_all(scheduler->monitor);
    }
    os_leave(scheduler->monitor);
    return delivery;
}

void scheduler_help(struct scheduler *scheduler, size_t file, int64_t latest)
{
    struct file_cursor *cursor = &scheduler->cursors[file];

    os_enter(scheduler->monitor);
    if (!cursor->results && !cursor->is_over && cursor->latest <= latest) {
        struct task *task = claim_from(scheduler, cursor);
        task = task ? task : claim(scheduler, &cursor);
        assert(task || scheduler->pool.count || scheduler->input->control.has_failed);
        if (task)
            run(scheduler, scheduler->consumer, cursor, task);
        else if (!scheduler->input->control.has_failed)
            os_wait(scheduler->monitor);
    }
    os_leave(scheduler->monitor);
}

void scheduler_recycle(struct scheduler *scheduler, struct task *results)
{
    os_enter(scheduler->monitor);
    for (struct task *next; results; results = next) {
        next = results->next;
        recycle(scheduler, results);
    }
    os_leave(scheduler->monitor);
}

struct flowid_search_stats scheduler_stats(struct scheduler *scheduler)
{
    os_enter(scheduler->monitor);
    struct flowid_search_stats stats = scheduler->stats;
    os_leave(scheduler->monitor);
    return stats;
}
