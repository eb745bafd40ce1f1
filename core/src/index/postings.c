/* Gathers a segment's flows in a hash table, and sorts their keys at its end. */
#include "index/postings.h"

#include "flow/packet_ids.h"
#include "id/aliases.h"
#include "support/table.h"

#include <stdlib.h>

enum {
    MAX_FLOWS = (1 << 17) - MATCHED_AT_ONCE * 32,
    MAX_SIGHTINGS = 4 << 20,
    MAX_KEYS_OF_A_RECORD = FLOWID_MAX_LAYERS + 1 + 15 + 2, /* its layers, its tags, and its kind */
    BUCKET_SIZE = 256,
    RADIX_BITS = 11,
    MAX_VARINT_SIZE = 10,
    BLOCK_MARK = 1 << 30, /* among the sightings, it starts a block */
};

/* All that decides a layer's keys. A VLAN or a kind of block counts as a flow too, with `rest` 0. */
struct flow_key {
    uint64_t words[4], rest, extras;
};

struct flow {
    struct flow_key key;
    uint32_t last_block, block_count;
    uint32_t size; /* of its list; then where that goes on */
    uint32_t is_in_fragment;
};

struct postings {
    const struct index_settings *settings;
    struct table flows;
    struct buffer sightings;             /* uint32_t: a flow, once for each block that has it */
    struct buffer pairs[KEY_KIND_COUNT]; /* uint64_t: value << 32 | flow */
    struct buffer spare, bytes;
    uint32_t block;

    /* New flows, whose IDs are made together. */
    struct flowid_packet fresh[64];
    uint32_t fresh_flows[64];
    size_t fresh_count;
    struct flowid_packet_id ids[64 * (FLOWID_MAX_ALIASES + 1)];
};

/* One flow of one record. */
struct sighting {
    struct flow_key key;
    const struct flowid_layer *layer; /* or NULL */
    uint32_t hash, record;
};

struct postings *postings_new(const struct index_settings *settings)
{
    struct postings *postings = calloc(1, sizeof *postings);

    if (postings) {
        postings->settings = settings;
        table_init(&postings->flows, sizeof(struct flow_key), sizeof(struct flow));
    }
    return postings;
}

void postings_free(struct postings *postings)
{
    if (!postings)
        return;
    table_release(&postings->flows);
    for (size_t i = 0; i < KEY_KIND_COUNT; i++)
        buffer_release(&postings->pairs[i]);
    buffer_release(&postings->sightings);
    buffer_release(&postings->spare);
    buffer_release(&postings->bytes);
    free(postings);
}

bool postings_are_full(const struct postings *postings)
{
    return postings->flows.count > MAX_FLOWS || postings->sightings.size / sizeof(uint32_t) > MAX_SIGHTINGS;
}

static void add_pair(struct postings *postings, enum key_kind kind, uint32_t value, uint32_t flow)
{
    struct buffer *pairs = &postings->pairs[kind];

    if (!buffer_has_room(pairs, sizeof(uint64_t)))
        return;
    *(uint64_t *)(pairs->data + pairs->size) = (uint64_t)value << 32 | flow;
    pairs->size += sizeof(uint64_t);
}

static void add_fresh_ids(struct postings *postings)
{
    size_t count = flowid_packet_ids(postings->fresh, postings->fresh_count, postings->settings->seed,
                                     FLOWID_ID_ANY, postings->ids);

    for (size_t i = 0; i < count; i++)
        add_pair(postings, KEY_ID, value_of_id(&postings->ids[i].digest),
                 postings->fresh_flows[postings->ids[i].packet]);
    postings->fresh_count = 0;
}

static void add_keys(struct postings *postings, const struct flowid_layer *layer, uint32_t flow)
{
    const struct flowid_tuple *tuple = &layer->tuple;
    int64_t hashes[MAX_FLOW_HASHES];

    add_pair(postings, KEY_PROTO, tuple->proto, flow);
    for (size_t end = 0; end < 2; end++) {
        const uint8_t *address = end ? tuple->dst : tuple->src;
        if (tuple->address_size == FLOWID_IPV4_SIZE)
            add_pair(postings, KEY_IPV4, load_be32(address), flow);
        for (enum key_kind kind = KEY_IPV6_32;
             tuple->address_size == FLOWID_IPV6_SIZE && kind <= KEY_IPV6_128; kind++)
            add_pair(postings, kind, value_of_ipv6(address, kind), flow);
        if (layer->has_id && flowid_proto_has_ports(tuple->proto))
            add_pair(postings, KEY_PORT, end ? tuple->dport : tuple->sport, flow);
    }
    for (size_t i = postings->settings->has_hashes ? flow_hashes(layer, &postings->settings->hash_key, hashes)
                                                   : 0;
         i-- > 0;)
        add_pair(postings, KEY_HASH, (uint32_t)hashes[i], flow);
    postings->fresh[postings->fresh_count].layer_count = 1;
    postings->fresh[postings->fresh_count].layers[0] = *layer;
    postings->fresh_flows[postings->fresh_count++] = flow;
    if (postings->fresh_count == COUNT_OF(postings->fresh))
        add_fresh_ids(postings);
}

/* The two directions are one flow, unless an alias could tell them apart. */
static inline struct flow_key key_of_layer(const struct postings *postings, const struct flowid_layer *layer)
{
    const struct flowid_tuple *tuple = &layer->tuple;
    const struct flowid_extras *extras = &layer->extras;
    uint64_t kind =
        (uint64_t)tuple->proto << 32 | (uint64_t)tuple->address_size << 40 | (uint64_t)layer->has_id << 48;

    if (!may_have_aliases(tuple)) {
        uint64_t src = (uint64_t)load_le32(tuple->src) << 16 | tuple->sport,
                 dst = (uint64_t)load_le32(tuple->dst) << 16 | tuple->dport;
        return (struct flow_key){{src < dst ? src : dst, src < dst ? dst : src},
                                 .rest = kind | UINT64_C(1) << 56};
    }
    struct flow_key key = {
        {load_le64(tuple->src), load_le64(tuple->src + 8), load_le64(tuple->dst), load_le64(tuple->dst + 8)},
        kind | (uint32_t)tuple->sport << 16 | tuple->dport,
        (uint64_t)extras->has_spi << 32 | extras->spi};
    if (extras->has_home_src || extras->has_final_dst)
        key.extras ^= (uint64_t)hash_key(&postings->flows.secret, extras, 32) << 32 |
                      hash_key(&postings->flows.secret, extras->final_dst, 16);
    return key;
}

static struct sighting sighting_of_key(enum key_kind kind, uint32_t value, uint32_t record)
{
    return (struct sighting){.key.words = {kind, value}, .record = record};
}

static size_t list_sightings(const struct postings *postings, const struct hit *hit, uint32_t record,
                             struct sighting *sightings)
{
    const struct flowid_packet *packet = hit->match.packet;
    size_t count = 0;

    for (size_t i = 0; i < (size_t)packet->layer_count + packet->has_quoted; i++) {
        const struct flowid_layer *layer = i < packet->layer_count ? &packet->layers[i] : &packet->quoted;
        sightings[count++] = (struct sighting){key_of_layer(postings, layer), layer, 0, record};
    }
    for (size_t i = 0; i < hit->match.vlans.count; i++)
        sightings[count++] = sighting_of_key(KEY_VLAN, hit->match.vlans.ids[i], record);
    if (hit->is_fragment)
        sightings[count++] = sighting_of_key(KEY_BLOCKS, BLOCKS_OF_FRAGMENTS, record);
    else if (hit->has_bytes)
        sightings[count++] = sighting_of_key(
            KEY_BLOCKS, is_merged(&hit->match.record) ? BLOCKS_OF_METADATA : BLOCKS_OF_STATISTICS, record);
    return count;
}

static size_t varint_size(uint64_t number)
{
    return (size_t)(70 - __builtin_clzll(number | 1)) / 7;
}

static bool file_sightings(struct postings *postings, struct sighting *sightings, size_t count,
                           const struct hit *const *hits, const uint32_t *blocks)
{
    struct table *flows = &postings->flows;

    if (!buffer_reserve(&postings->sightings, 2 * count * sizeof(uint32_t)))
        return false;
    uint32_t *next = (uint32_t *)(postings->sightings.data + postings->sightings.size);
    for (size_t i = 0; i < count; i++) {
        sightings[i].hash = hash_key(&flows->secret, &sightings[i].key, sizeof sightings[i].key);
        table_prefetch_slot(flows, sightings[i].hash);
    }
    for (size_t i = 0; i < count; i++)
        table_prefetch_record(flows, sightings[i].hash);
    for (const struct sighting *one = sightings; one < sightings + count; one++) {
        struct flow *flow = table_find_hashed(flows, &one->key, sizeof one->key, one->hash);
        uint32_t block = blocks[one->record];
        if (!flow && one->layer)
            add_keys(postings, one->layer, (uint32_t)flows->count);
        else if (!flow)
            add_pair(postings, (enum key_kind)one->key.words[0], (uint32_t)one->key.words[1],
                     (uint32_t)flows->count);
        if (!flow && !(flow = table_insert(flows, &one->key, one->hash)))
            return false;
        flow->is_in_fragment |= hits[one->record]->is_fragment;
        if (block != postings->block)
            *next++ = BLOCK_MARK | (postings->block = block);
        if (flow->last_block == block)
            continue;
        flow->size += (uint32_t)varint_size(block - flow->last_block);
        flow->block_count++;
        flow->last_block = block;
        *next++ = (uint32_t)(flow - (struct flow *)flows->records);
    }
    postings->sightings.size = (size_t)((uint8_t *)next - postings->sightings.data);
    return true;
}

bool postings_add(struct postings *postings, const struct hit *const *hits, const uint32_t *blocks,
                  size_t count)
{
    struct sighting sightings[64 + MAX_KEYS_OF_A_RECORD];

    for (uint32_t record = 0; record < count;) {
        size_t listed = 0;
        for (; record < count && listed < 64; record++)
            listed += list_sightings(postings, hits[record], record, sightings + listed);
        if (!file_sightings(postings, sightings, listed, hits, blocks))
            return false;
    }
    return true;
}

/* ---- Writing ---- */

static uint8_t *put_varint(uint8_t *at, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *at++ = (uint8_t)(number | 0x80);
    *at = (uint8_t)number;
    return at + 1;
}

/* Where a flow's list goes on. These are small, so that all of them stay in the cache. */
struct list_end {
    uint32_t at, last_block;
};

/* Leaves each flow's posting in its `size`: its one block, or its list's place after the last block. */
static bool write_lists(struct postings *postings, struct page_writer *pages, uint32_t block_count)
{
    struct flow *flows = (struct flow *)postings->flows.records;
    struct list_end *ends = resize_array(NULL, postings->flows.count, sizeof *ends);
    struct buffer *lists = &postings->bytes;

    lists->size = 0;
    for (size_t i = 0;
         ends && i < postings->flows.count && buffer_reserve(lists, flows[i].size + MAX_VARINT_SIZE); i++) {
        bool has_list = flows[i].block_count > 1 || flows[i].is_in_fragment;
        uint32_t start = (uint32_t)lists->size;
        ends[i] = (struct list_end){0};
        if (has_list) {
            ends[i].at = (uint32_t)(put_varint(lists->data + start,
                                               2 * flows[i].block_count + flows[i].is_in_fragment) -
                                    lists->data);
            lists->size = ends[i].at + flows[i].size;
        }
        flows[i].size = has_list ? block_count + 1 + start : flows[i].last_block;
    }
    const uint32_t *sightings = (const uint32_t *)postings->sightings.data;
    bool has_room = ends && !lists->failed;
    for (size_t i = 0, block = 0; has_room && i < postings->sightings.size / sizeof *sightings; i++) {
        if (sightings[i] & BLOCK_MARK) {
            block = sightings[i] - BLOCK_MARK;
        } else if (ends[sightings[i]].at) {
            struct list_end *end = &ends[sightings[i]];
            *end = (struct list_end){
                (uint32_t)(put_varint(lists->data + end->at, block - end->last_block) - lists->data),
                (uint32_t)block};
        }
    }
    free(ends);
    if (has_room)
        pages_write(pages, lists->data, lists->size);
    return has_room;
}

static void swap(struct buffer *a, struct buffer *b)
{
    struct buffer spare = *a;

    *a = *b;
    *b = spare;
}

/* Flows are numbered as they appear, so those in one block and those with lists each ascend already. After
 * the two are parted, a stable sort by value alone orders the postings too. */
static void sort_pairs(const struct postings *postings, struct buffer *pairs, struct buffer *spare,
                       uint32_t block_count)
{
    const struct flow *flows = (const struct flow *)postings->flows.records;
    size_t count = pairs->size / sizeof(uint64_t), singles = 0, listed = 0;
    uint64_t *own = (uint64_t *)pairs->data, *other = (uint64_t *)spare->data, all_bits = 0;

    for (size_t i = 0; i < count; i++) {
        uint32_t posting = flows[(uint32_t)own[i]].size;
        all_bits |= own[i];
        uint64_t pair = (own[i] & ~(uint64_t)UINT32_MAX) | posting;
        *(posting <= block_count ? &own[singles++] : &other[listed++]) = pair;
    }
    memcpy(own + singles, other, listed * sizeof *own);
    for (unsigned shift = 32; shift < 64 && all_bits >> shift; shift += RADIX_BITS) {
        const uint64_t *from = (const uint64_t *)pairs->data;
        uint64_t *to = (uint64_t *)spare->data;
        uint32_t starts[(1 << RADIX_BITS) + 1] = {0};
        for (size_t i = 0; i < count; i++)
            starts[(from[i] >> shift) % (1 << RADIX_BITS) + 1]++;
        for (size_t digit = 1; digit < COUNT_OF(starts); digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < count; i++)
            to[starts[(from[i] >> shift) % (1 << RADIX_BITS)]++] = from[i];
        swap(pairs, spare);
        pairs->size = count * sizeof(uint64_t);
    }
    spare->size = 0;
}

struct key_writer {
    struct buffer *bytes, directory;
    uint64_t start, last_key, key_count;
    size_t bucket_start;
};

/* Returns how many of the pairs it took. */
static size_t put_key(struct key_writer *writer, enum key_kind kind, const uint64_t *pairs, size_t left)
{
    uint64_t key = index_key(kind, (uint32_t)(pairs[0] >> 32));
    struct buffer *bytes = writer->bytes;
    size_t count = 0, size = 0;

    for (uint32_t last = 0; count < left && pairs[count] >> 32 == pairs[0] >> 32;
         last = (uint32_t)pairs[count++])
        size += (uint32_t)pairs[count] != last ? varint_size((uint32_t)pairs[count] - last) : 0;
    if (!writer->key_count++ || bytes->size - writer->bucket_start >= BUCKET_SIZE) {
        buffer_append(&writer->directory, (uint64_t[]){key, writer->start + bytes->size}, 2 * sizeof key);
        writer->bucket_start = bytes->size;
        writer->last_key = key;
    }
    if (!buffer_has_room(bytes, size + 2 * MAX_VARINT_SIZE))
        return left;
    uint8_t *at = put_varint(put_varint(bytes->data + bytes->size, key - writer->last_key), size);
    for (size_t i = 0, last = 0; i < count; last = (uint32_t)pairs[i++])
        at = (uint32_t)pairs[i] != last ? put_varint(at, (uint32_t)pairs[i] - last) : at;
    bytes->size = (size_t)(at - bytes->data);
    writer->last_key = key;
    return count;
}

bool postings_write(struct postings *postings, struct page_writer *pages, struct segment *segment)
{
    add_fresh_ids(postings);
    segment->lists_at = pages->position;
    bool is_sound = write_lists(postings, pages, (uint32_t)segment->block_count);
    struct key_writer writer = {&postings->bytes, .start = pages->position};

    postings->bytes.size = 0;
    for (enum key_kind kind = 0; is_sound && kind < KEY_KIND_COUNT; kind++) {
        struct buffer *pairs = &postings->pairs[kind];
        size_t count = pairs->size / sizeof(uint64_t);
        if (!(is_sound = !pairs->failed && buffer_reserve(&postings->spare, pairs->size)) || !count)
            continue;
        sort_pairs(postings, pairs, &postings->spare, (uint32_t)segment->block_count);
        for (size_t at = 0; at < count;)
            at += put_key(&writer, kind, (const uint64_t *)pairs->data + at, count - at);
        pairs->size = 0;
    }
    segment->key_count = writer.key_count;
    segment->bucket_count = writer.directory.size / (2 * sizeof(uint64_t));
    buffer_append(&writer.directory, (uint64_t[]){UINT64_MAX, writer.start + postings->bytes.size},
                  2 * sizeof(uint64_t));
    pages_write(pages, postings->bytes.data, postings->bytes.size);
    segment->directory_at = pages->position;
    pages_write_words(pages, (const uint64_t *)writer.directory.data,
                      writer.directory.size / sizeof(uint64_t));
    is_sound &= !writer.directory.failed && !postings->bytes.failed;
    buffer_release(&writer.directory);
    table_clear(&postings->flows);
    postings->sightings.size = postings->block = 0;
    return is_sound;
}
