/* Words the caveats. One that may hide most of an attack is a warning. */
#include "buckets/detect/caveats.h"

#include "buckets/wire/networks.h"
#include "support/problem.h"

#include <inttypes.h>
#include <stdio.h>

void caveats_count_uncounted(struct caveats *caveats, const struct flowid_networks *local,
                             const struct flowid_layer *layer)
{
    if (!layer)
        caveats->without_ip++;
    else if (address_is_local(local, layer->tuple.src, layer->tuple.address_size))
        caveats->both_local++;
    else
        caveats->neither_local++;
}

void tell_of_unscored(const struct flowid_notes *notes, const struct flowid_criterion *criterion,
                      const char *when)
{
    note(notes, FLOWID_NOTE_WARNING,
         "not judged: the %s (%c) in %s, since too few buckets or timeslots had traffic for a score to pass "
         "the threshold",
         criterion->name, criterion->letter, when);
}

void tell_of_dropped(const struct flowid_notes *notes, uint64_t count)
{
    if (count)
        note(notes, FLOWID_NOTE_WARNING,
             "not reported: %" PRIu64 " anomalous key%s, since %d events were open, which is the limit",
             count, plural(count), FLOWID_SURGE_MAX_OPEN);
}

void tell_of_method(const struct flowid_notes *notes, const struct suspects *suspects)
{
    if (suspects->detector)
        note(notes, FLOWID_NOTE_INFO,
             "not judged: floods from many sources and steady ones, since gamma only compares how buckets "
             "vary");
    else
        note(notes, FLOWID_NOTE_INFO,
             "not judged against a past: the first %g s, where only a key far above the others is named",
             (double)suspects->baseline.interval / (double)FLOWID_SECOND);
}

static void tell_of_alike(const struct suspects *suspects, const struct flowid_notes *notes)
{
    const struct key_id *busiest = &suspects->alike.busiest;
    char key[FLOWID_KEY_DESCRIPTION_SIZE];

    if (suspects->alike.count)
        note(notes, FLOWID_NOTE_WARNING,
             "not judged: %" PRIu64
             " key%s at a flood's rate, with no past and too like the others to stand out. "
             "The busiest is %s, with %" PRIu64 " packets",
             suspects->alike.count, plural(suspects->alike.count),
             flowid_key_describe(suspects_criterion(suspects, busiest), busiest->key, key),
             suspects->alike.most_packets);
}

static void tell_of_packets(const struct caveats *caveats, uint64_t counted, const struct flowid_notes *notes)
{
    const struct {
        uint64_t count;
        const char *why;
    } kinds[] = {
        {caveats->without_ip, "with no IP header that could be read"},
        {caveats->both_local, "between two local addresses"},
        {caveats->neither_local, "with no local address"},
        {caveats->without_key, "from which no criterion takes a key"},
    };

    if (!counted)
        note(notes, FLOWID_NOTE_WARNING,
             "no packet has exactly one local end, so nothing was counted; --local names the local networks");
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (kinds[i].count)
            note(notes,
                 kinds[i].count > counted - caveats->without_key ? FLOWID_NOTE_WARNING : FLOWID_NOTE_INFO,
                 "not judged: %" PRIu64 " packet%s %s", kinds[i].count, plural(kinds[i].count), kinds[i].why);
}

void caveats_tell(const struct caveats *caveats, const struct flowid_scan_totals *totals,
                  const struct suspects *suspects, const struct flowid_notes *notes)
{
    char when[64];

    tell_of_packets(caveats, totals->counted, notes);
    if (totals->out_of_order > totals->counted / 100)
        note(notes, FLOWID_NOTE_WARNING,
             "%" PRIu64 " of %" PRIu64
             " packets came after one with a later time and were counted at that time, so times and bursts "
             "may be false. reordercap sorts a capture, and flowid extract --before leaves out a packet with "
             "a wild time",
             totals->out_of_order, totals->counted);
    else if (totals->out_of_order)
        note(notes, FLOWID_NOTE_INFO,
             "%" PRIu64 " packet%s came after their generation had ended, and count in the next; reordercap "
             "sorts a capture",
             totals->out_of_order, plural(totals->out_of_order));
    if (totals->crowded)
        note(notes, FLOWID_NOTE_WARNING,
             "%" PRIu64
             " generation%s had more flows than the limit of %d, so some keys and flows may be missing%s",
             totals->crowded, plural(totals->crowded), FLOWID_SCAN_MAX_FLOWS,
             suspects && !suspects->detector
                 ? ", and figures are estimates; long flows reach the limit sooner"
                 : "");
    if (!suspects || !totals->counted)
        return;
    for (size_t i = 0; i < suspects->config.criteria_count; i++) {
        snprintf(when, sizeof when, "%" PRIu64 " of %" PRIu64 " generation%s", caveats->unscored[i],
                 totals->generations, plural(totals->generations));
        if (caveats->unscored[i])
            tell_of_unscored(notes, flowid_criterion(suspects->config.criteria[i]), when);
    }
    tell_of_dropped(notes, suspects->events.dropped);
    tell_of_alike(suspects, notes);
    tell_of_method(notes, suspects);
}
