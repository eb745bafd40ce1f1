/* Sums and words the counts of frames. */
#include "pipeline/tally.h"

struct tally totals;

void tally_obstacle(struct tally *tally, struct flowid_obstacle obstacle, uint64_t frames)
{
    tally->undecoded += frames;
    for (struct flowid_obstacle *known = tally->obstacles; known < tally->obstacles + OBSTACLES_TO_NAME;
         known++) {
        if (!known->kind || (known->kind == obstacle.kind && known->number == obstacle.number)) {
            *known = obstacle;
            return;
        }
    }
}

void tally_hand_in(struct tally *tally)
{
    totals.frames += tally->frames;
    totals.undecoded += tally->undecoded;
    for (size_t i = 0; i < FLOWID_STOP_COUNT; i++) {
        totals.without_id[i] += tally->without_id[i];
        totals.without_inner_id[i] += tally->without_inner_id[i];
    }
    for (size_t i = 0; i < OBSTACLES_TO_NAME && tally->obstacles[i].kind; i++)
        tally_obstacle(&totals, tally->obstacles[i], 0);
    *tally = (struct tally){0};
}

static void report_stops(const uint64_t *counts, const char *lack)
{
    for (enum flowid_stop stop = 0; stop < FLOWID_STOP_COUNT; stop++)
        if (counts[stop])
            inform("%" PRIu64 " with %s: %s", counts[stop], lack, flowid_stop_text(stop));
}

void report_totals(const char *result)
{
    inform("%" PRIu64 " packet%s read%s%s", totals.frames, plural(totals.frames), result ? ", " : "",
           result ? result : "");
    report_stops(totals.without_id, "no ID");
    report_stops(totals.without_inner_id, "no ID for an inner layer");
}

bool warn_of_obstacles(void)
{
    char names[OBSTACLES_TO_NAME * sizeof ", link type 4294967295"], *at = names;

    if (!totals.undecoded)
        return false;
    for (size_t i = 0; i < OBSTACLES_TO_NAME && totals.obstacles[i].kind; i++)
        at += snprintf(at, sizeof ", link type 4294967295",
                       totals.obstacles[i].kind == FLOWID_OBSTACLE_LINK ? "%slink type %u"
                                                                        : "%sEtherType 0x%04x",
                       i ? ", " : "", totals.obstacles[i].number);
    warn("nothing matched, but %" PRIu64
         " frame%s could not be decoded (%s), and the flow may be among them. "
         "Wireshark may see further: try flowid-show --whole, or tshark -Y 'flowid.any == \"ID\"'",
         totals.undecoded, plural(totals.undecoded), names);
    return true;
}
