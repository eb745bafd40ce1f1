/* A Bloom filter of an index's keys, which tells that a capture cannot have a match. All the bits of a key
 * are in one block of 64 bytes, so that a test reads one page. Addresses and ports are also filed by their
 * leading bytes, which serves nets and ranges. */
#ifndef FLOWID_INDEX_BLOOM_H
#define FLOWID_INDEX_BLOOM_H

#include "index/question.h"
#include "index/reader.h"

enum {
    BLOOM_BLOCK_SIZE = 64
};

/* Appends the filter. Nothing is appended for a capture with so many keys that opening its index costs
 * nothing beside its size. False if the index is damaged, or there is no memory. */
bool bloom_make(struct index_reader *reader, struct buffer *out);

struct bloom {
    struct page_reader *pages;
    uint64_t at, block_count; /* with no blocks, it rules nothing out */
    struct time_span times;   /* of the capture */
};

/* With `of_fragments`, it asks what index_has_wanted_fragment() does. */
bool bloom_may_hold(const struct bloom *bloom, const struct question_part *whole, bool of_fragments);

#endif
