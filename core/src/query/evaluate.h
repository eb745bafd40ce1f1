/* Tests an expression on one decoded frame. */
#ifndef FLOWID_QUERY_EVALUATE_H
#define FLOWID_QUERY_EVALUATE_H

#include "flow/selection.h"
#include "query/expression.h"

struct subject {
    const struct buffer *nodes;
    bool counts_quoted;
    const struct flowid_packet *packet;
    const struct flowid_vlans *vlans;
    int64_t time;
    const struct selector_hit *ids; /* those of the query's terms that it has */
    size_t id_count;
};

bool holds(const struct node *node, const struct subject *subject);

/* A quick first look at many packets. It shortens a list of their numbers, and keeps all that the node may
 * hold for. Returns the new count. */
size_t sift(const struct node *node, const struct buffer *nodes, const struct flowid_packet *packets,
            uint32_t *list, size_t count);

/* Adds a hit for each part of an "or" that holds, with that part's selector. One may be added twice. */
void find_parts_that_hold(const struct node *list, const struct subject *subject, uint32_t packet,
                          struct buffer *hits);

#endif
