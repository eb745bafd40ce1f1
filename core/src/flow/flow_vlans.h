/* The VLANs that each flow was seen in. */
#ifndef FLOWID_FLOW_FLOW_VLANS_H
#define FLOWID_FLOW_FLOW_VLANS_H

#include "support/table.h"
#include <flowid/packet.h>

/* Start with all zero. */
struct flow_vlans {
    struct table flows;
    size_t taken_count;
};

void flow_vlans_release(struct flow_vlans *all);

/* Errors: MEMORY. */
enum flowid_error flow_vlans_add(struct flow_vlans *all, const struct flowid_packet *packet,
                                 const struct flowid_vlans *vlans);

/* The first 15, as they appeared. It forgets them. */
struct flowid_vlans flow_vlans_take(struct flow_vlans *all, const struct flowid_tuple *tuple);

#endif
