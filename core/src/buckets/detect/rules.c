/* A score is how far a key is above its reference, in units of the reference's scatter. Every ground needs a
 * score above the threshold, and most also a least size, since on a quiet network anything stands out. */
#include "buckets/detect/rules.h"

#include "support/bytes.h"

enum {
    FLOOD_RATE = 100, /* packets a second */
    FLOOD_PEERS = 1000,
    /* One flow that is larger than the others is usually a download, so it must stand out further. */
    FEW_FLOWS_FACTOR = 4,
    /* Password guessing is several whole conversations, and a port scan is many attempts. */
    SEVERAL_FLOWS = 5,
    GUESSING_PACKETS = 150,
    MANY = 25,           /* flows or peers */
    CROWD_OF_PEERS = 50, /* a server's visitors come in waves of fewer */
    /* A held rate is the better description, unless the peak dwarfs it. */
    BURST_OVER_RATE = 10,
};

static const struct {
    const char *name, *text;
} grounds[] = {
    {"", ""},
    {"rate", "its rate stayed above its own past"},
    {"burst", "it had a large burst above its own past"},
    {"others", "it had far more packets than the other keys"},
    {"connections", "it opened many connections"},
    {"peers", "it had many peers that were silent or soon gone"},
};

const char *flowid_ground_name(enum flowid_ground ground)
{
    return grounds[(size_t)ground < COUNT_OF(grounds) ? ground : FLOWID_GROUND_NONE].name;
}

const char *flowid_ground_text(enum flowid_ground ground)
{
    return grounds[(size_t)ground < COUNT_OF(grounds) ? ground : FLOWID_GROUND_NONE].text;
}

/* A key, and its open generation summed up. */
struct subject {
    const struct baseline *shape;
    const struct profile *profile;
    const struct reference *reference;
    float packets;
    ptrdiff_t busiest_slot;
};

static void note_slots(struct verdict *verdict, enum flowid_ground ground, float score,
                       struct slot_range slots)
{
    verdict->ground = ground;
    verdict->score = fmaxf(verdict->score, score);
    slots_include(&verdict->slots, slots);
}

/* Holding is what tells a small flood from a page being loaded. */
static struct verdict by_rate(const struct subject *key)
{
    struct norm norm = key->reference->packets;
    float bar = norm.usual + key->shape->threshold * norm_scatter(norm);
    ptrdiff_t hold = (ptrdiff_t)key->shape->hold;
    struct verdict verdict = {.slots = NO_SLOTS};

    for (ptrdiff_t slot = 0; slot < (ptrdiff_t)key->shape->slots; slot++) {
        float held = INFINITY;
        for (ptrdiff_t back = 0; back < hold && held > bar; back++)
            held = fminf(held, (float)key->profile->counts[slot - back]);
        if (held > bar)
            note_slots(&verdict, FLOWID_GROUND_RATE, norm_score(norm, held),
                       (struct slot_range){slot - hold + 1, slot});
    }
    return verdict;
}

/* Two timeslots are taken together, since a burst may fall across their border. */
static struct verdict by_burst(const struct subject *key)
{
    struct norm norm = key->reference->packets;
    const double *counts = key->profile->counts;
    float large = fmaxf(LARGE_BURST, 2 * norm.usual);
    struct verdict verdict = {.slots = NO_SLOTS};

    for (ptrdiff_t slot = 0; key->packets >= FEWEST_PACKETS && slot < (ptrdiff_t)key->shape->slots; slot++) {
        double excess = counts[slot] - norm.usual + fmax(counts[slot - 1] - norm.usual, 0);
        float score = norm_score(norm, (float)counts[slot]);
        if (excess >= large && score > key->shape->threshold)
            note_slots(&verdict, FLOWID_GROUND_BURST, score, (struct slot_range){slot, slot});
    }
    return verdict;
}

static struct verdict by_past(const struct subject *key)
{
    struct verdict rate = by_rate(key), burst = by_burst(key);
    struct verdict verdict = burst.score > BURST_OVER_RATE * rate.score ? burst : rate;

    slots_include(&verdict.slots, rate.slots);
    slots_include(&verdict.slots, burst.slots);
    return verdict;
}

static struct verdict verdict_if(const struct subject *key, bool is_large, enum flowid_ground ground,
                                 float score)
{
    return is_large && score > key->shape->threshold
               ? (struct verdict){ground, .score = score, .slots = {key->busiest_slot, key->busiest_slot}}
               : (struct verdict){0};
}

static bool has_remote_address(const struct flowid_criterion *criterion)
{
    return criterion->has_address && !flowid_criterion_is_local(criterion);
}

bool is_at_flood_rate(const struct baseline *shape, const struct profile *profile)
{
    double packets = 0, seconds = 0;

    for (size_t slot = 0; slot < shape->slots; slot++) {
        packets += profile->counts[slot];
        seconds += profile->counts[slot] > 0 ? (double)shape->slot_length / (double)FLOWID_SECOND : 0;
    }
    return packets >= FLOOD_PACKETS && packets >= FLOOD_RATE * seconds;
}

/* Some port or local address is always the busiest, so only a flood's rate names one. */
static struct verdict by_others(const struct subject *key)
{
    float score = key->packets / (1 + key->reference->others);
    bool is_flood = is_at_flood_rate(key->shape, key->profile);
    bool stands_out =
        has_remote_address(key->profile->criterion) && key->packets >= FEWEST_PACKETS &&
        (key->profile->flows >= SEVERAL_FLOWS || score > FEW_FLOWS_FACTOR * key->shape->threshold);

    return verdict_if(key, is_flood || stands_out, FLOWID_GROUND_OTHERS, score);
}

/* Too slow to hold a rate in each timeslot, these show in the generation's sum. */
static struct verdict by_connections(const struct subject *key)
{
    const struct profile *profile = key->profile;
    float slots = (float)key->shape->slots;
    struct norm sum = {key->reference->packets.usual * slots, key->reference->packets.spread * sqrtf(slots)};
    bool are_many = profile->inbound_flows >= MANY ||
                    (profile->inbound_flows >= SEVERAL_FLOWS && key->packets >= GUESSING_PACKETS);

    return verdict_if(key,
                      has_remote_address(profile->criterion) && are_many &&
                          key->packets > fmaxf(2 * sum.usual, key->reference->others),
                      FLOWID_GROUND_CONNECTIONS, norm_score(sum, key->packets));
}

/* Many targets of one flood hide each other, so this is an event whatever the other keys have. */
static bool is_plainly_a_flood(const struct subject *key, enum peer_kind kind)
{
    uint64_t silent = key->profile->silent_peers[kind];

    return !key->reference->has_past && silent >= FLOOD_PEERS && 2 * silent > key->profile->flows &&
           is_at_flood_rate(key->shape, key->profile);
}

static struct verdict by_peers(const struct subject *key, enum peer_kind kind)
{
    uint64_t peers = key->profile->peers[kind];
    uint64_t fewest = kind == PEERS_BRIEF && key->reference->has_past ? CROWD_OF_PEERS : MANY;
    struct norm norm = is_plainly_a_flood(key, kind) ? (struct norm){0} : key->reference->peers[kind];
    struct verdict verdict =
        verdict_if(key, peers >= fewest, FLOWID_GROUND_PEERS, norm_score(norm, (float)peers));

    verdict.is_outward_scan = verdict.ground && kind != PEERS_BRIEF;
    verdict.slots = key->profile->peer_slots[kind];
    return verdict;
}

struct verdict judge(const struct baseline *shape, const struct profile *profile,
                     const struct reference *reference)
{
    struct subject key = {.shape = shape, .profile = profile, .reference = reference};

    for (ptrdiff_t slot = 0; slot < (ptrdiff_t)shape->slots; slot++) {
        key.packets += (float)profile->counts[slot];
        key.busiest_slot =
            profile->counts[slot] > profile->counts[key.busiest_slot] ? slot : key.busiest_slot;
    }
    /* The first that holds is the ground. */
    struct verdict swept = by_peers(&key, PEERS_SWEPT);
    const struct verdict verdicts[] = {swept.ground ? swept : by_peers(&key, PEERS_PROBED),
                                       reference->has_past ? by_past(&key) : by_others(&key),
                                       by_connections(&key), by_peers(&key, PEERS_BRIEF)};
    struct verdict verdict = {0};
    for (size_t i = 0; i < COUNT_OF(verdicts); i++) {
        if (!verdict.ground)
            verdict = verdicts[i];
        else if (verdicts[i].ground && verdicts[i].ground != FLOWID_GROUND_PEERS)
            slots_include(&verdict.slots, verdicts[i].slots);
        verdict.has_many_peers |= verdicts[i].ground == FLOWID_GROUND_PEERS;
    }
    return verdict;
}

bool is_worth_judging(const struct baseline *shape, uint64_t packets, uint64_t flows, bool is_in_first_slot)
{
    /* A rate may have been held mostly in the previous generation. */
    return packets >= FEWEST_PACKETS || flows >= MANY ||
           (float)packets > shape->threshold * (float)(is_in_first_slot ? 1 : shape->hold);
}

void population_add(struct population *population, float size)
{
    size_t room = COUNT_OF(population->largest), at = population->count;

    population->count += at < room;
    for (; at && population->largest[at - 1] < size; at--)
        if (at < room)
            population->largest[at] = population->largest[at - 1];
    if (at < room)
        population->largest[at] = size;
}

float population_others(const struct population *population, float size)
{
    size_t first = 0;
    float sum = 0;

    while (first < min_size(population->count, EQUALS) && population->largest[first] > size / 2)
        first++;
    size_t count = min_size(population->count - first, NEIGHBOURS);
    for (size_t i = first; i < first + count; i++)
        sum += population->largest[i];
    return count ? sum / (float)count : 0;
}
