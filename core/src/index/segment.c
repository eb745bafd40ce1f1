/* Finds keys through a segment's directory. */
#include "index/segment.h"

bool segment_read(struct index_reader *reader, uint64_t number, struct segment *segment)
{
    uint64_t words[SEGMENT_WORDS];

    pages_read_words(&reader->pages, reader->summary.segments_at + number * sizeof words, words,
                     SEGMENT_WORDS);
    memcpy(segment, words, sizeof words);
    reader->pages.is_damaged |= !segment->block_count || segment->block_count > MAX_SEGMENT_BLOCKS ||
                                segment->bucket_count > UINT32_MAX;
    return !reader->pages.is_damaged;
}

struct block_entry segment_block(struct page_reader *pages, const struct segment *segment, uint32_t block)
{
    uint64_t words[BLOCK_WORDS];

    pages_read_words(pages, segment->blocks_at + (block - 1) * sizeof words, words, BLOCK_WORDS);
    return (struct block_entry){words[0], words[1], (int64_t)words[2], (int64_t)words[3]};
}

/* An entry is  | its first key | where it starts |, and the one after the last has the end. */
static uint64_t directory_word(const struct key_cursor *cursor, uint64_t bucket, size_t word)
{
    uint64_t value;

    pages_read_words(cursor->pages, cursor->segment->directory_at + (2 * bucket + word) * sizeof value,
                     &value, 1);
    return value;
}

static void enter_bucket(struct key_cursor *cursor, uint32_t bucket)
{
    cursor->bucket = bucket;
    cursor->key = directory_word(cursor, bucket, 0);
    cursor->end = directory_word(cursor, bucket, 1);
    cursor->bucket_end = directory_word(cursor, (uint64_t)bucket + 1, 1);
}

/* | the key less the one before | the size of its postings | postings | */
void key_next(struct key_cursor *cursor)
{
    bool is_bucket_over = cursor->end >= cursor->bucket_end;

    if (cursor->pages->is_damaged ||
        (is_bucket_over && cursor->bucket + UINT64_C(1) >= cursor->segment->bucket_count)) {
        cursor->key = UINT64_MAX;
        return;
    }
    if (is_bucket_over)
        enter_bucket(cursor, cursor->bucket + 1);
    cursor->start = cursor->end;
    cursor->key += pages_read_varint(cursor->pages, &cursor->start);
    uint64_t size = pages_read_varint(cursor->pages, &cursor->start);
    cursor->end = cursor->start + (size & UINT32_MAX);
}

void key_seek(struct key_cursor *cursor, uint64_t key)
{
    uint64_t low = 0, count = cursor->segment->bucket_count;

    /* Ascending keys are often in the bucket that is open. */
    bool is_ahead =
        cursor->end && cursor->key <= key && directory_word(cursor, cursor->bucket + UINT64_C(1), 0) > key;
    for (uint64_t high = count; !is_ahead && high - low > 1;) {
        uint64_t middle = (low + high) / 2;
        *(directory_word(cursor, middle, 0) <= key ? &low : &high) = middle;
    }
    if (!is_ahead) {
        enter_bucket(cursor, (uint32_t)low);
        key_next(cursor);
    }
    while (cursor->key < key)
        key_next(cursor);
}
