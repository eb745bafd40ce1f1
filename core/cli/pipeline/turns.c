/* Waits for a turn by spinning first, and then by sleeping. */
#include "pipeline/turns.h"

#include "cli.h"

/* A turn usually ends sooner than a sleeping thread could be woken. */
#define PATIENCE (FLOWID_MILLISECOND / 4)

void turns_init(struct turns *turns)
{
    turns->current = 0;
    turns->sleepers = 0;
    turns->monitor = allocated(os_monitor_new());
}

void turns_release(struct turns *turns)
{
    os_monitor_free(turns->monitor);
}

static void spin(const struct turns *turns, uint64_t number)
{
    for (int i = 0; i < 256 && turns->current != number; i++)
        os_relax();
    if (turns->current != number)
        os_yield();
}

void await_turn(struct turns *turns, uint64_t number)
{
    for (int64_t deadline = 0; turns->current != number; spin(turns, number)) {
        int64_t now = os_steady_now();
        deadline = deadline ? deadline : now + PATIENCE;
        if (now < deadline)
            continue;
        os_enter(turns->monitor);
        turns->sleepers++;
        while (turns->current != number)
            os_wait(turns->monitor);
        turns->sleepers--;
        os_leave(turns->monitor);
        return;
    }
}

void end_turn(struct turns *turns)
{
    turns->current++;
    if (!turns->sleepers)
        return;
    os_enter(turns->monitor);
    os_wake_all(turns->monitor);
    os_leave(turns->monitor);
}
