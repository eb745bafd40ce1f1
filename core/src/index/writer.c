/* Cuts a capture into blocks, and writes each segment's keys, sorted, with the blocks that have them. */
#include "index/writer.h"

#include "flow/packet_ids.h"
#include "index/pages.h"

#include <stdlib.h>

enum {
    SEGMENT_PAIRS = 1 << 20,
    PAIRS_PER_BUCKET = 64,
    RADIX_BITS = 11,
    MAX_VARINT_SIZE = 5,
};

struct index_writer {
    struct page_writer pages;
    struct index_summary summary;
    struct index_settings settings;
    struct time_span span;
    struct buffer segments; /* their entries, as they will be stored */
    struct flowid_packet_id ids[MATCHED_AT_ONCE * FLOWID_MAX_PACKET_IDS];

    /* The open segment. */
    struct buffer pairs, spare; /* uint64_t: key << 32 | block */
    struct buffer block_table;
    struct time_span segment_span;
    uint32_t block_count;
    uint64_t block_start;
    bool block_is_metadata;
};

static void append_le(struct buffer *buffer, uint64_t number, size_t size)
{
    uint8_t bytes[sizeof number];

    store64(bytes, number, false);
    buffer_append(buffer, bytes, size);
}

struct index_writer *index_writer_open(const char *path, const struct index_settings *settings,
                                       const struct fingerprint *fingerprint, unsigned permissions,
                                       struct flowid_problem *problem)
{
    struct index_writer *writer = calloc(1, sizeof *writer);
    uint8_t version[4];

    if (!writer) {
        fail_for_memory(problem);
        return NULL;
    }
    /* It tells which flows the capture has, so it is no more open than that. */
    if (!sink_open_replacement(&writer->pages.sink, path, permissions & 0666, problem)) {
        index_writer_close(writer);
        return NULL;
    }
    writer->summary = (struct index_summary){.decoder_version = DECODER_VERSION,
                                             .flags = settings->has_hashes ? INDEX_HAS_HASHES : 0,
                                             .seed = settings->seed,
                                             .hash_key_digest = hash_key_digest(&settings->hash_key),
                                             .ports_digest = settings->ports_digest,
                                             .capture_size = fingerprint->size,
                                             .capture_modified = (uint64_t)fingerprint->modified,
                                             .capture_head = fingerprint->head,
                                             .capture_tail = fingerprint->tail,
                                             .latest = (uint64_t)INT64_MIN};
    writer->settings = *settings;
    writer->span = writer->segment_span = EMPTY_SPAN;
    store32(version, INDEX_VERSION, false);
    pages_write(&writer->pages, INDEX_MAGIC, INDEX_MAGIC_SIZE);
    pages_write(&writer->pages, version, sizeof version);
    return writer;
}

void index_writer_close(struct index_writer *writer)
{
    sink_close(&writer->pages.sink);
    buffer_release(&writer->segments);
    buffer_release(&writer->pairs);
    buffer_release(&writer->spare);
    buffer_release(&writer->block_table);
    free(writer);
}

/* By key alone. It is stable, so each key's blocks stay in the order that they came in. */
static void sort_pairs(struct buffer *pairs, struct buffer *spare)
{
    size_t count = pairs->size / sizeof(uint64_t);

    for (unsigned shift = 32; shift < 64; shift += RADIX_BITS) {
        const uint64_t *from = (const uint64_t *)pairs->data;
        uint64_t *to = (uint64_t *)spare->data;
        uint32_t starts[(1 << RADIX_BITS) + 1] = {0};
        for (size_t i = 0; i < count; i++)
            starts[(from[i] >> shift) % (1 << RADIX_BITS) + 1]++;
        for (size_t digit = 1; digit < COUNT_OF(starts); digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < count; i++)
            to[starts[(from[i] >> shift) % (1 << RADIX_BITS)]++] = from[i];
        struct buffer sorted = *spare;
        *spare = *pairs;
        *pairs = sorted;
        pairs->size = count * sizeof(uint64_t);
    }
    spare->size = 0;
}

static uint8_t *put_varint(uint8_t *at, uint32_t number)
{
    for (; number >= 0x80; number >>= 7)
        *at++ = (uint8_t)(number | 0x80);
    *at = (uint8_t)number;
    return at + 1;
}

/* | key, from the last (varint) | 2 x blocks + whether a fragment has it (varint) | blocks, each from the
 * last | Returns how many of the pairs it took. */
static size_t put_list(struct buffer *lists, uint64_t *pairs, size_t left, uint32_t last_key)
{
    uint32_t key = (uint32_t)(pairs[0] >> 32), count = 0, last = IN_A_FRAGMENT;
    bool is_in_fragment = false;
    size_t taken = 0;

    for (; taken < left && pairs[taken] >> 32 == key; taken++) {
        uint32_t block = (uint32_t)pairs[taken];
        is_in_fragment |= block == IN_A_FRAGMENT;
        if (block > last) {
            pairs[count++] = block - last;
            last = block;
        }
    }
    if (!buffer_reserve(lists, ((size_t)count + 2) * MAX_VARINT_SIZE))
        return taken;
    uint8_t *at =
        put_varint(put_varint(lists->data + lists->size, key - last_key), 2 * count + is_in_fragment);
    for (size_t i = 0; i < count; i++)
        at = put_varint(at, (uint32_t)pairs[i]);
    lists->size = (size_t)(at - lists->data);
    return taken;
}

static void add_block_entry(struct index_writer *writer, uint64_t offset)
{
    append_le(&writer->block_table, offset, sizeof offset);
    append_le(&writer->block_table, writer->summary.latest, sizeof offset);
}

static bool write_segment(struct index_writer *writer, struct flowid_problem *problem)
{
    struct buffer *table = &writer->block_table, *lists = &writer->spare;
    size_t count = writer->pairs.size / sizeof(uint64_t), at = 0;
    uint32_t bits = 0;

    if (writer->pairs.failed || !buffer_reserve(&writer->spare, writer->pairs.size))
        return fail_for_memory(problem);
    sort_pairs(&writer->pairs, &writer->spare);
    while (bits < MAX_DIRECTORY_BITS && count >> bits > PAIRS_PER_BUCKET)
        bits++;
    add_block_entry(writer, writer->summary.covered);
    uint64_t *pairs = (uint64_t *)writer->pairs.data;
    for (uint32_t bucket = 0; bucket < UINT32_C(1) << bits; bucket++) {
        append_le(table, lists->size, sizeof(uint32_t));
        for (uint32_t last_key = first_key_of(bucket, bits), key;
             at < count && bucket_of_key(key = (uint32_t)(pairs[at] >> 32), bits) == bucket; last_key = key)
            at += put_list(lists, pairs + at, count - at, last_key);
    }
    append_le(table, lists->size, sizeof(uint32_t));

    const uint64_t entry[] = {writer->pages.position, writer->block_count | (uint64_t)bits << 32, lists->size,
                              (uint64_t)writer->segment_span.first, (uint64_t)writer->segment_span.last};
    for (size_t i = 0; i < COUNT_OF(entry); i++)
        append_le(&writer->segments, entry[i], sizeof entry[i]);
    if (table->failed || lists->failed || writer->segments.failed)
        return fail_for_memory(problem);
    pages_write(&writer->pages, table->data, table->size);
    pages_write(&writer->pages, lists->data, lists->size);

    span_include(&writer->span, writer->segment_span);
    writer->segment_span = EMPTY_SPAN;
    writer->summary.segment_count++;
    writer->pairs.size = table->size = lists->size = 0;
    writer->block_count = 0;
    return sink_flush(&writer->pages.sink, problem);
}

/* Returns the record's block. A file's opening records get one of their own, as every search reads them. */
static uint32_t place_record(struct index_writer *writer, const struct hit *hit)
{
    const struct flowid_record *record = &hit->match.record;
    int64_t latest = hit->sort_time;
    struct index_summary *summary = &writer->summary;
    bool is_packet = record->frame.link != FLOWID_LINK_NONE;

    if (!writer->block_count || summary->covered - writer->block_start >= INDEX_BLOCK_SIZE ||
        (writer->block_is_metadata && is_packet)) {
        add_block_entry(writer, summary->covered);
        writer->block_count++;
        writer->block_start = summary->covered;
        writer->block_is_metadata = !is_packet;
    }
    summary->covered += record->block.size;
    summary->frames += record->kind == FLOWID_RECORD_FRAME;
    summary->latest = (uint64_t)latest;
    /* Such a packet has the time of the one before, which a reader that skips takes for the latest so far. */
    if (is_packet && record->frame.time != latest && hit->block_type == BLOCK_SIMPLE_PACKET)
        summary->flags |= INDEX_FORBIDS_SKIPPING;
    if (is_packet)
        span_include(&writer->segment_span, (struct time_span){record->frame.time, record->frame.time});
    return writer->block_count;
}

static uint32_t key_of_metadata(const struct flowid_record *record)
{
    uint32_t type = block_type(record);
    bool is_merged = record->kind != FLOWID_RECORD_OTHER || type == BLOCK_NAMES || type == BLOCK_SECRETS;
    return is_merged ? KEY_METADATA : KEY_STATISTICS;
}

static void add_pair(struct index_writer *writer, uint32_t key, uint32_t block)
{
    *(uint64_t *)(writer->pairs.data + writer->pairs.size) = (uint64_t)key << 32 | block;
    writer->pairs.size += sizeof(uint64_t);
}

bool index_writer_add(struct index_writer *writer, const struct hit *const *hits, size_t count,
                      struct flowid_problem *problem)
{
    const struct flowid_packet *packets[MATCHED_AT_ONCE];
    uint32_t blocks[MATCHED_AT_ONCE];
    int64_t hashes[MAX_FLOW_HASHES];

    if ((writer->pairs.size / sizeof(uint64_t) > SEGMENT_PAIRS ||
         writer->block_count + count >= MAX_SEGMENT_BLOCKS) &&
        !write_segment(writer, problem))
        return false;
    if (!buffer_reserve(&writer->pairs, count * (MAX_HITS_OF_A_PACKET + 2) * sizeof(uint64_t)))
        return fail_for_memory(problem);
    for (size_t i = 0; i < count; i++) {
        const struct flowid_record *record = &hits[i]->match.record;
        packets[i] = hits[i]->match.packet;
        blocks[i] = place_record(writer, hits[i]);
        if (hits[i]->has_bytes && is_metadata(record))
            add_pair(writer, key_of_metadata(record), blocks[i]);
        if (hits[i]->is_fragment) {
            add_pair(writer, KEY_FRAGMENTS, blocks[i]);
            writer->summary.flags |= INDEX_HAS_FRAGMENTS;
            blocks[i] = IN_A_FRAGMENT;
        }
        for (size_t layer = 0; writer->settings.has_hashes && layer < packets[i]->layer_count; layer++)
            for (size_t n = flow_hashes(&packets[i]->layers[layer], &writer->settings.hash_key, hashes);
                 n-- > 0;)
                add_pair(writer, key_of_hash(hashes[n]), blocks[i]);
    }
    size_t id_count = packet_ids_of(packets, count, writer->settings.seed, FLOWID_ID_ANY, writer->ids);
    for (const struct flowid_packet_id *id = writer->ids; id < writer->ids + id_count; id++)
        add_pair(writer, key_of_id(&id->digest), blocks[id->packet]);
    return true;
}

bool index_writer_commit(struct index_writer *writer, unsigned flags, const struct flowid_search_stats *stats,
                         uint64_t *size, struct flowid_problem *problem)
{
    struct index_summary *summary = &writer->summary;
    uint64_t words[SUMMARY_WORDS];

    if (writer->block_count && !write_segment(writer, problem))
        return false;
    summary->flags |= flags;
    summary->undecoded = stats->undecoded;
    summary->obstacle_kind = stats->unsupported[0].kind;
    summary->obstacle_number = stats->unsupported[0].number;
    summary->first_time = (uint64_t)writer->span.first;
    summary->last_time = (uint64_t)writer->span.last;
    summary->segments_at = writer->pages.position;
    pages_write(&writer->pages, writer->segments.data, writer->segments.size);
    pages_finish(&writer->pages);

    writer->segments.size = 0;
    buffer_append(&writer->segments, INDEX_MAGIC, INDEX_MAGIC_SIZE);
    append_le(&writer->segments, INDEX_VERSION, sizeof(uint64_t));
    memcpy(words, summary, sizeof words);
    for (size_t i = 0; i < SUMMARY_WORDS; i++)
        append_le(&writer->segments, words[i], sizeof words[i]);
    if (writer->segments.failed)
        return fail_for_memory(problem);
    pages_write(&writer->pages, writer->segments.data, writer->segments.size);
    pages_finish(&writer->pages);
    *size = writer->pages.position / PAGE_PAYLOAD * PAGE_BYTES;
    return sink_commit(&writer->pages.sink, problem);
}
