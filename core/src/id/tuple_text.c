/* Addresses and tuples as text. */
#include <flowid/tuple.h>

#include "id/digits.h"

enum {
    IPV6_GROUPS = 8
};

static char *put_ipv4(char *at, const uint8_t *address)
{
    for (int i = 0; i < FLOWID_IPV4_SIZE; i++) {
        if (address[i] >= 100)
            *at++ = (char)('0' + address[i] / 100);
        if (address[i] >= 10)
            *at++ = (char)('0' + address[i] / 10 % 10);
        *at++ = (char)('0' + address[i] % 10);

        *at++ = '.';
    }
    *--at = '\0';
    return at;
}

/* RFC 5952: the first of the longest runs of two or more zero groups becomes "::". */
static char *put_ipv6(char *at, const uint8_t *address)
{
    size_t gap = IPV6_GROUPS, gap_length = 1;

    if (!load_be64(address) && load_be32(address + 8) == UINT16_MAX)
        return put_ipv4(stpcpy(at, "::ffff:"), address + 12);
    for (size_t group = 0, run = 0; group < IPV6_GROUPS; group++) {
        run = load_be16(address + 2 * group) ? 0 : run + 1;
        if (run > gap_length) {
            gap_length = run;
            gap = group + 1 - run;
        }
    }
    for (size_t group = 0; group < IPV6_GROUPS; group++) {
        if (group == gap) {
            at = stpcpy(at, "::");
            group += gap_length - 1;
            continue;
        }
        if (group && group != gap + gap_length)
            *at++ = ':';
        unsigned value = load_be16(address + 2 * group);
        for (int shift = 12; shift >= 0; shift -= 4)
            if (value >> shift || !shift)
                *at++ = "0123456789abcdef"[value >> shift & 0xf];
    }
    *at = '\0';
    return at;
}

static char *put_address(char *at, const uint8_t *address, uint8_t size)
{
    return size == FLOWID_IPV6_SIZE ? put_ipv6(at, address) : put_ipv4(at, address);
}

static char *put_endpoint(char *at, const uint8_t *address, uint8_t size, uint16_t port)
{
    at = size == FLOWID_IPV6_SIZE ? stpcpy(put_ipv6(stpcpy(at, "["), address), "]") : put_ipv4(at, address);
    return put_decimal(stpcpy(at, ":"), port);
}

char *flowid_address_format(const uint8_t *address, uint8_t size, char text[FLOWID_ADDRESS_TEXT_SIZE])
{
    put_address(text, address, size);
    return text;
}

char *flowid_endpoint_format(const uint8_t *address, uint8_t size, uint16_t port,
                             char text[FLOWID_ENDPOINT_TEXT_SIZE])
{
    put_endpoint(text, address, size, port);
    return text;
}

char *flowid_tuple_format(const struct flowid_tuple *tuple, char text[FLOWID_TUPLE_TEXT_SIZE])
{
    const char *name = flowid_proto_name(tuple->proto);
    char *at = stpcpy(name ? stpcpy(text, name) : put_decimal(stpcpy(text, "protocol "), tuple->proto), " ");
    uint8_t size = tuple->address_size;

    if (flowid_proto_has_ports(tuple->proto)) {
        put_endpoint(stpcpy(put_endpoint(at, tuple->src, size, tuple->sport), " -> "), tuple->dst, size,
                     tuple->dport);
        return text;
    }
    at = put_address(stpcpy(put_address(at, tuple->src, size), " -> "), tuple->dst, size);
    if (flowid_proto_is_icmp(tuple->proto))
        put_decimal(stpcpy(put_decimal(stpcpy(at, " type "), tuple->sport), " code "), tuple->dport);
    return text;
}
