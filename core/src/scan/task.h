/* One thread's piece of work: the records that begin in one byte range of one file. */
#ifndef FLOWID_SCAN_TASK_H
#define FLOWID_SCAN_TASK_H

#include "capture/input_file.h"
#include "scan/hit.h"
#include "scan/plan.h"

struct scan_options {
    const struct flowid_query *query; /* NULL keeps every record */
    const struct flowid_ports *ports;
    struct planner planner;
    bool omits_bytes; /* but for metadata and fragments */
    size_t threads;
    const bool *is_left_out; /* by selector, or NULL */
};

/* How far a file has been read, and all that its next record's meaning depends on. */
struct file_position {
    uint64_t offset;
    int64_t latest;
    struct capture_file parser;
};

struct task {
    struct task *next;
    const struct buffer *plan;
    uint64_t start, stop;
    size_t output_limit; /* it stops early once its hits take this much */
    bool is_guess;       /* `start` need not be that of a record */
    bool is_done;

    /* It begins as a copy of the last position that was certain. */
    struct file_position position;
    struct interface_pool interfaces;

    /* What it took for granted. Its result counts only if that turns out to be so. */
    uint64_t first_offset, layout, frames_before;
    int64_t time_before;
    bool uses_time_before;

    struct buffer hits;
    /* Once it is accepted: what its hits' frame numbers lack, and the least of their sort times. */
    uint64_t frames_skipped;
    int64_t latest_before;
    struct flowid_search_stats stats;
};

/* A thread's buffers and its matcher. NULL if there is no memory. */
struct worker *worker_new(struct flowid_input *input, const struct scan_options *options);
void worker_free(struct worker *worker);

/* Moves a position at the end of a planned range to the start of the next. */
void skip_gap(struct file_position *position, const struct buffer *plan);

/* Reads a plain file from `start` to `stop`. Any number of tasks may read one file at once. */
void task_read_range(struct task *task, struct worker *worker);

/* Reads on in a compressed file or a stream, which no other task may touch meanwhile. */
void task_read_in_order(struct task *task, struct worker *worker, struct open_file *open);

/* Whether the task began just where `position` is, and so read what a single thread would have. */
bool task_follows(const struct task *task, const struct file_position *position);

#endif
