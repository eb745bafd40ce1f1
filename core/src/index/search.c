/* Looks keys up in each segment of an index, and turns the blocks that have them into ranges. */
#include "index/reader.h"

enum {
    MAX_BUCKET_SIZE = 16 << 20,
    KEYS_TO_SAMPLE = 64,
    FEW_KEYS = 256,
    WORD_BITS = 64,
};

struct search {
    struct index_reader *reader;
    struct segment segment;
    struct buffer bucket; /* the lists of the one last read */
    uint64_t bucket_number;
    uint64_t marks[MAX_SEGMENT_BLOCKS / WORD_BITS + 1]; /* by block, from 1 */
    uint64_t marks_made;
    uint64_t reached; /* the end of the last range */
    bool is_in_fragment;
};

static bool read_segment(struct search *search, uint64_t number)
{
    uint8_t entry[SEGMENT_ENTRY_SIZE];

    if (!pages_read(&search->reader->pages, search->reader->summary.segments_at + number * sizeof entry,
                    entry, sizeof entry))
        return false;
    search->segment = (struct segment){load_le64(entry),
                                       load_le32(entry + 8),
                                       load_le32(entry + 12),
                                       load_le64(entry + 16),
                                       {(int64_t)load_le64(entry + 24), (int64_t)load_le64(entry + 32)}};
    search->bucket_number = UINT64_MAX;
    search->marks_made = 0;
    if (!search->segment.block_count || search->segment.block_count > MAX_SEGMENT_BLOCKS ||
        search->segment.directory_bits > MAX_DIRECTORY_BITS)
        return false;
    memset(search->marks, 0, (search->segment.block_count / WORD_BITS + 1) * sizeof search->marks[0]);
    return true;
}

static bool read_bucket(struct search *search, uint32_t number)
{
    struct page_reader *pages = &search->reader->pages;
    uint8_t ends[2 * sizeof(uint32_t)];

    if (number == search->bucket_number)
        return true;
    if (!pages_read(pages, directory_at(&search->segment) + number * sizeof(uint32_t), ends, sizeof ends))
        return false;
    uint32_t start = load_le32(ends), end = load_le32(ends + sizeof start);
    search->bucket_number = number;
    search->bucket.size = 0;
    return start <= end && end <= search->segment.lists_size && end - start <= MAX_BUCKET_SIZE &&
           buffer_extend(&search->bucket, end - start) &&
           pages_read(pages, lists_at(&search->segment) + start, search->bucket.data, end - start);
}

static bool take_varint(struct cursor *bytes, uint32_t *number)
{
    uint8_t byte = 0x80;

    *number = 0;
    for (unsigned shift = 0; byte & 0x80; shift += 7) {
        if (shift >= 32 || !cursor_u8(bytes, &byte))
            return false;
        *number |= (uint32_t)(byte & 0x7f) << shift;
    }
    return true;
}

static bool mark_blocks_of(struct search *search, uint32_t wanted)
{
    uint32_t bits = search->segment.directory_bits, bucket = bucket_of_key(wanted, bits);
    uint32_t key = first_key_of(bucket, bits), step, count;

    if (!read_bucket(search, bucket))
        return false;
    for (struct cursor lists = cursor_over(buffer_span(&search->bucket)); lists.left;) {
        if (!take_varint(&lists, &step) || !take_varint(&lists, &count))
            return false;
        key += step;
        if (key > wanted)
            break;
        search->is_in_fragment |= key == wanted && count & 1;
        search->marks_made += key == wanted ? count / 2 : 0;
        for (uint32_t left = count / 2, block = 0; left; left--) {
            if (!take_varint(&lists, &step) || step > search->segment.block_count - block)
                return false;
            block += step;
            search->marks[block / WORD_BITS] |= (uint64_t)(key == wanted) << block % WORD_BITS;
        }
    }
    return true;
}

/* Looking up a key costs about as much as scanning a block, and many keys may well be in every block. */
static bool is_scan_quicker(const struct search *search, size_t keys_done, size_t key_count)
{
    uint64_t blocks = search->segment.block_count;

    if (key_count > FEW_KEYS && key_count > 2 * blocks)
        return true;
    return keys_done >= KEYS_TO_SAMPLE && search->marks_made * key_count / keys_done > 2 * blocks;
}

static bool mark_segment(struct search *search, const struct index_query *query)
{
    bool is_in_time = spans_overlap(search->segment.span, query->span);

    if (!mark_blocks_of(search, KEY_METADATA) ||
        (query->wants_statistics && !mark_blocks_of(search, KEY_STATISTICS)) ||
        (query->wants_fragments && !mark_blocks_of(search, KEY_FRAGMENTS)))
        return false;
    search->marks_made = 0;
    for (size_t i = 0; is_in_time && i < query->key_count; i++) {
        if (is_scan_quicker(search, i, query->key_count)) {
            memset(search->marks, 0xff, sizeof search->marks);
            search->is_in_fragment |= (search->reader->summary.flags & INDEX_HAS_FRAGMENTS) != 0;
            break;
        }
        if (!mark_blocks_of(search, (uint32_t)query->keys[i]))
            return false;
    }
    return true;
}

static void add_range(struct buffer *ranges, struct byte_range range)
{
    struct byte_range *last = ranges->size ? (struct byte_range *)(ranges->data + ranges->size) - 1 : NULL;

    /* The last one, which goes to the end, stays apart: only from its start on is damage the capture's own.
     */
    if (last && last->end == range.start && range.end != TO_THE_END)
        last->end = range.end;
    else
        buffer_append(ranges, &range, sizeof range);
}

static bool is_marked(const struct search *search, uint32_t block)
{
    return search->marks[block / WORD_BITS] >> block % WORD_BITS & 1;
}

static bool read_block_entry(struct search *search, uint32_t block, uint8_t entry[BLOCK_ENTRY_SIZE])
{
    return pages_read(&search->reader->pages, search->segment.at + (uint64_t)(block - 1) * BLOCK_ENTRY_SIZE,
                      entry, BLOCK_ENTRY_SIZE);
}

static bool add_marked(struct search *search, struct buffer *ranges)
{
    uint8_t first[BLOCK_ENTRY_SIZE], after[BLOCK_ENTRY_SIZE];

    for (uint32_t block = 1; block <= search->segment.block_count; block++) {
        if (!search->marks[block / WORD_BITS])
            block |= WORD_BITS - 1;
        if (!is_marked(search, block))
            continue;
        if (!read_block_entry(search, block, first))
            return false;
        while (block <= search->segment.block_count && is_marked(search, block))
            block++;
        if (!read_block_entry(search, block, after))
            return false;
        struct byte_range range = {load_le64(first), load_le64(after), (int64_t)load_le64(first + 8), 0};
        if (range.start < search->reached || range.end <= range.start ||
            range.end > search->reader->summary.covered || (!ranges->size && range.start))
            return false;
        search->reached = range.end;
        add_range(ranges, range);
    }
    return true;
}

bool index_search(struct index_reader *reader, const struct index_query *query, struct buffer *ranges,
                  bool *is_in_fragment)
{
    const struct index_summary *summary = &reader->summary;
    struct search search;
    bool is_sound = true;

    search.reader = reader;
    search.bucket = (struct buffer){0};
    search.reached = 0;
    search.is_in_fragment = false;
    for (uint64_t i = 0; i < summary->segment_count && is_sound; i++)
        is_sound = read_segment(&search, i) && mark_segment(&search, query) &&
                   (!ranges || add_marked(&search, ranges));
    buffer_release(&search.bucket);
    *is_in_fragment = search.is_in_fragment;
    if (!is_sound || !ranges)
        return is_sound;
    if (!ranges->size) /* not even the file's header */
        return false;
    if (summary->flags & INDEX_FORBIDS_SKIPPING)
        *(struct byte_range *)ranges->data = (struct byte_range){0, summary->covered, INT64_MIN, 0};
    if (summary->flags & INDEX_FORBIDS_SKIPPING)
        ranges->size = sizeof(struct byte_range);
    if (!(summary->flags & INDEX_OF_COMPRESSED) || summary->flags & INDEX_IS_PARTIAL)
        add_range(ranges, (struct byte_range){summary->covered, TO_THE_END, (int64_t)summary->latest,
                                              summary->frames});
    return !ranges->failed;
}
