/* Workers load side by side, take turns to parse, search side by side, and take turns again to deliver. Each
 * packet's bytes so stay in the cache of the core that read them. */
#include "pipeline/sweeping.h"

#include "pipeline/turns.h"

struct sweeping {
    struct turns parsing, delivering;
    struct flowid_input *input;
    const struct planner *planner;
    const struct sweeper *sweeper;
    struct sweep *sweep;
    atomic_bool has_room;
};

static void work(void *context, size_t number, size_t count)
{
    struct sweeping *sweeping = context;
    const struct sweeper *sweeper = sweeping->sweeper;
    struct chunk chunk = {0};
    bool goes_on = true;

    if (!number)
        sweeping->sweep = allocated(sweep_new(sweeping->input, sweeping->planner, count));
    for (uint64_t turn = number; goes_on; turn += count) {
        await_turn(&sweeping->parsing, turn);
        goes_on = sweep_advance(sweeping->sweep, &chunk, sweeping->has_room);
        end_turn(&sweeping->parsing);
        sweeper->search(sweeper->context, number, &chunk);
        await_turn(&sweeping->delivering, turn);
        bool has_room = sweeper->deliver(sweeper->context, number, &chunk);
        if (has_room != sweeping->has_room)
            sweeping->has_room = has_room;
        end_turn(&sweeping->delivering);
        sweep_load(sweeping->sweep, &chunk);
    }
    chunk_release(&chunk);
}

void run_sweep(struct flowid_input *input, const struct planner *planner, const struct sweeper *sweeper,
               size_t threads)
{
    struct sweeping sweeping = {.input = input, .planner = planner, .sweeper = sweeper, .has_room = true};

    turns_init(&sweeping.parsing);
    turns_init(&sweeping.delivering);
    run_crew(threads, work, &sweeping);
    sweep_free(sweeping.sweep);
    turns_release(&sweeping.parsing);
    turns_release(&sweeping.delivering);
}
