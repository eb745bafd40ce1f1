/* Starts a crew's threads, and holds them until it is known how many there are. */
#include "pipeline/crew.h"

#include "pipeline/turns.h"

struct crew {
    struct turns start;
    void (*work)(void *context, size_t number, size_t count);
    void *context;
    size_t count;
};

struct hand {
    struct crew *crew;
    size_t number;
    struct os_thread *thread;
};

static void run_hand(void *argument)
{
    const struct hand *hand = argument;

    await_turn(&hand->crew->start, 1);
    hand->crew->work(hand->crew->context, hand->number, hand->crew->count);
}

void run_crew(size_t most, void (*work)(void *context, size_t number, size_t count), void *context)
{
    struct crew crew = {.work = work, .context = context, .count = 1};
    struct hand hands[MAX_CREW] = {0};

    turns_init(&crew.start);
    for (; crew.count < min_size(most, MAX_CREW); crew.count++) {
        hands[crew.count] = (struct hand){&crew, crew.count, NULL};
        if (!(hands[crew.count].thread = os_thread_start(run_hand, &hands[crew.count])))
            break;
    }
    end_turn(&crew.start);
    work(context, 0, crew.count);
    for (size_t i = 1; i < crew.count; i++)
        os_thread_join(hands[i].thread);
    turns_release(&crew.start);
}
