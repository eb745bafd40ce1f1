/* An attack shows under its source, its target's port and its target. So keys take their turn from the
 * narrowest to the widest, and each that is named owns its flows. A wider key is named if what is left of it
 * is still anomalous, or in place of a crowd of narrower ones. */
#include "buckets/detect/attribution.h"

enum {
    CROWD = 5,          /* keys that are better told as one */
    ABOVE_A_CROWD = 10, /* times the packets of its fifth key: an attacker of its own */
};

enum turn {
    TURN_OF_SCANNERS,
    TURN_OF_REMOTE_KEYS,
    TURN_OF_LOCAL_PORTS,
    TURN_OF_LOCAL_ADDRESSES,
    TURN_COUNT,
};

enum flowid_error attribution_consider(struct profiles *profiles, const struct key_id *id)
{
    struct suspects *suspects = profiles->suspects;
    struct profile profile;

    if (!profile_key(profiles, id, &profile))
        return FLOWID_ERROR_MEMORY;
    struct reference reference = profile_reference(profiles, id, &profile);
    struct judgement judgement = events_judge(&suspects->events, id, &profile, &reference);
    if (!judgement.verdict.ground && !events_have(&suspects->events, id))
        return FLOWID_OK;
    struct candidate *candidate = table_add(&suspects->table, id, NULL);
    if (!candidate)
        return FLOWID_ERROR_MEMORY;
    candidate->suspect = (struct suspect){*id, judgement.verdict.score, judgement};
    return FLOWID_OK;
}

static struct candidate *numbered(const struct profiles *profiles, uint32_t number)
{
    return table_at(&profiles->suspects->table, number - 1);
}

static enum turn turn_of(const struct profiles *profiles, const struct candidate *candidate)
{
    const struct flowid_criterion *criterion = suspects_criterion(profiles->suspects, &candidate->suspect.id);

    return candidate->suspect.judgement.verdict.is_outward_scan ? TURN_OF_SCANNERS
           : !flowid_criterion_is_local(criterion)              ? TURN_OF_REMOTE_KEYS
           : criterion->has_port                                ? TURN_OF_LOCAL_PORTS
                                                                : TURN_OF_LOCAL_ADDRESSES;
}

static void take_flows(const struct profiles *profiles, uint32_t number)
{
    struct candidate *candidate = numbered(profiles, number);
    bool is_scanner = candidate->suspect.judgement.verdict.is_outward_scan;

    FOR_EACH_FLOW (flow, profiles->open, &candidate->suspect.id) {
        if ((flow->owner && !numbered(profiles, flow->owner)->is_dropped) ||
            (is_scanner && peer_kind_of(profiles, flow) > PEERS_PROBED))
            continue;
        flow->owner = number;
        candidate->owned += flow_packets(flow);
    }
}

/* The flow's owner, if most of it lies within the wider key and it has no event yet. */
static struct candidate *member_of_crowd(const struct profiles *profiles, const struct cached_flow *flow)
{
    struct candidate *owner = flow->owner ? numbered(profiles, flow->owner) : NULL;

    return owner && 2 * owner->shared > owner->owned && turn_of(profiles, owner) != TURN_OF_SCANNERS &&
                   !events_have(&profiles->suspects->events, &owner->suspect.id)
               ? owner
               : NULL;
}

/* A member comes once for each of its flows. */
static void rank_member(const struct candidate **largest, const struct candidate *member)
{
    size_t at = CROWD;

    for (size_t i = 0; i < CROWD; i++)
        if (largest[i] == member)
            return;
    for (; member && at && (!largest[at - 1] || largest[at - 1]->owned < member->owned); at--)
        if (at < CROWD)
            largest[at] = largest[at - 1];
    if (at < CROWD)
        largest[at] = member;
}

/* Returns whether there was a crowd. */
static bool drop_crowd(const struct profiles *profiles, const struct key_id *wider)
{
    const struct candidate *largest[CROWD] = {0};

    FOR_EACH_FLOW (flow, profiles->open, wider)
        if (flow->owner)
            numbered(profiles, flow->owner)->shared += flow_packets(flow);
    FOR_EACH_FLOW (flow, profiles->open, wider)
        rank_member(largest, member_of_crowd(profiles, flow));
    FOR_EACH_FLOW (flow, profiles->open, wider) {
        struct candidate *member = largest[CROWD - 1] ? member_of_crowd(profiles, flow) : NULL;
        if (member && member->owned < ABOVE_A_CROWD * largest[CROWD - 1]->owned)
            member->is_dropped = true;
        if (flow->owner)
            numbered(profiles, flow->owner)->shared = 0;
    }
    return largest[CROWD - 1];
}

/* Every download is a surge on a new local port, and browsing is one on the local address. Where remote
 * addresses are judged too, these are left to them. */
static bool is_ordinary_use(const struct profiles *profiles, const struct candidate *candidate,
                            const struct profile *rest, struct verdict verdict)
{
    const struct suspects *suspects = profiles->suspects;
    double packets = 0, busiest = 0, fetched = 0;

    if (verdict.has_many_peers || !strchr(suspects->config.criteria, 'I'))
        return false;
    verdict.slots.first = verdict.slots.first > 0 ? verdict.slots.first : 0;
    for (ptrdiff_t slot = verdict.slots.first; slot <= verdict.slots.last; slot++)
        packets += rest->counts[slot];
    FOR_EACH_FLOW (flow, profiles->open, &candidate->suspect.id) {
        double size =
            flow->owner ? 0 : (double)flow_packets_in(profiles->open, flow, rest->criterion, verdict.slots);
        busiest = fmax(busiest, size);
        fetched += flow_is_outbound(flow) && flow->packets[false] ? size : 0;
    }
    double usual = (double)candidate->suspect.judgement.reference.packets.usual *
                   (double)(verdict.slots.last - verdict.slots.first + 1);
    return 2 * busiest > packets ||
           (!rest->criterion->has_port && packets - fmax(fetched, usual) < LARGE_BURST);
}

/* With no past, the sources that stand out may be only the largest of a flood's, so they do not speak for its
 * target. */
static void disown_sources(const struct profiles *profiles, const struct key_id *target)
{
    FOR_EACH_FLOW (flow, profiles->open, target)
        if (flow->owner && turn_of(profiles, numbered(profiles, flow->owner)) == TURN_OF_REMOTE_KEYS)
            flow->owner = 0;
}

static bool weigh_local_key(struct profiles *profiles, struct candidate *candidate)
{
    struct profile rest;

    if (!candidate->suspect.judgement.verdict.ground || drop_crowd(profiles, &candidate->suspect.id))
        return true;
    if (candidate->suspect.judgement.verdict.ground == FLOWID_GROUND_OTHERS)
        disown_sources(profiles, &candidate->suspect.id);
    if (!profile_key(profiles, &candidate->suspect.id, &rest))
        return false;
    struct verdict verdict =
        judge(&profiles->suspects->baseline, &rest, &candidate->suspect.judgement.reference);
    candidate->is_dropped = !verdict.ground || is_ordinary_use(profiles, candidate, &rest, verdict);
    return true;
}

static bool take_turns(struct profiles *profiles)
{
    for (enum turn turn = 0; turn < TURN_COUNT; turn++) {
        for (uint32_t number = 1; number <= profiles->suspects->table.count; number++) {
            struct candidate *candidate = numbered(profiles, number);
            if (turn_of(profiles, candidate) != turn)
                continue;
            if (turn >= TURN_OF_LOCAL_PORTS && !weigh_local_key(profiles, candidate))
                return false;
            /* A remote port alone says nothing of who attacks whom. What is usual by now is in the wider
             * key's usual count too, and would be taken off twice. */
            if (!candidate->is_dropped && !candidate->suspect.judgement.is_usual_by_now &&
                suspects_criterion(profiles->suspects, &candidate->suspect.id)->has_address)
                take_flows(profiles, number);
        }
    }
    return true;
}

/* What a named key owns is left out, since its row tells of that. */
static bool count_alike(struct profiles *profiles)
{
    struct suspects *suspects = profiles->suspects;
    struct profile rest;

    for (size_t i = 0; !suspects->baseline.learned && i < profiles->open->keys.count; i++) {
        const struct cached_key *key = table_at(&profiles->open->keys, i);
        if (key->packets < FLOOD_PACKETS || table_find(&suspects->table, &key->id))
            continue;
        if (!profile_key(profiles, &key->id, &rest))
            return false;
        if (!is_at_flood_rate(&suspects->baseline, &rest))
            continue;
        suspects->alike.count++;
        if (key->packets > suspects->alike.most_packets) {
            suspects->alike.most_packets = key->packets;
            suspects->alike.busiest = key->id;
        }
    }
    return true;
}

enum flowid_error attribution_choose(struct profiles *profiles)
{
    struct suspects *suspects = profiles->suspects;
    enum flowid_error error = FLOWID_OK;
    struct event *event;

    for (size_t i = 0; i < profiles->open->keys.count && !error; i++) {
        const struct cached_key *key = table_at(&profiles->open->keys, i);
        if (is_worth_judging(&suspects->baseline, key->packets, key->flow_count, key->is_in_first_slot) ||
            events_have(&suspects->events, &key->id))
            error = attribution_consider(profiles, &key->id);
    }
    if (error || !take_turns(profiles) || !count_alike(profiles))
        return FLOWID_ERROR_MEMORY;
    /* The strongest get the room that there is. */
    suspects_sort(suspects);
    for (size_t i = 0; i < suspects->table.count && !error; i++) {
        const struct candidate *candidate = table_at(&suspects->table, i);
        if (candidate->suspect.judgement.verdict.ground && !candidate->is_dropped)
            error =
                events_note(&suspects->events, &candidate->suspect.id, &candidate->suspect.judgement, &event);
    }
    return error;
}
