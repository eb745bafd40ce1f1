/* Walks both points' packets in the order of one clock.
 *
 * A packet waits in one queue, and in its lane's list for its point. When it has waited for PATIENCE it is
 * the oldest of both, and takes the first counterpart in the other point's list. TCP data is matched by the
 * bytes that it covers, since offloads cut the same bytes into other segments. */
#include "compare/losses.h"

#include "os/os.h"

#include <stdlib.h>

#define PATIENCE (5 * FLOWID_SECOND)

/* What a first fragment shares with its segment, whose length it does not tell. */
#define ALL_OF_BOTH UINT32_MAX

enum {
    MAX_WAITING = 1 << 20,
    MAX_TRIED = 1024, /* so a packet may be overtaken by this many of its own connection */
    USUAL_JITTER = 200000,
    TALLIES_PER_PLACE = 16, /* so that few datagrams share a tally by chance */
};

/* Sequence numbers, counted from a packet's own. Empty if the two are equal. */
struct gap {
    uint32_t start, end;
};

struct waiting {
    struct sighting packet;
    int64_t moment; /* by A's clock */
    uint64_t position, next;
    struct lane *lane;
    uint32_t left;      /* what still lacks a counterpart: sequence numbers, or 1 */
    struct gap gaps[2]; /* those sequence numbers lie in here */
    uint8_t side;
};

struct walk {
    struct losses *losses;
    struct pairing *pairing;
    struct waiting *queue;
    uint8_t *tallies; /* of the listed datagrams, by a hash; one that reaches UINT8_MAX stays there */
    size_t depth;     /* how many checksums every datagram of both points has */
    uint64_t oldest, end, capacity; /* places count up from 1, and wrap around the queue */
    int64_t offset, offset_time;    /* the clock's, and the time of B's that it was looked up for */
    int64_t usual_lag;              /* a running mean of the matches' lags */
    int64_t correction;             /* what follow_drift() has added to the clock's offset */
};

static struct waiting *waiting_at(const struct walk *walk, uint64_t place)
{
    return &walk->queue[place & (walk->capacity - 1)];
}

/* Of the datagrams like this one in its lane's list for `side`. If it is 0, that list need not be searched.
 */
static uint8_t *tally_of(const struct walk *walk, const struct waiting *waiting, size_t side)
{
    const struct sighting *packet = &waiting->packet;
    uint64_t hash = mix(mix(side, (uintptr_t)waiting->lane), join_words(packet->length, packet->part));

    hash = mix(hash, walk->depth ? packet->sums[walk->depth - 1] : 0);
    return &walk->tallies[hash & (walk->capacity * TALLIES_PER_PLACE - 1)];
}

static void change_tally(struct walk *walk, const struct waiting *waiting, int change)
{
    if (waiting->packet.kind == SIGHTING_SEGMENT)
        return;
    uint8_t *tally = tally_of(walk, waiting, waiting->side);
    if (*tally < UINT8_MAX)
        *tally = (uint8_t)(*tally + change);
}

static uint32_t sequence_length(const struct sighting *packet)
{
    if (packet->kind != SIGHTING_SEGMENT || packet->flags & TCP_RST)
        return 0;
    return packet->length + !!(packet->flags & TCP_SYN) + !!(packet->flags & TCP_FIN);
}

/* How much of two packets is the same. `shift` and `ack_shift` turn the first one's numbers into the
 * second's. */
static uint32_t overlap(const struct sighting *a, const struct sighting *b, uint32_t shift,
                        uint32_t ack_shift, bool keeps_timestamps)
{
    if (a->kind != SIGHTING_SEGMENT || b->kind != SIGHTING_SEGMENT)
        return a->kind == b->kind && a->part == b->part && same_payload(a, b);
    uint32_t a_length = sequence_length(a), b_length = sequence_length(b);
    int64_t ahead = (int32_t)(b->seq - a->seq - shift);
    int64_t ticks =
        keeps_timestamps && a->has_timestamps && b->has_timestamps ? (int32_t)(b->tsval - a->tsval) : 0;

    /* A reset may have no sequence number to shift. */
    if (!a_length || !b_length)
        return a_length == b_length && a->flags == b->flags && !ticks &&
               (!ahead || (a->flags & TCP_RST && !a->seq)) &&
               (!(a->flags & TCP_ACK) || b->ack - a->ack == ack_shift);
    /* A network card may join segments of two ticks. */
    if (llabs(ticks) > 1 || (a->flags ^ b->flags) & TCP_SYN)
        return 0;
    if (!ahead && (a->is_partial || b->is_partial))
        return ALL_OF_BOTH;
    int64_t end = ahead + b_length < a_length ? ahead + b_length : a_length, start = ahead > 0 ? ahead : 0;
    return end > start ? (uint32_t)(end - start) : 0;
}

static uint32_t shared_by(const struct waiting *own, const struct waiting *other)
{
    const struct lane *lane = own->lane;

    return overlap(own->side == POINT_A ? &own->packet : &other->packet,
                   own->side == POINT_A ? &other->packet : &own->packet, lane->shift, lane->ack_shift,
                   lane->keeps_timestamps);
}

static int64_t lag_of(const struct waiting *own, const struct waiting *other)
{
    return own->side == POINT_A ? other->moment - own->moment : own->moment - other->moment;
}

static int64_t jitter_of(const struct waiting *own, const struct waiting *other)
{
    return llabs(lag_of(own, other) - own->lane->lag);
}

static void add_sample(struct lane *lane, int64_t offset)
{
    double sample = (double)(offset - lane->offset);

    lane->least = !lane->matches || sample < lane->least ? sample : lane->least;
    lane->most = !lane->matches || sample > lane->most ? sample : lane->most;
    lane->sum += sample;
    lane->matches++;
}

/* A gap stays whole if there is no room for its two parts. `left` still counts what it lacks. */
static void fill_gap(struct waiting *waiting, size_t which, int64_t start, int64_t end)
{
    struct gap *gap = &waiting->gaps[which], *spare = &waiting->gaps[!which];

    if (start == gap->start) {
        gap->start = (uint32_t)end;
    } else if (end == gap->end) {
        gap->end = (uint32_t)start;
    } else if (spare->start == spare->end) {
        *spare = (struct gap){(uint32_t)end, gap->end};
        gap->end = (uint32_t)start;
    }
}

/* Fills what both segments still lack, and returns how much that is. A duplicate adds nothing. */
static uint32_t fill_gaps(struct waiting *a, struct waiting *b)
{
    int64_t ahead = (int32_t)(b->packet.seq - a->packet.seq - a->lane->shift), filled = 0;

    for (size_t i = 0; i < 2; i++) {
        for (size_t j = 0; j < 2; j++) {
            int64_t start = b->gaps[j].start + ahead, end = b->gaps[j].end + ahead;
            start = start > a->gaps[i].start ? start : a->gaps[i].start;
            end = end < a->gaps[i].end ? end : a->gaps[i].end;
            if (start >= end)
                continue;
            fill_gap(a, i, start, end);
            fill_gap(b, j, start - ahead, end - ahead);
            filled += end - start;
        }
    }
    return (uint32_t)filled;
}

/* A long connection gave the clock only one sample. If the clocks drift meanwhile, the lags grow, so they are
 * moved into the offset before counterparts are too far apart to meet. */
static void follow_drift(struct walk *walk, int64_t lag)
{
    enum {
        SMOOTHING = 64
    };

    walk->usual_lag += (lag - walk->usual_lag) / SMOOTHING;
    if (llabs(walk->usual_lag) > PATIENCE / 4) {
        walk->correction += walk->usual_lag / SMOOTHING;
        walk->usual_lag -= walk->usual_lag / SMOOTHING;
    }
}

static void match(struct walk *walk, struct waiting *own, struct waiting *other, uint32_t shared)
{
    int64_t later = other->packet.time - own->packet.time, lag = lag_of(own, other);

    own->left -= shared < own->left ? shared : own->left;
    other->left -= shared < other->left ? shared : other->left;
    add_sample(own->lane, own->side == POINT_A ? later : -later);
    if (llabs(lag) > 2 * PATIENCE)
        return;
    own->lane->lag = lag;
    follow_drift(walk, lag);
}

/* How many from `first` on in its list are counterparts of `packet`. SIZE_MAX if there are more than `most`,
 * or if they go on for so long that more may come. */
static size_t count_counterparts(const struct walk *walk, const struct waiting *packet,
                                 const struct waiting *first, size_t most)
{
    size_t count = 1;

    for (size_t tried = 0; first->next && tried < MAX_TRIED; tried++) {
        first = waiting_at(walk, first->next);
        if (shared_by(packet, first) && (++count > most || first->moment - packet->moment > PATIENCE * 3 / 4))
            return SIZE_MAX;
    }
    return count;
}

/* Of several equal packets, a later one (`rival`) fits the time of `other` best. Either the earlier one was
 * lost, or a queue delayed them all. It was lost if the equal packets from `rival` on are enough for those
 * from `other` on. */
static bool has_one_to_spare(const struct walk *walk, const struct waiting *rival,
                             const struct waiting *other)
{
    enum {
        SHORT_RUN = 16
    };
    bool has_surplus = (rival->side == POINT_A ? rival->lane->surplus : -rival->lane->surplus) > 0;
    size_t most = has_surplus ? MAX_TRIED / 2 : SHORT_RUN;
    size_t needed = count_counterparts(walk, rival, other, most);

    /* A run that is too long to count is judged by whether this point has more packets in the whole lane. */
    if (needed == SIZE_MAX)
        return has_surplus;
    return count_counterparts(walk, other, rival, most) >= needed;
}

/* Whether `other` is rather the counterpart of a later packet like `own`, such as its retransmission. */
static bool has_better_rival(const struct walk *walk, const struct waiting *own, const struct waiting *other)
{
    int64_t jitter = jitter_of(own, other);
    bool is_same_id = own->packet.ip_id == other->packet.ip_id;
    const struct waiting *rival = own;

    if (is_same_id && own->packet.ip_id && jitter < FLOWID_SECOND / 5)
        return false;
    for (size_t tried = 0; rival->next && tried < MAX_TRIED; tried++) {
        rival = waiting_at(walk, rival->next);
        if ((rival->moment - own->moment) / 2 > jitter + USUAL_JITTER)
            break;
        if (!overlap(&own->packet, &rival->packet, 0, 0, false) || !shared_by(rival, other))
            continue;
        if (!is_same_id && rival->packet.ip_id == other->packet.ip_id)
            return true;
        if (jitter_of(rival, other) < jitter / 2)
            return has_one_to_spare(walk, rival, other);
    }
    return false;
}

static void unlist(struct walk *walk, const struct waiting *waiting, uint64_t previous)
{
    struct lane *lane = waiting->lane;

    *(previous ? &waiting_at(walk, previous)->next : &lane->first[waiting->side]) = waiting->next;
    if (!waiting->next)
        lane->last[waiting->side] = previous;
    change_tally(walk, waiting, -1);
}

static void leave_alone(struct walk *walk, const struct waiting *own)
{
    struct time_span span = span_widened(walk->pairing->points[!own->side].span, -USUAL_JITTER);
    int64_t way = time_plus(walk->offset, own->lane->lag);
    int64_t due = time_plus(own->packet.time, own->side == POINT_A ? way : -way);
    enum fate fate = due < span.first ? FATE_EARLY : due > span.last ? FATE_LATE : FATE_ALONE;

    own->lane->alone[own->side][fate - FATE_ALONE]++;
    own->lane->surplus += own->side == POINT_A ? -1 : 1;
    if (walk->losses->keeps_fates)
        walk->losses->fates[own->side][own->position / 4] |= (uint8_t)(fate << own->position % 4 * 2);
}

static void settle(struct walk *walk, struct waiting *own)
{
    bool may_match = own->packet.kind == SIGHTING_SEGMENT || *tally_of(walk, own, !own->side);
    uint64_t place = may_match ? own->lane->first[!own->side] : 0, previous = 0;

    unlist(walk, own, 0);
    for (size_t tried = 0; place && own->left && tried < MAX_TRIED; tried++) {
        struct waiting *other = waiting_at(walk, place);
        uint32_t shared = shared_by(own, other);
        if (shared && has_better_rival(walk, own, other))
            break;
        if (shared && shared != ALL_OF_BOTH && sequence_length(&own->packet))
            shared = own->side == POINT_A ? fill_gaps(own, other) : fill_gaps(other, own);
        if (shared)
            match(walk, own, other, shared);
        if (other->left)
            previous = place;
        else
            unlist(walk, other, previous);
        place = other->next;
    }
    if (own->left)
        leave_alone(walk, own);
}

static void settle_until(struct walk *walk, int64_t moment)
{
    for (; walk->oldest < walk->end; walk->oldest++) {
        struct waiting *oldest = waiting_at(walk, walk->oldest);
        if (oldest->left && oldest->moment >= moment && walk->end - walk->oldest < MAX_WAITING)
            return;
        if (oldest->left)
            settle(walk, oldest);
    }
}

static bool grow_queue(struct walk *walk)
{
    uint64_t capacity = walk->capacity ? 2 * walk->capacity : 256;
    struct waiting *queue = calloc((size_t)capacity, sizeof *queue);
    uint8_t *tallies = calloc((size_t)capacity, TALLIES_PER_PLACE);

    if (!queue || !tallies) {
        free(queue);
        free(tallies);
        return false;
    }
    for (uint64_t place = walk->oldest; place < walk->end; place++)
        queue[place & (capacity - 1)] = *waiting_at(walk, place);
    free(walk->queue);
    free(walk->tallies);
    walk->queue = queue;
    walk->tallies = tallies;
    walk->capacity = capacity;
    for (uint64_t place = walk->oldest; place < walk->end; place++)
        if (waiting_at(walk, place)->left)
            change_tally(walk, waiting_at(walk, place), 1);
    return true;
}

/* Most packets come right after their counterpart, and need not wait. */
static bool match_at_once(struct walk *walk, struct waiting *own)
{
    const struct lane *lane = own->lane;

    if (lane->first[own->side] || !lane->first[!own->side])
        return false;
    struct waiting *other = waiting_at(walk, lane->first[!own->side]);
    if (other->left != own->left || other->left < sequence_length(&other->packet) ||
        (other->next && (!own->packet.ip_id || own->packet.ip_id != other->packet.ip_id)) ||
        jitter_of(own, other) > USUAL_JITTER || shared_by(own, other) < own->left)
        return false;
    match(walk, own, other, own->left);
    unlist(walk, other, 0);
    return true;
}

static bool take(struct walk *walk, struct waiting *arrival)
{
    struct point *point = &walk->pairing->points[arrival->side];
    struct sighting *packet = &arrival->packet;

    if (!is_counted(point, packet))
        return true;
    struct role role = point->roles[packet->connection];
    if (!role.pair) {
        connection_at(point, packet->connection)->unpaired_packets++;
        return true;
    }
    packet->direction = packet->direction != role.is_turned;
    struct lane *lane = arrival->lane = &walk->losses->lanes[role.pair - 1][packet->direction];
    lane->packets[arrival->side]++;
    if (lane->is_proxied || (lane->ignores_fragments && packet->kind == SIGHTING_FRAGMENT))
        return true;
    arrival->left = sequence_length(packet) ? sequence_length(packet) : 1;
    arrival->gaps[0] = (struct gap){0, arrival->left};
    arrival->next = 0;
    settle_until(walk, arrival->moment - PATIENCE);
    if (match_at_once(walk, arrival))
        return true;
    if (walk->end - walk->oldest == walk->capacity && !grow_queue(walk))
        return false;
    *waiting_at(walk, walk->end) = *arrival;
    *(lane->last[arrival->side] ? &waiting_at(walk, lane->last[arrival->side])->next
                                : &lane->first[arrival->side]) = walk->end;
    lane->last[arrival->side] = walk->end++;
    change_tally(walk, arrival, 1);
    return true;
}

/* False at the end. One packet with a wild time must not hold up the rest, so the next one's is a limit. */
static bool read_arrival(struct walk *walk, struct spool_reader *reader, struct waiting *arrival)
{
    enum {
        LOOK_AHEAD = 8
    };
    arrival->position = reader->position;
    const struct sighting *packet = spool_next(reader);
    if (!packet)
        return false;
    arrival->packet = *packet;
    const struct sighting *next = spool_peek(reader);
    int64_t time = next && arrival->packet.time - next->time > PATIENCE ? next->time : arrival->packet.time;
    if (arrival->side == POINT_B && llabs(time - walk->offset_time) > FLOWID_SECOND / 10) {
        walk->offset = time_plus(clock_offset(&walk->pairing->clock, time, true), walk->correction);
        walk->offset_time = time;
    }
    arrival->moment = arrival->side == POINT_B ? bounded_time(time_plus(time, -walk->offset)) : time;
    if (next && reader->end - next > 2 * LOOK_AHEAD) {
        const struct role *roles = walk->pairing->points[arrival->side].roles;
        uint32_t pair = roles[next[LOOK_AHEAD].connection].pair;
        __builtin_prefetch(&roles[next[2 * LOOK_AHEAD].connection]);
        const struct lane *lane = &walk->losses->lanes[pair - !!pair][next[LOOK_AHEAD].direction];
        __builtin_prefetch(lane, 1);
        __builtin_prefetch(&lane->shift, 1);
        __builtin_prefetch(&lane->most, 1);
    }
    return true;
}

static void start_lane(struct lane *lane, const struct pairing *pairing, const struct pair *pair,
                       size_t direction)
{
    const struct end *ends[2];
    int64_t packets[2];

    for (size_t side = 0; side < 2; side++) {
        const struct role *role = &pairing->points[side].roles[pair->connections[side]];
        ends[side] = &connection_of(pairing, pair, side)->ends[direction];
        packets[side] = (int64_t)(ends[side]->packets / role->multiples[direction != role->is_turned]);
    }
    /* Fragments that were cut otherwise, or joined, have no counterparts. Their first stands for them. */
    const struct end *smaller = ends[ends[POINT_B]->largest < ends[POINT_A]->largest];
    *lane = (struct lane){.shift = pair->shifts[direction],
                          .ack_shift = pair->shifts[!direction],
                          .keeps_timestamps = pair->keeps_timestamps,
                          .is_proxied = pair->is_proxied,
                          .ignores_fragments =
                              smaller->has_fragments && ends[POINT_A]->largest != ends[POINT_B]->largest,
                          .offset = pair->offset,
                          .surplus = packets[POINT_A] - packets[POINT_B]};
    if (pair->is_proxied && ends[POINT_A]->has_payload && ends[POINT_B]->has_payload)
        add_sample(lane, ends[POINT_B]->payload_time - ends[POINT_A]->payload_time);
}

/* Whether a pair's packets at one point, before or after the other capture, show a connection that went on:
 * both its ends spoke, or one that needs no answer kept sending. */
static bool went_on(const struct lane *lanes, bool is_tcp, size_t side, enum fate fate)
{
    enum {
        MOST_LOST_IN_A_ROW = 3
    };
    bool needs_answers = is_tcp && lanes[0].packets[side] && lanes[1].packets[side];
    uint64_t sent = alone_count(&lanes[0], side, fate), answered = alone_count(&lanes[1], side, fate);

    return (sent && answered) || (!needs_answers && sent + answered > MOST_LOST_IN_A_ROW);
}

/* A capture ends with its last packet, so one that is lost after that looks like one that came too late. The
 * capture is taken to have stopped if any connection went on. The same holds for its start. */
static void find_cuts(struct losses *losses, const struct pairing *pairing)
{
    for (uint32_t i = 0; i < pair_count(pairing); i++) {
        bool is_tcp = connection_of(pairing, pair_at(pairing, i), POINT_A)->is_tcp;
        for (size_t side = 0; side < 2; side++) {
            losses->started_late[!side] |= went_on(losses->lanes[i], is_tcp, side, FATE_EARLY);
            losses->ended_early[!side] |= went_on(losses->lanes[i], is_tcp, side, FATE_LATE);
        }
    }
}

bool find_losses(struct losses *losses, struct pairing *pairing)
{
    struct walk walk = {losses, pairing, .oldest = 1, .end = 1, .offset_time = -FLOWID_SECOND};
    struct spool_reader readers[] = {{.spool = &pairing->points[POINT_A].spool},
                                     {.spool = &pairing->points[POINT_B].spool}};
    struct waiting arrivals[] = {{.side = POINT_A}, {.side = POINT_B}};
    bool has_more[2],
        has_memory =
            (losses->lanes = os_allocate_table(((size_t)pair_count(pairing) + 1) * sizeof *losses->lanes));

    for (size_t side = 0; side < 2 && losses->keeps_fates; side++)
        has_memory &=
            (losses->fates[side] = calloc((size_t)(pairing->points[side].spool.count / 4 + 1), 1)) != NULL;
    if (!has_memory || !grow_queue(&walk))
        return false;
    walk.depth = min_size(PREFIX_COUNT - pairing->points[POINT_A].most_cut,
                          PREFIX_COUNT - pairing->points[POINT_B].most_cut);
    for (uint32_t i = 0; i < pair_count(pairing); i++)
        for (size_t direction = 0; direction < 2; direction++)
            start_lane(&losses->lanes[i][direction], pairing, pair_at(pairing, i), direction);
    for (size_t side = 0; side < 2; side++)
        has_more[side] = read_arrival(&walk, &readers[side], &arrivals[side]);
    while (has_memory && (has_more[POINT_A] || has_more[POINT_B])) {
        size_t side =
            !has_more[POINT_A] || (has_more[POINT_B] && arrivals[POINT_B].moment < arrivals[POINT_A].moment);
        has_memory = take(&walk, &arrivals[side]);
        has_more[side] = read_arrival(&walk, &readers[side], &arrivals[side]);
    }
    settle_until(&walk, INT64_MAX);
    free(walk.queue);
    free(walk.tallies);
    find_cuts(losses, pairing);
    return has_memory;
}

void losses_release(struct losses *losses)
{
    os_free_table(losses->lanes);
    free(losses->fates[POINT_A]);
    free(losses->fates[POINT_B]);
}
