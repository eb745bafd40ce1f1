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

/* Adds a hit for each part of an "or" that holds, with that part's selector. One may be added twice. */
void find_parts_that_hold(const struct node *list, const struct subject *subject, uint32_t packet,
                          struct buffer *hits);

#endif
