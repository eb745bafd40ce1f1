/* Gives fragments their datagrams' flows, and then matches them. That depends on what came before, so it is
 * done last, in the merged order. A fragment that precedes its first waits for it, and all that follows
 * waits too. */
#ifndef FLOWID_SEARCH_FRAGMENT_QUEUE_H
#define FLOWID_SEARCH_FRAGMENT_QUEUE_H

#include "scan/task.h"

struct fragment_queue {
    const struct scan_options *options;
    struct flowid_search_stats *stats;
    struct flowid_decoder *decoder;
    struct query_matcher *matcher;
    struct held *oldest, *newest;
    struct held *lent; /* those that the caller may still hold */
    size_t size;
    uint64_t patience; /* how long a fragment may wait at most; 0 for as long as its datagram lives */
    bool has_failed;   /* for want of memory */
};

/* False if there is no memory. End it even then. */
bool fragment_queue_start(struct fragment_queue *queue, const struct scan_options *options,
                          struct flowid_search_stats *stats);
void fragment_queue_end(struct fragment_queue *queue);

/* Copies a fragment, or any hit while the queue is not empty. */
void fragment_queue_add(struct fragment_queue *queue, const struct hit *hit);

/* The next hit that waits no more, now that the scan has come to `watermark`; or NULL. It holds until
 * fragment_queue_release(). */
struct hit *fragment_queue_take(struct fragment_queue *queue, int64_t watermark);
void fragment_queue_release(struct fragment_queue *queue);

/* NULL if it is empty. */
const struct hit *fragment_queue_front(const struct fragment_queue *queue);

#endif
