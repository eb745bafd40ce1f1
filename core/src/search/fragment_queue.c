/* Holds hits behind a fragment that waits. */
#include "search/fragment_queue.h"

#include "scan/stats.h"

#include <stdlib.h>

enum {
    MAX_HELD_SIZE = 24 << 20
};

struct held {
    struct held *next;
    struct hit hit;
};

bool fragment_queue_start(struct fragment_queue *queue, const struct scan_options *options,
                          struct flowid_search_stats *stats)
{
    *queue = (struct fragment_queue){options, stats, flowid_decoder_new(),
                                     .matcher = query_matcher_new(options->query, options->is_left_out)};
    return queue->decoder && queue->matcher;
}

void fragment_queue_release(struct fragment_queue *queue)
{
    for (struct held *next; queue->lent; queue->lent = next) {
        next = queue->lent->next;
        free(queue->lent);
    }
}

void fragment_queue_end(struct fragment_queue *queue)
{
    fragment_queue_release(queue);
    queue->lent = queue->oldest;
    fragment_queue_release(queue);
    flowid_decoder_free(queue->decoder);
    query_matcher_free(queue->matcher);
}

/* The room after it lets a caller copy the packet as a whole struct. */
static struct held *new_held(struct fragment_queue *queue, size_t size, size_t packet_size)
{
    struct held *held =
        malloc(offsetof(struct held, hit) + size + sizeof(struct flowid_packet) - packet_size);

    queue->has_failed |= !held;
    return held;
}

/* Copies a fragment with its decoded `packet`. NULL if that waits no more, and does not match. */
static struct held *hold_fragment(struct fragment_queue *queue, const struct hit *hit,
                                  const struct flowid_packet *packet)
{
    const struct flowid_record *record = &hit->match.record;
    struct selector_hits found = {0};

    if (!packet->waiting) {
        if (query_has_time(queue->options->query, record->frame.time))
            stats_count_stop(queue->stats, packet);
        if (packet->stop == FLOWID_STOP_NO_FIRST_FRAGMENT)
            stats_count_unsupported(queue->stats,
                                    (struct flowid_obstacle){FLOWID_OBSTACLE_FAULT, packet->stop}, 1);
        found =
            query_match(queue->matcher, &(struct decoded_frames){record, packet, &hit->match.vlans, 1, true},
                        queue->stats);
        queue->has_failed |= !found.list;
        if (!found.list || !found.count)
            return NULL;
    }
    struct hit_parts parts = {record,     packet,      &hit->match.vlans,
                              found.list, found.count, !queue->options->omits_bytes};
    struct held *held = new_held(queue, hit_size(parts), flowid_packet_size(packet));
    if (held) {
        hit_write(&held->hit, parts, hit->sort_time);
        hit_attach(&held->hit);
    }
    return held;
}

void fragment_queue_add(struct fragment_queue *queue, const struct hit *hit)
{
    struct flowid_packet packet;
    struct held *held;

    if (hit->is_fragment) {
        flowid_decode_with(queue->options->ports, queue->decoder, &hit->match.record.frame, &packet);
        held = hold_fragment(queue, hit, &packet);
    } else if ((held = new_held(queue, hit->size, hit->packet_size))) {
        hit_attach(memcpy(&held->hit, hit, hit->size));
    }
    if (!held)
        return;
    held->next = NULL;
    *(queue->oldest ? &queue->newest->next : &queue->oldest) = held;
    queue->newest = held;
    queue->size += held->hit.size;
}

/* A fragment ages by the sort time, which never goes back, so that threads and indexes change nothing. */
static bool settle(struct fragment_queue *queue, const struct hit *hit, int64_t watermark,
                   struct flowid_packet *packet)
{
    uint64_t age = (uint64_t)watermark - (uint64_t)hit->sort_time;

    memcpy(packet, hit->match.packet, hit->packet_size);
    flowid_decoder_advance(
        queue->decoder, time_plus(hit->match.record.frame.time, age < INT64_MAX ? (int64_t)age : INT64_MAX));
    if (!flowid_decoder_settle(queue->decoder, packet) && watermark < INT64_MAX &&
        (!queue->patience || age < queue->patience) && queue->size <= MAX_HELD_SIZE)
        return false;
    packet->waiting = 0;
    return true;
}

struct hit *fragment_queue_take(struct fragment_queue *queue, int64_t watermark)
{
    struct flowid_packet packet;

    for (struct held *held; (held = queue->oldest);) {
        bool is_waiting = held->hit.match.packet->waiting;
        if (is_waiting && !settle(queue, &held->hit, watermark, &packet))
            break;
        queue->oldest = held->next;
        queue->size -= held->hit.size;
        if (is_waiting) {
            struct held *settled = hold_fragment(queue, &held->hit, &packet);
            free(held);
            held = settled;
        }
        if (held) {
            held->next = queue->lent;
            queue->lent = held;
            return &held->hit;
        }
    }
    return NULL;
}

const struct hit *fragment_queue_front(const struct fragment_queue *queue)
{
    return queue->oldest ? &queue->oldest->hit : NULL;
}
