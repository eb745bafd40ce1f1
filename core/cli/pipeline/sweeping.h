/* Runs a sweep on a crew of threads. */
#ifndef FLOWID_CLI_SWEEPING_H
#define FLOWID_CLI_SWEEPING_H

#include "capture/sweep.h"
#include "pipeline/crew.h"

struct sweeper {
    void *context;
    /* Side by side. `worker` is below MAX_CREW. */
    void (*search)(void *context, size_t worker, const struct chunk *chunk);
    /* Then one at a time, in the chunks' order. Returns whether there is room for more from later files. */
    bool (*deliver)(void *context, size_t worker, const struct chunk *chunk);
};

void run_sweep(struct flowid_input *input, const struct planner *planner, const struct sweeper *sweeper,
               size_t threads);

#endif
