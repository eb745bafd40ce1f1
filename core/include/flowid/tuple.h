/* The five-tuple that every flow identifier is made from. */
#ifndef FLOWID_TUPLE_H
#define FLOWID_TUPLE_H

#include <flowid/base.h>

enum {
    FLOWID_PROTO_ICMP = 1,
    FLOWID_PROTO_TCP = 6,
    FLOWID_PROTO_UDP = 17,
    FLOWID_PROTO_ESP = 50,
    FLOWID_PROTO_ICMP6 = 58,
    FLOWID_PROTO_SCTP = 132,
};

enum {
    FLOWID_IPV4_SIZE = 4,
    FLOWID_IPV6_SIZE = 16,
    FLOWID_ADDRESS_TEXT_SIZE = 46,
    FLOWID_ENDPOINT_TEXT_SIZE = 56,
    FLOWID_TUPLE_TEXT_SIZE = 144,
};

struct flowid_tuple {
    uint8_t src[16], dst[16]; /* network order; IPv4 uses the first four bytes */
    uint16_t sport, dport;    /* host order; type and code for ICMP; ignored for portless protocols */
    uint8_t proto;
    uint8_t address_size; /* FLOWID_IPV4_SIZE or FLOWID_IPV6_SIZE */
};

static inline bool flowid_proto_has_ports(uint8_t proto)
{
    /* Without a branch between TCP and UDP, which alternate unpredictably. */
    const uint32_t usual = 1U << FLOWID_PROTO_TCP | 1U << FLOWID_PROTO_UDP;
    return proto < 32 ? usual >> proto & 1 : proto == FLOWID_PROTO_SCTP;
}

static inline bool flowid_proto_is_icmp(uint8_t proto)
{
    return proto == FLOWID_PROTO_ICMP || proto == FLOWID_PROTO_ICMP6;
}

/* The usual lower-case name, or NULL if we know none. */
FLOWID_API const char *flowid_proto_name(uint8_t proto);

/* Takes a number or a name in any letter case. Errors: PROTOCOL. */
FLOWID_API enum flowid_error flowid_proto_parse(const char *text, uint8_t *proto);

/* Takes IPv4 or IPv6, the latter with or without brackets. Errors: ADDRESS. */
FLOWID_API enum flowid_error flowid_address_parse(const char *text, uint8_t address[16], uint8_t *size);

/* Ports may be NULL for a portless protocol. The name "icmp" with IPv6 addresses is ICMPv6, as Zeek has it.
 * Errors: PROTOCOL, ADDRESS, MIXED_FAMILIES, NO_PORTS, PORT, ICMP_RANGE. */
FLOWID_API enum flowid_error flowid_tuple_parse(const char *proto, const char *src, const char *dst,
                                                const char *sport, const char *dport,
                                                struct flowid_tuple *tuple);

FLOWID_API struct flowid_tuple flowid_tuple_reversed(const struct flowid_tuple *tuple);

/* These return their `text`: `192.0.2.1`, `[2001:db8::1]:53`, `udp 192.0.2.1:1024 -> 192.0.2.2:53`. */
FLOWID_API char *flowid_address_format(const uint8_t *address, uint8_t size,
                                       char text[FLOWID_ADDRESS_TEXT_SIZE]);
FLOWID_API char *flowid_endpoint_format(const uint8_t *address, uint8_t size, uint16_t port,
                                        char text[FLOWID_ENDPOINT_TEXT_SIZE]);
FLOWID_API char *flowid_tuple_format(const struct flowid_tuple *tuple, char text[FLOWID_TUPLE_TEXT_SIZE]);

#endif
