/* A min-heap of items by time. Every merge of several captures goes through one. */
#ifndef FLOWID_SUPPORT_HEAP_H
#define FLOWID_SUPPORT_HEAP_H

#include "support/buffer.h"

struct heap_entry {
    int64_t time;
    size_t order; /* breaks ties in time */
    void *item;
};

/* Start with all zero, and give it room for all the entries that it will hold at once. */
struct heap {
    struct heap_entry *entries; /* the first is the least */
    size_t count;
};

static inline bool heap_reserve(struct heap *heap, size_t capacity)
{
    heap->entries = resize_array(NULL, capacity, sizeof *heap->entries);
    return heap->entries;
}

static inline bool entry_precedes(struct heap_entry a, struct heap_entry b)
{
    return a.time != b.time ? a.time < b.time : a.order < b.order;
}

/* The least but one, or an entry that follows all. */
static inline struct heap_entry heap_second(const struct heap *heap)
{
    if (heap->count < 2)
        return (struct heap_entry){INT64_MAX, SIZE_MAX, NULL};
    return heap->entries[heap->count > 2 && entry_precedes(heap->entries[2], heap->entries[1]) ? 2 : 1];
}

static inline void heap_push(struct heap *heap, struct heap_entry entry)
{
    size_t at = heap->count++;

    for (; at && entry_precedes(entry, heap->entries[(at - 1) / 2]); at = (at - 1) / 2)
        heap->entries[at] = heap->entries[(at - 1) / 2];
    heap->entries[at] = entry;
}

static inline void heap_replace_top(struct heap *heap, struct heap_entry entry)
{
    struct heap_entry *entries = heap->entries;
    size_t at = 0;

    for (size_t child = 1; child < heap->count; at = child, child = 2 * child + 1) {
        child += child + 1 < heap->count && entry_precedes(entries[child + 1], entries[child]);
        if (!entry_precedes(entries[child], entry))
            break;
        entries[at] = entries[child];
    }
    entries[at] = entry;
}

static inline void heap_pop(struct heap *heap)
{
    heap->count--;
    heap_replace_top(heap, heap->entries[heap->count]);
}

#endif
