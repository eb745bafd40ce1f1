/* Every flow hash that a layer's flow has, in either direction. */
#ifndef FLOWID_FLOW_FLOW_HASHES_H
#define FLOWID_FLOW_FLOW_HASHES_H

#include <flowid/flow_hash.h>
#include <flowid/packet.h>

enum {
    MAX_FLOW_HASHES = 4
};

/* Returns how many. */
static inline size_t flow_hashes(const struct flowid_layer *layer, const struct flowid_hash_key *key,
                                 int64_t hashes[MAX_FLOW_HASHES])
{
    if (!layer->has_id || !flowid_proto_has_ports(layer->tuple.proto))
        return 0;

    /* Seen from the side with the lesser port, one call gives them all. */
    struct flowid_tuple tuples[2] = {layer->tuple, flowid_tuple_reversed(&layer->tuple)};
    uint16_t sport = __builtin_bswap16(layer->tuple.sport), dport = __builtin_bswap16(layer->tuple.dport);
    size_t count = 0;
    for (size_t i = sport > dport; i <= (sport >= dport); i++) {
        struct flowid_hash hash = flowid_flow_hash(&tuples[i], key);
        hashes[count++] = hash.directional;
        hashes[count++] = hash.bidirectional;
    }
    return count;
}

#endif
