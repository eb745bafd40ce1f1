/* Threads that do one job together. */
#ifndef FLOWID_CLI_CREW_H
#define FLOWID_CLI_CREW_H

#include "cli.h"

enum {
    MAX_CREW = 64
};

static inline size_t usable_cores(void)
{
    return min_size(os_core_count(), MAX_CREW);
}

/* Runs `work` in up to `most` threads, this one among them, and returns when all are done. Each is told its
 * number and how many there are, which is fewer if threads cannot be had. */
void run_crew(size_t most, void (*work)(void *context, size_t number, size_t count), void *context);

#endif
