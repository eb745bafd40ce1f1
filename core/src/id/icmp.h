/* Which ICMP and ICMPv6 types answer each other. */
#ifndef FLOWID_ID_ICMP_H
#define FLOWID_ID_ICMP_H

#include <flowid/tuple.h>

#include "support/bytes.h"

enum {
    NO_PARTNER = -1
};

static inline int icmp_partner(uint8_t proto, uint16_t type)
{
    static const uint8_t icmp[][2] = {{0, 8}, {9, 10}, {13, 14}, {15, 16}, {17, 18}};
    static const uint8_t icmp6[][2] = {{128, 129}, {130, 131}, {133, 134},
                                       {135, 136}, {139, 140}, {144, 145}};
    const uint8_t(*pairs)[2] = proto == FLOWID_PROTO_ICMP ? icmp : icmp6;
    size_t count = proto == FLOWID_PROTO_ICMP ? COUNT_OF(icmp) : COUNT_OF(icmp6);

    for (size_t i = 0; i < count; i++)
        if (type == pairs[i][0] || type == pairs[i][1])
            return pairs[i][type == pairs[i][0]];
    return NO_PARTNER;
}

#endif
