/* Keeps the open events, each in a fixed space however long it lasts. */
#include "buckets/detect/events.h"

#include "support/times.h"

#include <stdlib.h>

enum {
    GENERATIONS_TO_LEARN = 2,
    FADED = 10, /* times that a score has fallen */
};

static const struct event *event_of(const struct flowid_surge *surge)
{
    return (const void *)((const char *)surge - offsetof(struct event, surge));
}

enum flowid_ground flowid_surge_ground(const struct flowid_surge *surge)
{
    return event_of(surge)->ground;
}

bool flowid_surge_has_past(const struct flowid_surge *surge)
{
    return event_of(surge)->reference.has_past;
}

uint64_t flowid_surge_peers(const struct flowid_surge *surge)
{
    return event_of(surge)->peers;
}

const struct flowid_client_name *flowid_surge_client(const struct flowid_surge *surge, size_t index)
{
    return witnesses_name(&event_of(surge)->witnesses, index);
}

enum flowid_error events_init(struct events *events, const struct baseline *shape, struct event_source source,
                              const struct flowid_surge_handlers *handlers, void *context)
{
    double *counts = calloc(2 * shape->slots, sizeof *counts);

    *events = (struct events){.shape = shape,
                              .source = source,
                              .handlers = *handlers,
                              .context = context,
                              .counts = counts ? counts + shape->slots : NULL};
    table_init(&events->open, sizeof(struct key_id), sizeof(struct event));
    return counts ? FLOWID_OK : FLOWID_ERROR_MEMORY;
}

void events_release(struct events *events)
{
    for (size_t i = 0; i < events->open.count; i++)
        witnesses_release(&((struct event *)table_at(&events->open, i))->witnesses);
    table_release(&events->open);
    if (events->counts)
        free(events->counts - events->shape->slots);
}

double *events_read_counts(struct events *events, const struct key_id *id)
{
    events->source.read_counts(events->source.context, id, events->counts);
    return events->counts;
}

struct judgement events_judge(const struct events *events, const struct key_id *id,
                              const struct profile *profile, const struct reference *current)
{
    const struct event *event = table_find(&events->open, id);
    struct judgement now = {judge(events->shape, profile, current), .reference = *current};

    if (!event || event->age >= events->source.patience)
        return now;
    bool is_learned = event->age >= GENERATIONS_TO_LEARN;
    /* A key that was busy from the start must not hide a later attack inside its long event. */
    now.starts_anew = is_learned && now.verdict.ground && !event->reference.has_past;
    struct judgement as_before = {judge(events->shape, profile, &event->reference), event->reference,
                                  .is_usual_by_now = is_learned && !now.verdict.ground};
    /* A busy host's ordinary traffic may just have these grounds, and must not prolong a real attack on it.
     */
    bool has_faded = (as_before.verdict.ground == FLOWID_GROUND_PEERS ||
                      as_before.verdict.ground == FLOWID_GROUND_OTHERS) &&
                     FADED * as_before.verdict.score < event->surge.finding.score;
    return as_before.verdict.ground && !has_faded && !now.starts_anew ? as_before : now;
}

static void end_event(const struct events *events, struct event *event)
{
    events->handlers.on_end(events->context, &event->surge);
    witnesses_release(&event->witnesses);
}

enum flowid_error events_note(struct events *events, const struct key_id *id,
                              const struct judgement *judgement, struct event **event)
{
    bool is_new;

    *event = NULL;
    if (events->open.count >= FLOWID_SURGE_MAX_OPEN && !events_have(events, id)) {
        events->dropped++;
        return FLOWID_OK;
    }
    struct event *found = table_add(&events->open, id, &is_new);
    if (!found)
        return FLOWID_ERROR_MEMORY;
    ptrdiff_t taken = is_new ? -(ptrdiff_t)events->shape->slots - 1 : found->slots.last;
    if (!is_new && judgement->starts_anew)
        end_event(events, found);
    if (is_new || judgement->starts_anew)
        *found = (struct event){.id = *id, .reference = judgement->reference, .slots.last = taken};
    found->verdict = judgement->verdict;
    *event = found;
    return FLOWID_OK;
}

static double rate_of(const struct baseline *shape, double count)
{
    return count * (double)FLOWID_SECOND / (double)shape->slot_length;
}

/* A generation's last timeslot may be a short one. */
static int64_t slot_start(const struct baseline *shape, int64_t time, ptrdiff_t slot)
{
    ptrdiff_t slots = (ptrdiff_t)shape->slots;

    return time_plus(time, slot < 0        ? (slot + slots) * shape->slot_length - shape->interval
                           : slot == slots ? shape->interval
                                           : slot * shape->slot_length);
}

/* A point is the highest of its samples. A full curve is halved. */
static void draw(struct event *event, const struct baseline *shape, const double *counts)
{
    struct flowid_surge *surge = &event->surge;

    for (size_t slot = 0; slot < shape->slots; slot++) {
        if (event->samples == FLOWID_SURGE_POINTS * event->samples_per_point) {
            for (size_t i = 0; i < FLOWID_SURGE_POINTS; i++)
                surge->curve[i] = 2 * i >= FLOWID_SURGE_POINTS
                                      ? 0
                                      : surge->curve[2 * i + (surge->curve[2 * i + 1] > surge->curve[2 * i])];
            event->samples_per_point *= 2;
            surge->curve_step = time_plus(surge->curve_step, surge->curve_step);
        }
        surge->curve_size = (size_t)(event->samples++ / event->samples_per_point) + 1;
        float *point = &surge->curve[surge->curve_size - 1];
        *point = fmaxf(*point, (float)rate_of(shape, counts[slot]));
    }
}

void event_rank_flow(struct event *event, const struct flowid_tuple *tuple, uint64_t packets)
{
    struct flowid_finding *finding = &event->surge.finding;
    struct flowid_tuple reversed = flowid_tuple_reversed(tuple);
    size_t at = 0;

    while (at < finding->busiest_count && memcmp(&finding->busiest[at], tuple, sizeof *tuple) != 0 &&
           memcmp(&finding->busiest[at], &reversed, sizeof reversed) != 0)
        at++;
    if (at < finding->busiest_count)
        packets += event->busiest_packets[at];
    else if (at < FLOWID_SCAN_BUSIEST)
        finding->busiest_count++;
    else if (packets <= event->busiest_packets[--at])
        return;
    for (; at && event->busiest_packets[at - 1] < packets; at--) {
        finding->busiest[at] = finding->busiest[at - 1];
        event->busiest_packets[at] = event->busiest_packets[at - 1];
    }
    finding->busiest[at] = *tuple;
    event->busiest_packets[at] = packets;
}

/* Goes from `edge` towards `limit`, as far as takes in the most packets above the allowance. So an event
 * keeps its slow start and its stragglers, also across a pause. */
static ptrdiff_t reach(const struct event *event, const double *counts, ptrdiff_t edge, ptrdiff_t limit)
{
    ptrdiff_t step = limit < edge ? -1 : 1;
    double gain = 0;
    /* A key that is named for its peers has other traffic, which says nothing of them. */
    bool may_pause = (event->ground ? event->ground : event->verdict.ground) != FLOWID_GROUND_PEERS;

    for (ptrdiff_t slot = edge; slot != limit && (may_pause || slot == edge);) {
        slot += step;
        gain += counts[slot] - event->allowance;
        if (gain > 0) {
            edge = slot;
            gain = 0;
        }
    }
    return edge;
}

/* With no past, the quietest timeslot stands in for the usual, unless the event fills that one too. */
static float allowance_of(const struct event *event, const struct baseline *shape, const double *counts)
{
    struct norm norm = event->reference.packets;

    if (!event->reference.has_past) {
        double least = INFINITY, peak = 0;
        for (size_t slot = 0; slot < shape->slots; slot++) {
            least = fmin(least, counts[slot]);
            peak = fmax(peak, counts[slot]);
        }
        norm.usual = 4 * least < peak ? (float)least : (float)least / 4;
    }
    /* The tenth lets a lone packet join from ten timeslots away at most. */
    return 0.1F + event->reference.error + 1.25F * norm.usual + fminf(norm_scatter(norm) - 1, 2 * norm.usual);
}

static void begin(struct event *event, const struct baseline *shape, const double *counts, int64_t time)
{
    struct flowid_surge *surge = &event->surge;
    ptrdiff_t earliest = event->slots.last + 1, first = event->verdict.slots.first;

    event->allowance = allowance_of(event, shape, counts);
    event->slots.first = reach(event, counts, first > earliest ? first : earliest, earliest);
    event->slots.last = event->slots.first - 1;
    surge->finding.criterion = flowid_criterion(shape->config.criteria[event->id.criterion_index]);
    memcpy(surge->finding.key, event->id.key, sizeof surge->finding.key);
    surge->finding.time = slot_start(shape, time, event->slots.first);
    surge->usual_rate = rate_of(shape, event->reference.packets.usual);
    surge->curve_start = event->reference.has_past ? time_plus(time, -shape->interval) : time;
    surge->curve_step = shape->slot_length;
    event->samples_per_point = 1;
    if (event->reference.has_past)
        draw(event, shape, counts - shape->slots);
}

static bool extend(const struct events *events, struct event *event, const double *counts, int64_t time)
{
    const struct baseline *shape = events->shape;
    struct flowid_surge *surge = &event->surge;
    ptrdiff_t first = event->slots.last + 1;
    double packets = 0;

    event->slots.last =
        reach(event, counts, event->verdict.ground ? event->verdict.slots.last : event->slots.last,
              (ptrdiff_t)shape->slots - 1);
    if (event->slots.last < first)
        return true;
    for (ptrdiff_t slot = first; slot <= event->slots.last; slot++) {
        packets += counts[slot];
        surge->peak_rate = fmax(surge->peak_rate, rate_of(shape, counts[slot]));
    }
    surge->finding.packets += (uint64_t)packets;
    surge->finding.score = fmax(surge->finding.score, event->verdict.score);
    surge->end = slot_start(shape, time, event->slots.last + 1);
    if (event->verdict.ground && packets >= event->most_packets) {
        event->ground = event->verdict.ground;
        event->most_packets = packets;
    }
    return !events->source.add_flows || events->source.add_flows(events->source.context, event, first);
}

enum flowid_error events_settle(struct events *events, int64_t time)
{
    ptrdiff_t slots = (ptrdiff_t)events->shape->slots;
    bool has_memory = true;
    size_t kept = 0;

    for (size_t i = 0; i < events->open.count; i++) {
        struct event *event = table_at(&events->open, i);
        const double *counts = events_read_counts(events, &event->id);
        if (!event->age)
            begin(event, events->shape, counts, time);
        has_memory &= extend(events, event, counts, time);
        draw(event, events->shape, counts);
        if (!event->age++ && events->handlers.on_begin)
            events->handlers.on_begin(events->context, &event->surge);
        if (!event->verdict.ground) {
            end_event(events, event);
            continue;
        }
        event->verdict = (struct verdict){0};
        event->slots = (struct slot_range){(event->slots.first > 0 ? event->slots.first : 0) - slots,
                                           event->slots.last - slots};
        memmove(table_at(&events->open, kept++), event, sizeof *event);
    }
    table_keep(&events->open, kept);
    return has_memory ? FLOWID_OK : FLOWID_ERROR_MEMORY;
}

void events_finish(struct events *events)
{
    for (size_t i = 0; i < events->open.count; i++)
        end_event(events, table_at(&events->open, i));
    table_clear(&events->open);
}
