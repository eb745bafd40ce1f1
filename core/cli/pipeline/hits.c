/* A heap of copied records. */
#include "pipeline/hits.h"

#include "cli.h"

static bool goes_before(const struct hit *a, const struct hit *b)
{
    return rank_precedes(a->rank, b->rank) || (!rank_precedes(b->rank, a->rank) && a->arrival < b->arrival);
}

void hits_add(struct hits *hits, const struct flowid_record *record, struct rank rank, bool is_fragment)
{
    struct hit *hit = allocated(malloc(sizeof *hit + record->block.size));
    size_t at = hits->heap.size / sizeof(struct hit *);

    *hit = (struct hit){rank, hits->arrivals++, is_fragment, *record};
    hit->record.block.data = memcpy(hit->bytes, record->block.data, record->block.size);
    hit->record.frame.data = hit->bytes + (record->frame.data - record->block.data);
    hits->bytes += sizeof *hit + record->block.size;

    allocated(buffer_extend(&hits->heap, sizeof(struct hit *)));
    struct hit **heap = (struct hit **)hits->heap.data;
    for (; at && goes_before(hit, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = hit;
}

struct hit *hits_take(struct hits *hits, struct rank horizon)
{
    struct hit **heap = (struct hit **)hits->heap.data;

    if (!hits->heap.size || rank_precedes(horizon, heap[0]->rank))
        return NULL;
    hits->heap.size -= sizeof(struct hit *);
    size_t count = hits->heap.size / sizeof(struct hit *), at = 0;
    struct hit *first = heap[0], *last = heap[count];
    for (size_t child = 1; child < count; at = child, child = 2 * child + 1) {
        child += child + 1 < count && goes_before(heap[child + 1], heap[child]);
        if (!goes_before(heap[child], last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    hits->bytes -= sizeof *first + first->record.block.size;
    return first;
}
