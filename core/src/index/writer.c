/* Cuts a capture into blocks and segments, and writes each segment as it ends. */
#include "index/writer.h"

#include "index/postings.h"

#include <stdlib.h>

struct index_writer {
    struct page_writer pages;
    struct index_settings settings;
    struct index_summary summary;
    struct time_span span;
    struct buffer segments;
    uint64_t record_count;

    /* The open segment. */
    struct postings *postings;
    struct buffer blocks; /* struct block_entry */
    struct time_span segment_span;
    bool block_is_metadata;
};

struct index_writer *index_writer_open(const char *path, const struct index_settings *settings,
                                       const struct fingerprint *fingerprint, unsigned permissions,
                                       struct flowid_problem *problem)
{
    struct index_writer *writer = calloc(1, sizeof *writer);
    uint8_t version[4];

    if (!writer || !(writer->postings = postings_new(&writer->settings))) {
        free(writer);
        fail_for_memory(problem);
        return NULL;
    }
    /* It tells which flows the capture has, so it is no more open than that. */
    if (!sink_open_replacement(&writer->pages.sink, path, permissions & 0666, problem)) {
        index_writer_close(writer);
        return NULL;
    }
    writer->settings = *settings;
    writer->summary = (struct index_summary){.origin = origin_of(settings),
                                             .capture_size = fingerprint->size,
                                             .capture_modified = (uint64_t)fingerprint->modified,
                                             .capture_head = fingerprint->head,
                                             .capture_tail = fingerprint->tail,
                                             .latest = (uint64_t)INT64_MIN};
    writer->pages.salt = salt_of(&writer->summary);
    writer->span = writer->segment_span = EMPTY_SPAN;
    store32(version, INDEX_VERSION, false);
    pages_write(&writer->pages, INDEX_MAGIC, INDEX_MAGIC_SIZE);
    pages_write(&writer->pages, version, sizeof version);
    return writer;
}

void index_writer_close(struct index_writer *writer)
{
    sink_close(&writer->pages.sink);
    postings_free(writer->postings);
    buffer_release(&writer->segments);
    buffer_release(&writer->blocks);
    free(writer);
}

static uint32_t block_count(const struct index_writer *writer)
{
    return (uint32_t)(writer->blocks.size / sizeof(struct block_entry));
}

static void start_block(struct index_writer *writer)
{
    const struct index_summary *summary = &writer->summary;
    buffer_append(
        &writer->blocks,
        &(struct block_entry){summary->covered, summary->frames, (int64_t)summary->latest, INT64_MAX},
        sizeof(struct block_entry));
}

static bool write_segment(struct index_writer *writer, struct flowid_problem *problem)
{
    struct segment segment = {.blocks_at = writer->pages.position,
                              .block_count = block_count(writer),
                              .first_time = (uint64_t)writer->segment_span.first,
                              .last_time = (uint64_t)writer->segment_span.last};

    start_block(writer);
    if (writer->blocks.failed)
        return fail_for_memory(problem);
    struct block_entry *blocks = (struct block_entry *)writer->blocks.data;
    for (size_t i = (size_t)segment.block_count; i-- > 0;)
        blocks[i].earliest =
            blocks[i].earliest < blocks[i + 1].earliest ? blocks[i].earliest : blocks[i + 1].earliest;
    pages_write_words(&writer->pages, (const uint64_t *)blocks, writer->blocks.size / sizeof(uint64_t));
    bool is_written = postings_write(writer->postings, &writer->pages, &segment);
    buffer_append(&writer->segments, &segment, sizeof segment);
    if (!is_written || writer->segments.failed)
        return fail_for_memory(problem);
    span_include(&writer->span, writer->segment_span);
    writer->segment_span = EMPTY_SPAN;
    writer->summary.segment_count++;
    writer->blocks.size = 0;
    return sink_flush(&writer->pages.sink, problem);
}

/* Returns the record's block. A file's opening records get one of their own, as every search reads them. */
static uint32_t place_record(struct index_writer *writer, const struct hit *hit)
{
    const struct flowid_record *record = &hit->match.record;
    struct index_summary *summary = &writer->summary;
    struct block_entry *blocks = (struct block_entry *)writer->blocks.data;
    bool is_packet = record->frame.link != FLOWID_LINK_NONE;
    int64_t time = record->frame.time;

    if (!block_count(writer) ||
        summary->covered - blocks[block_count(writer) - 1].offset >= INDEX_BLOCK_SIZE ||
        (writer->block_is_metadata && is_packet)) {
        start_block(writer);
        writer->block_is_metadata = !is_packet;
    }
    if (record->kind == FLOWID_RECORD_FRAME && !writer->blocks.failed) {
        struct block_entry *block = (struct block_entry *)writer->blocks.data + block_count(writer) - 1;
        block->earliest = time < block->earliest ? time : block->earliest;
        span_include(&writer->segment_span, (struct time_span){time, time});
        /* Such a frame has the time of the one before, which a reader that skips takes for the latest so far.
         */
        if (time != hit->sort_time && block->offset && (!is_packet || hit->block_type == BLOCK_SIMPLE_PACKET))
            summary->flags |= INDEX_FORBIDS_SKIPPING;
        summary->frames++;
    }
    if (hit->is_fragment)
        summary->flags |= INDEX_HAS_FRAGMENTS;
    else if (hit->has_bytes && record->kind != FLOWID_RECORD_SECTION &&
             record->kind != FLOWID_RECORD_INTERFACE && is_merged(record))
        summary->flags |= INDEX_HAS_SECRETS;
    summary->covered += record->block.size;
    summary->latest = (uint64_t)hit->sort_time;
    return block_count(writer);
}

bool index_writer_add(struct index_writer *writer, const struct hit *const *hits, size_t count,
                      struct flowid_problem *problem)
{
    uint32_t blocks[MATCHED_AT_ONCE];

    /* A segment ends at a fixed count of records, so that the index does not depend on how they were handed
     * over. */
    for (size_t done = 0, step; done < count; done += step, writer->record_count += step) {
        size_t in_run = (size_t)(writer->record_count % MATCHED_AT_ONCE);
        if (!in_run &&
            (postings_are_full(writer->postings) ||
             block_count(writer) + MATCHED_AT_ONCE > MAX_SEGMENT_BLOCKS) &&
            !write_segment(writer, problem))
            return false;
        step = min_size(count - done, MATCHED_AT_ONCE - in_run);
        for (size_t i = 0; i < step; i++)
            blocks[i] = place_record(writer, hits[done + i]);
        if (writer->blocks.failed || !postings_add(writer->postings, hits + done, blocks, step))
            return fail_for_memory(problem);
    }
    return true;
}

bool index_writer_commit(struct index_writer *writer, unsigned flags, const struct flowid_search_stats *stats,
                         uint64_t *size, struct flowid_problem *problem)
{
    struct index_summary *summary = &writer->summary;

    if (block_count(writer) && !write_segment(writer, problem))
        return false;
    summary->flags |= flags;
    summary->undecoded = stats->undecoded;
    summary->unsupported = (uint64_t)stats->unsupported[0].kind << 32 | stats->unsupported[0].number;
    summary->first_time = (uint64_t)writer->span.first;
    summary->last_time = (uint64_t)writer->span.last;
    summary->segments_at = writer->pages.position;
    pages_write_words(&writer->pages, (const uint64_t *)writer->segments.data,
                      writer->segments.size / sizeof(uint64_t));
    pages_write_last(&writer->pages, INDEX_MAGIC, INDEX_VERSION, summary, sizeof *summary);
    *size = writer->pages.position / PAGE_PAYLOAD * PAGE_BYTES;
    return sink_commit(&writer->pages.sink, problem);
}
