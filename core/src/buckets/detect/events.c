/* Keeps the open events, each in a fixed space however long it lasts. */
#include "buckets/detect/events.h"

#include "support/times.h"

struct event {
    struct suspect suspect;
    struct flowid_surge surge;
    uint64_t busiest_packets[FLOWID_SCAN_BUSIEST];
    uint64_t samples, samples_per_point;
    bool was_seen;
};

void events_init(struct events *events, const struct suspects *suspects,
                 const struct flowid_surge_handlers *handlers, void *context)
{
    *events = (struct events){.suspects = suspects, .handlers = *handlers, .context = context};
    table_init(&events->open, PADDED_KEY_SIZE, sizeof(struct event));
}

static double rate_of(const struct baseline *baseline, float count)
{
    return (double)count * (double)FLOWID_SECOND / (double)baseline->slot_length;
}

/* A point is the highest of its samples. A full curve is halved. */
static void draw(struct event *event, const struct key_view *key, ptrdiff_t first)
{
    struct flowid_surge *surge = &event->surge;

    for (ptrdiff_t slot = first; slot < first + (ptrdiff_t)key->baseline->slots; slot++) {
        if (event->samples == FLOWID_SURGE_POINTS * event->samples_per_point) {
            for (size_t i = 0; i < FLOWID_SURGE_POINTS; i++)
                surge->curve[i] = 2 * i >= FLOWID_SURGE_POINTS
                                      ? 0
                                      : surge->curve[2 * i + (surge->curve[2 * i + 1] > surge->curve[2 * i])];
            event->samples_per_point *= 2;
            surge->curve_step = time_plus(surge->curve_step, surge->curve_step);
        }
        surge->curve_size = (size_t)(event->samples++ / event->samples_per_point) + 1;
        float rate = (float)rate_of(key->baseline, key_count_at(key, slot)),
              *point = &surge->curve[surge->curve_size - 1];
        *point = rate > *point ? rate : *point;
    }
}

static void add_flow(struct event *event, const struct flowid_tuple *tuple, uint64_t packets)
{
    struct flowid_finding *finding = &event->surge.finding;
    struct flowid_tuple reversed = flowid_tuple_reversed(tuple);
    size_t at = 0;

    while (at < finding->busiest_count && memcmp(&finding->busiest[at], tuple, sizeof *tuple) != 0 &&
           memcmp(&finding->busiest[at], &reversed, sizeof reversed) != 0)
        at++;
    if (at < finding->busiest_count) {
        packets += event->busiest_packets[at];
        finding->flow_count--;
    } else if (at < FLOWID_SCAN_BUSIEST) {
        finding->busiest_count++;
    } else if (packets <= event->busiest_packets[--at]) {
        return;
    }
    for (; at && event->busiest_packets[at - 1] < packets; at--) {
        finding->busiest[at] = finding->busiest[at - 1];
        event->busiest_packets[at] = event->busiest_packets[at - 1];
    }
    finding->busiest[at] = *tuple;
    event->busiest_packets[at] = packets;
}

static void add_witness(struct event *event, const struct witness *witness)
{
    event->surge.finding.flow_count += witness->flow_count;
    for (size_t i = 0; i < witness->busiest_count; i++)
        add_flow(event, &witness->busiest[i], witness->packets[i]);
    if (witness->clients >= event->surge.clients) {
        event->surge.clients = witness->clients;
        event->surge.clients_total = witness->clients_total;
    }
}

static void begin(struct event *event, const struct key_view *key, struct rise rise, int64_t time)
{
    const struct baseline *baseline = key->baseline;
    struct flowid_surge *surge = &event->surge;

    surge->finding.criterion = flowid_criterion(baseline->config.criteria[event->suspect.criterion_index]);
    memcpy(surge->finding.key, event->suspect.key, sizeof surge->finding.key);
    surge->finding.time = surge->end = time_plus(time, rise.first * baseline->slot_length);
    surge->usual_rate = rate_of(baseline, rise.usual);
    surge->curve_start = time_plus(time, -(int64_t)baseline->slots * baseline->slot_length);
    surge->curve_step = baseline->slot_length;
    event->samples_per_point = 1;
    draw(event, key, -(ptrdiff_t)baseline->slots);
}

enum flowid_error events_note(struct events *events, const struct suspect *suspect,
                              const struct witness *witness, int64_t time)
{
    struct key_view key = suspects_view(events->suspects, suspect);
    struct rise rise = key_rise(&key);
    int64_t length = key.baseline->slot_length;
    bool is_new;

    if (events->open.count >= FLOWID_SURGE_MAX_OPEN && !table_find(&events->open, suspect))
        return FLOWID_OK;
    struct event *event = table_add(&events->open, suspect, &is_new);
    if (!event)
        return FLOWID_ERROR_MEMORY;
    struct flowid_surge *surge = &event->surge;
    if (is_new)
        begin(event, &key, rise, time);
    for (ptrdiff_t slot = -(ptrdiff_t)key.baseline->slots; slot <= rise.last; slot++) {
        if (time_plus(time, slot * length + length / 2) < surge->end)
            continue;
        float count = key_count_at(&key, slot);
        surge->finding.packets += (uint64_t)count;
        surge->peak_rate =
            rate_of(key.baseline, count) > surge->peak_rate ? rate_of(key.baseline, count) : surge->peak_rate;
    }
    surge->end = time_plus(time, (rise.last + 1) * length);
    surge->finding.score = rise.score > surge->finding.score ? rise.score : surge->finding.score;
    add_witness(event, witness);
    event->was_seen = true;
    if (is_new && events->handlers.on_begin)
        events->handlers.on_begin(events->context, surge);
    return FLOWID_OK;
}

void events_settle(struct events *events)
{
    size_t kept = 0;

    for (size_t i = 0; i < events->open.count; i++) {
        struct event *event = table_at(&events->open, i);
        struct key_view key = suspects_view(events->suspects, &event->suspect);
        draw(event, &key, 0);
        if (!event->was_seen) {
            events->handlers.on_end(events->context, &event->surge);
            continue;
        }
        event->was_seen = false;
        memmove(table_at(&events->open, kept++), event, sizeof *event);
    }
    table_keep(&events->open, kept);
}

void events_finish(struct events *events)
{
    for (size_t i = 0; i < events->open.count; i++)
        events->handlers.on_end(events->context, &((struct event *)table_at(&events->open, i))->surge);
    table_release(&events->open);
}
