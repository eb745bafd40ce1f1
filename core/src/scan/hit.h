/* A record that a scan keeps, copied out of the reader's buffer with what was learned of it. */
#ifndef FLOWID_SCAN_HIT_H
#define FLOWID_SCAN_HIT_H

#include "capture/formats.h"
#include "query/matcher.h"

/* The used part of its packet follows, then its selectors, then its bytes. */
struct hit {
    struct flowid_match match;
    int64_t sort_time; /* the latest time in its file so far, so that each file keeps its own order */
    uint32_t size, selector_count;
    uint32_t packet_size, frame_offset;
    uint32_t block_type; /* of pcapng, since the bytes may be left out */
    bool is_fragment;    /* it has its bytes, to be decoded again in order */
    bool has_bytes;
};

/* What a hit is made from. */
struct hit_parts {
    const struct flowid_record *record;
    const struct flowid_packet *packet;
    const struct flowid_vlans *vlans;
    const struct selector_hit *selectors;
    size_t selector_count;
    bool has_bytes;
};

static inline size_t hit_size(struct hit_parts parts)
{
    return round_up(sizeof(struct hit) + flowid_packet_size(parts.packet) +
                        parts.selector_count * sizeof(uint32_t) +
                        (parts.has_bytes ? parts.record->block.size : 0),
                    _Alignof(struct hit));
}

static inline uint32_t *hit_selectors(const struct hit *hit)
{
    return (uint32_t *)((uint8_t *)(hit + 1) + hit->packet_size);
}

static inline void hit_write(struct hit *hit, struct hit_parts parts, int64_t sort_time)
{
    const struct flowid_record *record = parts.record;

    hit->match.record = *record;
    hit->match.vlans.count = 0;
    if (parts.vlans->count)
        hit->match.vlans = *parts.vlans;
    hit->sort_time = sort_time;
    hit->size = (uint32_t)hit_size(parts);
    hit->selector_count = (uint32_t)parts.selector_count;
    hit->packet_size = (uint32_t)flowid_packet_size(parts.packet);
    hit->frame_offset = parts.has_bytes ? (uint32_t)(record->frame.data - record->block.data) : 0;
    hit->block_type = record->block.data ? block_type(record) : 0;
    hit->match.is_block = !parts.selector_count;
    hit->is_fragment = parts.packet->is_fragment;
    hit->has_bytes = parts.has_bytes;
    /* In parts of fixed sizes, which take no call. */
    struct flowid_packet *packet = (struct flowid_packet *)(hit + 1);
    memcpy(packet, parts.packet, offsetof(struct flowid_packet, quoted));
    if (parts.packet->has_quoted)
        packet->quoted = parts.packet->quoted;
    if (parts.packet->layer_count)
        packet->layers[0] = parts.packet->layers[0];
    if (parts.packet->layer_count > 1)
        memcpy(packet->layers, parts.packet->layers, parts.packet->layer_count * sizeof packet->layers[0]);
    for (size_t i = 0; i < parts.selector_count; i++)
        hit_selectors(hit)[i] = parts.selectors[i].selector;
    if (parts.has_bytes && record->block.data)
        memcpy(hit_selectors(hit) + parts.selector_count, record->block.data, record->block.size);
}

/* Points the match at the hit's own copies. Call it once the hit will not move again. */
static inline void hit_attach(struct hit *hit)
{
    const uint8_t *bytes = (const uint8_t *)(hit_selectors(hit) + hit->selector_count);

    hit->match.packet = (const struct flowid_packet *)(hit + 1);
    hit->match.record.block.data = hit->has_bytes ? bytes : NULL;
    hit->match.record.frame.data = hit->has_bytes ? bytes + hit->frame_offset : NULL;
}

#endif
