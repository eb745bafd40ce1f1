#include "pipeline/turns.h"

#include "cli.h"

#include <sched.h>

/* A turn usually ends sooner than a sleeping thread could be woken. */
#define PATIENCE (FLOWID_MILLISECOND / 4)

/* A few microseconds that leave the core's other hardware thread alone. */
static void spin(const struct turns *turns, uint64_t number)
{
    for (int i = 0; i < 256 && turns->current != number; i++) {
#if defined(__x86_64__) || defined(__i386__)
        __builtin_ia32_pause();
#endif
    }
    if (turns->current != number)
        sched_yield();
}

void await_turn(struct turns *turns, uint64_t number)
{
    for (int64_t deadline = 0; turns->current != number; spin(turns, number)) {
        int64_t now = steady_now();
        deadline = deadline ? deadline : now + PATIENCE;
        if (now < deadline)
            continue;
        pthread_mutex_lock(&turns->lock);
        turns->sleepers++;
        while (turns->current != number)
            pthread_cond_wait(&turns->has_changed, &turns->lock);
        turns->sleepers--;
        pthread_mutex_unlock(&turns->lock);
        return;
    }
}

void end_turn(struct turns *turns)
{
    turns->current++;
    if (!turns->sleepers)
        return;
    pthread_mutex_lock(&turns->lock);
    pthread_cond_broadcast(&turns->has_changed);
    pthread_mutex_unlock(&turns->lock);
}
