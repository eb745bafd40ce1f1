/* Reads one segment of an index: its blocks, and its keys in order. Damage sticks, so a run of reads needs
 * one check. */
#ifndef FLOWID_INDEX_SEGMENT_H
#define FLOWID_INDEX_SEGMENT_H

#include "index/reader.h"

bool segment_read(struct index_reader *reader, uint64_t number, struct segment *segment);

/* Blocks count from 1. The one after the last has only a start. */
struct block_entry segment_block(struct page_reader *pages, const struct segment *segment, uint32_t block);

struct key_cursor {
    struct page_reader *pages;
    const struct segment *segment;
    uint32_t bucket;
    uint64_t bucket_end;
    uint64_t key;        /* UINT64_MAX after the last */
    uint64_t start, end; /* of its postings */
};

/* Moves to the first key that is not less than `key`. Start with all zero but for the pages and the segment.
 */
void key_seek(struct key_cursor *cursor, uint64_t key);
void key_next(struct key_cursor *cursor);

#endif
