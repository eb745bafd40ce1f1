/* The ways in which logs put ICMP into columns for ports. */
#ifndef FLOWID_LOG_INFER_ICMP_PORTS_H
#define FLOWID_LOG_INFER_ICMP_PORTS_H

#include "id/icmp.h"

static inline uint16_t echo_type(uint8_t proto)
{
    return proto == FLOWID_PROTO_ICMP ? 8 : 128;
}

/* Whether IANA has assigned them. A firewall that puts an echo's identifier in the ports seldom hits a pair.
 */
static inline bool is_assigned_icmp(uint8_t proto, unsigned type, unsigned code)
{
    static const uint8_t codes[] = {
        [0] = 1,  [3] = 16, [4] = 1,  [5] = 4,  [8] = 1,  [9] = 17, [10] = 1, [11] = 2, [12] = 3,
        [13] = 1, [14] = 1, [15] = 1, [16] = 1, [17] = 1, [18] = 1, [40] = 6, [42] = 1, [43] = 5};
    static const uint8_t codes6[] = {[1] = 10, [2] = 1, [3] = 2, [4] = 11};
    int partner = type <= UINT8_MAX ? icmp_partner(proto, (uint16_t)type) : NO_PARTNER;

    /* An echo's ID is the same whatever the code. */
    if (type == echo_type(proto) || partner == echo_type(proto) ||
        (partner != NO_PARTNER && code == (unsigned)partner))
        return code <= UINT8_MAX;
    if (proto == FLOWID_PROTO_ICMP)
        return type < COUNT_OF(codes) && code < codes[type];
    return type < COUNT_OF(codes6) ? code < codes6[type]
                                   : type >= 130 && type <= 161 && (code < 5 || (code >= 128 && code < 140));
}

/* Zeek has the type and the code (or the partner type, which hashes the same) as ports. NetFlow has 0, then
 * 256 x type + code. False if they are neither, or 0 and 0, which others have for every ICMP flow. */
static inline bool icmp_from_ports(struct flowid_tuple *tuple, unsigned first, unsigned second)
{
    unsigned type = first ? first : second >> 8, code = first ? second : second & UINT8_MAX;

    tuple->sport = (uint16_t)type;
    tuple->dport = (uint16_t)code;
    return (first || second) && is_assigned_icmp(tuple->proto, type, code);
}

/* Ports beside IPv4 or L2TP show that the name means something else than the IP protocol. These have ports or
 * are often logged with numbers in their place. */
static inline bool is_logged_with_ports(uint8_t proto)
{
    enum {
        DCCP = 33,
        GRE = 47,
        AH = 51,
        UDP_LITE = 136,
    };
    return flowid_proto_has_ports(proto) || flowid_proto_is_icmp(proto) || proto == DCCP || proto == GRE ||
           proto == FLOWID_PROTO_ESP || proto == AH || proto == UDP_LITE;
}

#endif
