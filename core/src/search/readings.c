/* Tries readings in searches of their own, before the real one is opened. The most specific are tried first,
 * since they mostly have packets, and an index answers them at once. */
#include "search/readings.h"

#include "search/search.h"

#include <stdlib.h>

enum {
    SHOWN_EXPRESSIONS = 8
};

/* The readings of one record, which lie together. */
struct choice {
    const struct reading *first, *end;
    uint32_t rank; /* the least that may still win */
    bool is_made;
};

struct settling {
    const struct flowid_query *query;
    struct choice *choices;
    size_t count, open_count;
    int64_t deadline; /* or 0 */
    bool is_late;
};

/* The least rank above `floor`, among those with packets unless `found` is NULL. 0 if there is none. */
static uint32_t least_rank(const struct choice *choice, uint32_t floor, const struct time_span *found)
{
    uint32_t least = 0;

    for (const struct reading *reading = choice->first; reading < choice->end; reading++)
        if (reading->rank > floor && (!least || reading->rank < least) &&
            !(found && span_is_empty(found[reading->selector])))
            least = reading->rank;
    return least;
}

static bool list_choices(struct settling *settling)
{
    const struct reading *at = (const struct reading *)settling->query->readings.data;
    size_t left = settling->query->readings.size / sizeof *at;

    settling->choices = resize_array(NULL, left, sizeof *settling->choices);
    while (settling->choices && left) {
        struct choice choice = {.first = at};
        for (; left && at->record == choice.first->record; left--)
            choice.end = ++at;
        choice.rank = least_rank(&choice, 0, NULL);
        choice.is_made = !least_rank(&choice, choice.rank, NULL);
        settling->open_count += !choice.is_made;
        settling->choices[settling->count++] = choice;
    }
    return settling->choices;
}

enum wanted {
    BEST_OF_OPEN,
    REST_OF_OPEN,
    WINNERS,
};

static bool *leave_out_all_but(const struct settling *settling, enum wanted wanted)
{
    bool *is_left_out = resize_array(NULL, selector_count(settling->query), sizeof *is_left_out);

    for (size_t i = 0; is_left_out && i < selector_count(settling->query); i++)
        is_left_out[i] = wanted != WINNERS || !selector_at(settling->query, i)->is_certain;
    for (const struct choice *choice = settling->choices;
         is_left_out && choice < settling->choices + settling->count; choice++)
        for (const struct reading *reading = choice->first; reading < choice->end; reading++)
            if ((wanted == WINNERS || !choice->is_made) &&
                (reading->rank == choice->rank) != (wanted == REST_OF_OPEN))
                is_left_out[reading->selector] = false;
    return is_left_out;
}

/* Before the end, a choice is made only if nothing better can turn up. */
static void choose(struct settling *settling, const struct time_span *found, enum wanted tried,
                   bool has_ended)
{
    for (struct choice *choice = settling->choices; choice < settling->choices + settling->count; choice++) {
        uint32_t floor = tried == BEST_OF_OPEN ? 0 : choice->rank;
        uint32_t rank = choice->is_made ? 0 : least_rank(choice, floor, found);
        if (!rank || (rank != least_rank(choice, floor, NULL) && !(has_ended && tried == REST_OF_OPEN)))
            continue;
        choice->rank = rank;
        choice->is_made = true;
        settling->open_count--;
    }
}

/* What is wrong with the captures is left for the real search to say. */
static bool try_readings(struct settling *settling, struct flowid_search_options options, enum wanted wanted,
                         struct flowid_problem *problem)
{
    bool *is_left_out = leave_out_all_but(settling, wanted);
    enum flowid_search_step step = FLOWID_SEARCH_MATCH;
    struct flowid_matches matches;

    options.omits_bytes = true;
    options.notes.on_note = NULL;
    struct flowid_search *search =
        is_left_out ? search_open(settling->query, &options, is_left_out, problem) : NULL;
    if (!search)
        return is_left_out ? false : fail_for_memory(problem);
    search->deadline = settling->deadline;
    /* A look at every choice is paid for by as many matches. */
    for (uint64_t next_look = 0; settling->open_count && step == FLOWID_SEARCH_MATCH;) {
        step = flowid_search_next_many(search, &matches);
        if (step == FLOWID_SEARCH_MATCH && search->own_stats.matches < next_look)
            continue;
        choose(settling, search->found, wanted,
               step == FLOWID_SEARCH_END || step == FLOWID_SEARCH_INCOMPLETE);
        next_look = search->own_stats.matches + settling->count;
    }
    settling->is_late = step == FLOWID_SEARCH_CANCELLED;
    flowid_search_close(search);
    return step != FLOWID_SEARCH_FAILED ||
           fail(problem, "the captures could not be searched, for want of memory or descriptors");
}

/* Where the captures have not decided, a guessed tuple cannot be known to win, so the best expression is
 * taken beside it. */
static void take_best_expressions(struct settling *settling, bool *is_left_out)
{
    for (const struct choice *choice = settling->choices; choice < settling->choices + settling->count;
         choice++) {
        uint32_t rank = choice->is_made || selector_at(settling->query, choice->first->selector)->is_inferred
                            ? 0
                            : least_rank(choice, choice->rank, NULL);
        for (const struct reading *reading = choice->first; reading < choice->end; reading++)
            is_left_out[reading->selector] &= reading->rank != rank;
    }
}

static void show_winners(const struct flowid_query *query, const bool *is_left_out,
                         const struct flowid_notes *notes)
{
    size_t count = 0;

    for (size_t i = 0; i < selector_count(query); i++)
        if (selector_at(query, i)->is_inferred && !is_left_out[i] && count++ < SHOWN_EXPRESSIONS)
            note(notes, FLOWID_NOTE_INFO, "searching for: %s", selector_at(query, i)->text);
    if (count > SHOWN_EXPRESSIONS)
        note(notes, FLOWID_NOTE_INFO, "and for %zu more such expression%s", count - SHOWN_EXPRESSIONS,
             plural(count - SHOWN_EXPRESSIONS));
}

bool *settle_readings(const struct flowid_query *query, const struct flowid_search_options *options,
                      struct flowid_problem *problem)
{
    struct settling settling = {
        .query = query, .deadline = options->patience ? time_plus(os_steady_now(), options->patience) : 0};
    bool is_sound = list_choices(&settling) || fail_for_memory(problem), can_try = can_be_read_twice(options);

    for (enum wanted wanted = BEST_OF_OPEN;
         is_sound && can_try && !settling.is_late && settling.open_count && wanted < WINNERS; wanted++)
        is_sound = try_readings(&settling, *options, wanted, problem);
    if (settling.open_count && (!can_try || settling.is_late))
        note(&options->notes, FLOWID_NOTE_WARNING,
             "a line can be read in several ways, and %s which is right, so the most specific is taken",
             can_try ? "the captures are too large to tell in time" : "only a capture file can tell");
    bool *is_left_out = is_sound ? leave_out_all_but(&settling, WINNERS) : NULL;
    if (is_left_out)
        take_best_expressions(&settling, is_left_out);
    if (is_left_out)
        show_winners(query, is_left_out, &options->notes);
    else if (is_sound)
        fail_for_memory(problem);
    free(settling.choices);
    return is_left_out;
}

struct flowid_search *flowid_search_open(const struct flowid_query *query,
                                         const struct flowid_search_options *options,
                                         struct flowid_problem *problem)
{
    bool *is_left_out = NULL;

    if (!query->is_sealed)
        fail(problem, "the query is not sealed");
    else if (!query->readings.size || (is_left_out = settle_readings(query, options, problem)))
        return search_open(query, options, is_left_out, problem);
    return NULL;
}
