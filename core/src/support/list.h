/* A doubly linked list whose links are the first member of its items. An empty one is all zero. */
#ifndef FLOWID_SUPPORT_LIST_H
#define FLOWID_SUPPORT_LIST_H

#include <stddef.h>

struct list_link {
    struct list_link *previous, *next;
    struct list *list;
};

struct list {
    struct list_link *first, *last;
    size_t count;
};

static inline void list_append(struct list *list, struct list_link *link)
{
    *link = (struct list_link){list->last, NULL, list};
    *(list->last ? &list->last->next : &list->first) = link;
    list->last = link;
    list->count++;
}

static inline void list_remove(struct list_link *link)
{
    struct list *list = link->list;

    *(link->previous ? &link->previous->next : &list->first) = link->next;
    *(link->next ? &link->next->previous : &list->last) = link->previous;
    list->count--;
}

static inline void *list_after(const void *item)
{
    return item ? ((const struct list_link *)item)->next : NULL;
}

/* The body may remove `item`. */
#define LIST_FOR_EACH(item, list)                                                                            \
    for (void *following = list_after((item) = (void *)(list)->first); (item);                               \
         following = list_after((item) = following))

#endif
