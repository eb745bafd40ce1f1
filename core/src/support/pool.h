/* Threads that help the caller's own with one job. */
#ifndef FLOWID_SUPPORT_POOL_H
#define FLOWID_SUPPORT_POOL_H

#include "os/os.h"

enum {
    MAX_THREADS = 64
};

struct pool {
    struct os_thread *workers[MAX_THREADS];
    size_t count;
};

/* `threads` counts the caller's, so 0 and 1 start none. Fewer start if the system refuses some. */
static inline void pool_start(struct pool *pool, size_t threads, void (*work)(void *), void *context)
{
    for (pool->count = 0; pool->count + 1 < threads && pool->count + 1 < MAX_THREADS; pool->count++)
        if (!(pool->workers[pool->count] = os_thread_start(work, context)))
            break;
}

static inline void pool_join(struct pool *pool)
{
    while (pool->count)
        os_thread_join(pool->workers[--pool->count]);
}

/* Runs `work` in every thread, the caller's too, and returns when all are done. */
static inline void pool_run(size_t threads, void (*work)(void *), void *context)
{
    struct pool pool;

    pool_start(&pool, threads, work, context);
    work(context);
    pool_join(&pool);
}

#endif
