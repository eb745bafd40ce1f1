/* Marks the blocks of each segment that may have a match, and turns them into byte ranges. A look-up that
 * would cost more than it could save gives up, and marks them all. */
#include "index/lookup.h"

#include "index/segment.h"

#include <stdlib.h>

enum {
    WORD_BITS = 64,
    /* Costs, in about nanoseconds. */
    PAGE_COST = 1000,
    POSTING_COST = 8,
    BLOCK_COST = 2000, /* of scanning one */
    FREE_COST = 200000,
};

struct lookup {
    struct page_reader *pages;
    struct segment segment;
    struct key_cursor keys;
    size_t word_count;
    uint64_t postings, limit; /* that were read; the cost at which to give up */
    bool is_in_fragment;
};

static uint64_t cost_so_far(const struct lookup *lookup)
{
    return lookup->pages->reads * PAGE_COST + lookup->postings * POSTING_COST;
}

static bool goes_on(const struct lookup *lookup)
{
    return cost_so_far(lookup) < lookup->limit && !lookup->pages->is_damaged;
}

static void mark(struct lookup *lookup, uint64_t *marks, uint64_t block)
{
    lookup->pages->is_damaged |= block > lookup->segment.block_count;
    if (marks && block <= lookup->segment.block_count)
        marks[block / WORD_BITS] |= UINT64_C(1) << block % WORD_BITS;
}

static bool is_marked(const uint64_t *marks, uint64_t block)
{
    return marks[block / WORD_BITS] >> block % WORD_BITS & 1;
}

static uint64_t count_marks(const struct lookup *lookup, const uint64_t *marks)
{
    uint64_t count = 0;

    for (size_t i = 0; i < lookup->word_count; i++)
        count += (uint64_t)__builtin_popcountll(marks[i]);
    return count;
}

/* | 2 x blocks, plus 1 if a fragment has the flow | each block, less the one before | */
static void mark_list(struct lookup *lookup, uint64_t at, uint64_t *marks)
{
    uint64_t head = pages_read_varint(lookup->pages, &at);

    lookup->is_in_fragment |= head & 1;
    lookup->pages->is_damaged |= head / 2 > lookup->segment.block_count;
    for (uint64_t left = marks ? head / 2 : 0, block = 0; left && !lookup->pages->is_damaged;
         left--, lookup->postings++)
        mark(lookup, marks, block += pages_read_varint(lookup->pages, &at));
}

/* A posting is a block or, past the last of those, a place among the lists. False if it gave up. */
static bool mark_keys(struct lookup *lookup, uint64_t low, uint64_t high, uint64_t *marks)
{
    struct key_cursor *keys = &lookup->keys;

    for (key_seek(keys, low); keys->key <= high && keys->key != UINT64_MAX; key_next(keys)) {
        for (uint64_t at = keys->start, posting = 0; at < keys->end; lookup->postings++) {
            if (!goes_on(lookup))
                return false;
            posting += pages_read_varint(lookup->pages, &at);
            if (posting <= lookup->segment.block_count)
                mark(lookup, marks, posting);
            else
                mark_list(lookup, lookup->segment.lists_at + posting - lookup->segment.block_count - 1,
                          marks);
        }
        if (keys->key == high)
            break;
    }
    lookup->postings++;
    return goes_on(lookup);
}

/* Both of a block's times only ever grow, so the blocks of a span are found by halves. */
static void mark_times(struct lookup *lookup, struct time_span times, uint64_t *marks)
{
    uint32_t count = (uint32_t)lookup->segment.block_count, bounds[2] = {1, 1};

    for (size_t end = 0; end < 2; end++) {
        for (uint32_t high = count + 1; bounds[end] < high;) {
            uint32_t middle = (bounds[end] + high) / 2;
            if (end ? segment_block(lookup->pages, &lookup->segment, middle).earliest <= times.last
                    : segment_block(lookup->pages, &lookup->segment, middle + 1).latest < times.first)
                bounds[end] = middle + 1;
            else
                high = middle;
        }
    }
    for (uint32_t block = bounds[0]; block < bounds[1]; block++)
        mark(lookup, marks, block);
}

static bool mark_part(struct lookup *lookup, const struct question_part *whole, uint64_t *marks);

/* Each further part is worth only what it could save of the blocks that are left. */
/* NOLINTNEXTLINE(misc-no-recursion): an expression's depth has a limit */
static bool mark_common(struct lookup *lookup, const struct question_part *whole, uint64_t *marks)
{
    uint64_t *common = calloc(2 * lookup->word_count, sizeof *common), *own = common + lookup->word_count,
             limit = lookup->limit;
    uint64_t left = UINT32_MAX;

    for (const struct question_part *part = whole + 1; common && left && part < whole + whole->size;
         part += part->size) {
        uint64_t worth = cost_so_far(lookup) + left * BLOCK_COST / 2;
        lookup->limit = worth < limit ? worth : limit;
        lookup->postings += lookup->word_count / 8;
        memset(own, 0, lookup->word_count * sizeof *own);
        if (!mark_part(lookup, part, own))
            continue;
        for (size_t i = 0; i < lookup->word_count; i++)
            common[i] = left == UINT32_MAX ? own[i] : common[i] & own[i];
        left = count_marks(lookup, common);
    }
    lookup->limit = limit;
    for (size_t i = 0; common && i < lookup->word_count; i++)
        marks[i] |= common[i];
    free(common);
    return left != UINT32_MAX;
}

/* Adds marks. False if any block may have a match. With NULL marks, it looks only for fragments. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static bool mark_part(struct lookup *lookup, const struct question_part *whole, uint64_t *marks)
{
    switch (whole->kind) {
    case KEYS:
        return mark_keys(lookup, whole->low, whole->high, marks);
    case ALL_OF:
        return marks ? mark_common(lookup, whole, marks) : mark_part(lookup, part_for_fragments(whole), NULL);
    case ANY_OF:
        FOR_EACH_PART (part, whole)
            if (!goes_on(lookup) || !mark_part(lookup, part, marks))
                return false;
        return true;
    case TIMES:
        if (!marks || (whole->times.first <= (int64_t)lookup->segment.first_time &&
                       whole->times.last >= (int64_t)lookup->segment.last_time))
            return false;
        mark_times(lookup, whole->times, marks);
        return true;
    default:
        return false;
    }
}

static bool start_segment(struct lookup *lookup, struct index_reader *reader, uint64_t number)
{
    *lookup = (struct lookup){.pages = &reader->pages, .keys = {&reader->pages, .segment = &lookup->segment}};
    if (!segment_read(reader, number, &lookup->segment))
        return false;
    lookup->word_count = (size_t)lookup->segment.block_count / WORD_BITS + 1;
    lookup->limit = cost_so_far(lookup) + FREE_COST + lookup->segment.block_count * BLOCK_COST / 32;
    return true;
}

static bool is_in_time(const struct lookup *lookup, struct time_span times)
{
    return spans_overlap(
        (struct time_span){(int64_t)lookup->segment.first_time, (int64_t)lookup->segment.last_time}, times);
}

bool index_has_wanted_fragment(struct index_reader *reader, const struct question *question, bool *has_one)
{
    struct lookup lookup;

    *has_one = false;
    for (uint64_t i = 0; !*has_one && i < reader->summary.segment_count && start_segment(&lookup, reader, i);
         i++)
        *has_one = is_in_time(&lookup, span_widened(question->times, FRAGMENT_REACH)) &&
                   (!mark_part(&lookup, whole_question(question), NULL) || lookup.is_in_fragment);
    return !reader->pages.is_damaged;
}

static struct byte_range *last_range(const struct buffer *plan)
{
    return plan->size ? (struct byte_range *)(plan->data + plan->size) - 1 : NULL;
}

static void add_blocks(struct lookup *lookup, uint32_t first, uint32_t end, uint64_t covered,
                       struct buffer *plan)
{
    struct block_entry entry = segment_block(lookup->pages, &lookup->segment, first);
    struct byte_range range = {entry.offset, segment_block(lookup->pages, &lookup->segment, end).offset,
                               entry.latest, entry.frames};
    struct byte_range *last = last_range(plan);

    lookup->pages->is_damaged |= range.end <= range.start || range.end > covered ||
                                 (last ? range.start < last->end : range.start != 0);
    if (last && last->end == range.start)
        last->end = range.end;
    else
        buffer_append(plan, &range, sizeof range);
}

static void plan_segment(struct lookup *lookup, const struct question *question, struct extra_blocks extras,
                         uint64_t covered, struct buffer *plan)
{
    uint32_t count = (uint32_t)lookup->segment.block_count;
    uint64_t *marks = calloc(lookup->word_count, sizeof *marks);
    const bool is_wanted[] = {[BLOCKS_OF_METADATA] = true, extras.statistics, extras.fragments};

    bool is_narrowed =
        marks && (!is_in_time(lookup, question->times) || mark_part(lookup, whole_question(question), marks));
    lookup->limit = UINT64_MAX;
    for (uint32_t i = 0; is_narrowed && i < COUNT_OF(is_wanted); i++)
        if (is_wanted[i])
            mark_keys(lookup, index_key(KEY_BLOCKS, i), index_key(KEY_BLOCKS, i), marks);
    /* Many small reads cost more than a few large ones. */
    if (count >= WORD_BITS && is_narrowed && count_marks(lookup, marks) > count / 2)
        is_narrowed = false;
    if (!is_narrowed)
        add_blocks(lookup, 1, count + 1, covered, plan);
    for (uint32_t block = 1, first; is_narrowed && block <= count && !lookup->pages->is_damaged; block++) {
        if (!marks[block / WORD_BITS])
            block |= WORD_BITS - 1;
        for (first = block; block <= count && is_marked(marks, block);)
            block++;
        if (block > first)
            add_blocks(lookup, first, block, covered, plan);
    }
    free(marks);
}

bool index_plan(struct index_reader *reader, const struct question *question, struct extra_blocks extras,
                struct buffer *plan)
{
    const struct index_summary *summary = &reader->summary;
    struct lookup lookup;

    for (uint64_t i = 0; i < summary->segment_count && start_segment(&lookup, reader, i); i++)
        plan_segment(&lookup, question, extras, summary->covered, plan);
    if (reader->pages.is_damaged || !plan->size) /* not even the file's header */
        return false;
    if (summary->flags & INDEX_FORBIDS_SKIPPING) {
        plan->size = sizeof(struct byte_range);
        last_range(plan)->end = summary->covered;
    }
    /* This one stays apart from the range before it: only from its start on is damage the capture's own. */
    if (!(summary->flags & INDEX_OF_COMPRESSED) || summary->flags & INDEX_IS_PARTIAL)
        buffer_append(
            plan,
            &(struct byte_range){summary->covered, TO_THE_END, (int64_t)summary->latest, summary->frames},
            sizeof(struct byte_range));
    return true;
}
