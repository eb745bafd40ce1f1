/* Sorted spans, searched by halves, since NTP or IKE can have one tuple in a log a million times. */
#include "flow/timeline.h"

#include <stdlib.h>

struct timeline_list {
    size_t count, capacity;
    struct flowid_log_time *by_own; /* once sealed; NULL if there was no memory for it */
    struct timeline_entry entries[];
};

bool timeline_add(struct timeline *timeline, const struct flowid_log_time *time, uint32_t owner)
{
    struct timeline_list *list = timeline->list;

    timeline->has_untimed |= !time;
    if (!time || (timeline->has_time && owner == timeline->only.owner &&
                  memcmp(time, &timeline->only.time, sizeof *time) == 0))
        return true;
    if (!timeline->has_time) {
        timeline->only = (struct timeline_entry){*time, owner, 0};
        return timeline->has_time = true;
    }
    if (!list || list->count == list->capacity) {
        size_t capacity = list ? 2 * list->capacity : 4;
        list =
            capacity <= UINT32_MAX ? realloc(list, sizeof *list + capacity * sizeof list->entries[0]) : NULL;
        if (!list)
            return false;
        if (!timeline->list) {
            list->count = 1;
            list->by_own = NULL;
            list->entries[0] = timeline->only;
        }
        list->capacity = capacity;
        timeline->list = list;
    }
    list->entries[list->count++] = (struct timeline_entry){*time, owner, 0};
    return true;
}

const struct timeline_entry *timeline_at_index(const struct timeline *timeline, size_t index)
{
    if (timeline->list)
        return index < timeline->list->count ? &timeline->list->entries[index] : NULL;
    return timeline->has_time && !index ? &timeline->only : NULL;
}

void timeline_release(struct timeline *timeline)
{
    if (timeline->list)
        free(timeline->list->by_own);
    free(timeline->list);
}

static int by_first(const void *left, const void *right)
{
    const struct timeline_entry *a = left, *b = right;
    return (a->time.first > b->time.first) - (a->time.first < b->time.first);
}

static int by_own_microsecond(const void *left, const void *right)
{
    int64_t a = ((const struct flowid_log_time *)left)->own / 1000,
            b = ((const struct flowid_log_time *)right)->own / 1000;
    return (a > b) - (a < b);
}

void timeline_seal(struct timeline *timeline)
{
    struct timeline_list *list = timeline->list;

    if (!list || list->by_own)
        return;
    qsort(list->entries, list->count, sizeof list->entries[0], by_first);
    list->by_own = resize_array(NULL, list->count, sizeof *list->by_own);
    for (uint32_t i = 0, furthest = 0; i < list->count; i++) {
        furthest = list->entries[i].time.last >= list->entries[furthest].time.last ? i : furthest;
        list->entries[i].furthest = furthest;
        if (list->by_own)
            list->by_own[i] = list->entries[i].time;
    }
    if (list->by_own)
        qsort(list->by_own, list->count, sizeof *list->by_own, by_own_microsecond);
}

static uint64_t distance_to(const struct flowid_log_time *span, int64_t time)
{
    return time < span->first  ? (uint64_t)span->first - (uint64_t)time
           : time > span->last ? (uint64_t)time - (uint64_t)span->last
                               : 0;
}

static size_t count_begun(const struct timeline_list *list, int64_t time)
{
    size_t begun = 0;

    for (size_t high = list ? list->count : 0; begun < high;) {
        size_t middle = (begun + high) / 2;
        if (list->entries[middle].time.first <= time)
            begun = middle + 1;
        else
            high = middle;
    }
    return begun;
}

const struct timeline_entry *timeline_overlapping(const struct timeline *timeline, struct time_span span,
                                                  size_t *at)
{
    const struct timeline_entry *entries = timeline->list ? timeline->list->entries : &timeline->only;

    if (*at == SIZE_MAX)
        *at = timeline->list ? count_begun(timeline->list, span.last)
                             : timeline->has_time && entries->time.first <= span.last;
    while (*at && entries[entries[*at - 1].furthest].time.last >= span.first)
        if (entries[--*at].time.last >= span.first)
            return &entries[*at];
    return NULL;
}

const struct flowid_log_time *timeline_nearest(const struct timeline *timeline, int64_t time,
                                               uint64_t *distance)
{
    const struct timeline_list *list = timeline->list;
    const struct flowid_log_time *nearest = &timeline->only.time;
    size_t begun = count_begun(list, time);

    if (!timeline->has_time)
        return NULL;
    if (begun)
        nearest = &list->entries[list->entries[begun - 1].furthest].time;
    if (list && begun < list->count &&
        (!begun || distance_to(&list->entries[begun].time, time) < distance_to(nearest, time)))
        nearest = &list->entries[begun].time;
    *distance = distance_to(nearest, time);
    return nearest;
}

const struct flowid_log_time *timeline_at(const struct timeline *timeline, int64_t time)
{
    const struct timeline_list *list = timeline->list;
    struct flowid_log_time wanted = {.own = time};

    if (list && list->by_own)
        return bsearch(&wanted, list->by_own, list->count, sizeof wanted, by_own_microsecond);
    return timeline->has_time && by_own_microsecond(&wanted, &timeline->only.time) == 0 ? &timeline->only.time
                                                                                        : NULL;
}
