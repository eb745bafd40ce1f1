/* Notices inputs that repeat each other's packets, as an earlier result in the searched folder does. The
 * merge puts packets with the same time next to each other, so a small table sees them. */
#ifndef FLOWID_SEARCH_REPEATS_H
#define FLOWID_SEARCH_REPEATS_H

#include <flowid/search.h>

#include <inttypes.h>

#include "support/problem.h"

/* Start with all zero. */
struct repeats {
    struct repeat_sighting {
        int64_t time;
        uint64_t summary;
        const char *input;
    } recent[256];
    uint64_t count;
    const char *examples[2];
};

static inline void repeats_look(struct repeats *repeats, const struct flowid_match *match)
{
    const struct flowid_record *record = &match->record;
    const struct flowid_tuple *tuple = &match->packet->layers[0].tuple;

    if (!match->packet->layer_count)
        return;
    uint64_t summary = ((uint64_t)record->frame.length << 32 | (uint32_t)tuple->sport << 16 | tuple->dport) ^
                       load_le64(tuple->src) * 3 ^ load_le64(tuple->dst) * 5;
    struct repeat_sighting *seen =
        &repeats->recent[((uint64_t)record->frame.time + summary) * UINT64_C(0x9e3779b97f4a7c15) >> 56];
    if (!seen->input || seen->time != record->frame.time || seen->summary != summary) {
        *seen = (struct repeat_sighting){record->frame.time, summary, record->input};
    } else if (seen->input != record->input && !repeats->count++) {
        repeats->examples[0] = seen->input;
        repeats->examples[1] = record->input;
    }
}

static inline void repeats_report(const struct repeats *repeats, const struct flowid_notes *notes)
{
    if (repeats->count)
        note(notes, FLOWID_NOTE_WARNING,
             "%" PRIu64 " packet%s in more than one input, such as both %s and %s. Leave a copy or an "
             "earlier result out, or give extract --dedupe",
             repeats->count, repeats->count == 1 ? " is" : "s are", repeats->examples[0],
             repeats->examples[1]);
}

#endif
