/* The two ends of a flow in the order in which Community ID hashes them. */
#ifndef FLOWID_ID_ENDPOINTS_H
#define FLOWID_ID_ENDPOINTS_H

#include <flowid/community_id.h>

#include "id/icmp.h"

struct endpoints {
    const uint8_t *first, *second;
    uint32_t ports; /* the first's in the high half; 0 without ports */
    uint8_t proto, address_size;
    bool has_ports;
};

static inline uint32_t port_pair(uint16_t first, uint16_t second)
{
    return (uint32_t)first << 16 | second;
}

/* Written without a branch, since the direction of the next packet cannot be predicted. */
static inline struct endpoints endpoints_swapped_if(struct endpoints ends, bool swap)
{
    const uint8_t *const addresses[] = {ends.first, ends.second};
    unsigned turn = 16U * swap;

    ends.first = addresses[swap];
    ends.second = addresses[!swap];
    ends.ports = ends.ports << turn | ends.ports >> (-turn & 31);
    return ends;
}

static inline struct endpoints endpoints_ordered(struct endpoints ends)
{
    uint64_t first = ends.ports >> 16, second = ends.ports & UINT16_MAX;

    if (ends.address_size == FLOWID_IPV4_SIZE) {
        first |= (uint64_t)load_be32(ends.first) << 16;
        second |= (uint64_t)load_be32(ends.second) << 16;
    } else {
        size_t half = load_be64(ends.first) == load_be64(ends.second) ? sizeof(uint64_t) : 0;
        if (load_be64(ends.first + half) != load_be64(ends.second + half)) {
            first = load_be64(ends.first + half);
            second = load_be64(ends.second + half);
        }
    }
    return endpoints_swapped_if(ends, first > second);
}

/* The tuple's addresses as they travel, with the given ports. */
static inline struct endpoints endpoints_with_ports(const struct flowid_tuple *tuple, uint16_t sport,
                                                    uint16_t dport)
{
    return (struct endpoints){tuple->src,   tuple->dst,          port_pair(sport, dport),
                              tuple->proto, tuple->address_size, true};
}

static inline struct endpoints endpoints_of(const struct flowid_tuple *tuple)
{
    struct endpoints ends = endpoints_with_ports(tuple, tuple->sport, tuple->dport);

    if (flowid_proto_is_icmp(tuple->proto)) {
        int partner = icmp_partner(tuple->proto, tuple->sport);
        if (partner == NO_PARTNER)
            return ends;
        ends.ports = port_pair(tuple->sport, (uint16_t)partner);
    } else if (!flowid_proto_has_ports(tuple->proto)) {
        ends.ports = 0;
        ends.has_ports = false;
    }
    return endpoints_ordered(ends);
}

static inline bool is_tcp_or_udp(uint8_t proto)
{
    return proto != FLOWID_PROTO_SCTP && flowid_proto_has_ports(proto);
}

static inline bool is_ipv4_tcp_or_udp(const struct flowid_tuple *tuple)
{
    return tuple->address_size == FLOWID_IPV4_SIZE && is_tcp_or_udp(tuple->proto);
}

#endif
