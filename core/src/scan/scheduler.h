/* Hands out tasks to threads, and queues the results of each file in that file's order.
 *
 * One thread, the consumer, makes all of these calls. It is also a worker whenever it would have to wait, so
 * a scan needs no other thread. Workers claim a range of the file that lags most in time, without knowing
 * where its first record begins. A finished task counts only if it began where the one before it ended.
 * Otherwise it is dropped, and the gap is claimed again, so a wrong guess costs only time.
 *
 * One lock guards all but a running task, which is its thread's alone. The task at the front of a file always
 * starts from the certain position, so each file makes progress. Workers stop claiming when the queued
 * results are large, and the consumer never does, so memory is bounded and nothing waits for ever. */
#ifndef FLOWID_SCAN_SCHEDULER_H
#define FLOWID_SCAN_SCHEDULER_H

#include "scan/task.h"

/* The options must outlive it. NULL if there is no memory. */
struct scheduler *scheduler_new(struct flowid_input *input, const struct scan_options *options);
void scheduler_free(struct scheduler *scheduler);

/* Waits for the other threads to end. */
void scheduler_stop(struct scheduler *scheduler);

/* What a file has for the consumer. */
struct delivery {
    struct task *result; /* or NULL */
    int64_t latest;      /* no hit that is still to come has an earlier sort time */
    bool is_over;
};

/* `file` is a place among the input's files. Never waits. */
struct delivery scheduler_take(struct scheduler *scheduler, size_t file);

/* Unless the file has more than its last delivery, runs one task or waits for one to end. */
void scheduler_help(struct scheduler *scheduler, size_t file, int64_t latest);

/* Takes back a list of results. */
void scheduler_recycle(struct scheduler *scheduler, struct task *results);

/* Of all the tasks that have counted so far. */
struct flowid_search_stats scheduler_stats(struct scheduler *scheduler);

#endif
