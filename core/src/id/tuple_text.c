/* Addresses and tuples as text. */
#include <flowid/tuple.h>

#include "id/digits.h"

enum {
    IPV6_GROUPS = 8,
    ENTRY_WIDTH = 4,
    PORT_WIDTH = 5,
};

/* clang-format off */
#define TEN(p) p"0." p"1." p"2." p"3." p"4." p"5." p"6." p"7." p"8." p"9."
#define HUNDRED(p) TEN(p"0") TEN(p"1") TEN(p"2") TEN(p"3") TEN(p"4") TEN(p"5") TEN(p"6") TEN(p"7") TEN(p"8") TEN(p"9")

/* "000.001.002." to "999.". Copying from it needs no loop over digits, and no branch on their number. */
static const char dotted_numbers[] =
    HUNDRED("0") HUNDRED("1") HUNDRED("2") HUNDRED("3") HUNDRED("4")
    HUNDRED("5") HUNDRED("6") HUNDRED("7") HUNDRED("8") HUNDRED("9");
/* clang-format on */

static const char *dotted(size_t number)
{
    return dotted_numbers + ENTRY_WIDTH * number;
}

static char *put_ipv4(char *at, const uint8_t *address)
{
    for (int i = 0; i < FLOWID_IPV4_SIZE; i++) {
        size_t zeros = (size_t)(address[i] < 100) + (address[i] < 10);
        memcpy(at, dotted(address[i]) + zeros, ENTRY_WIDTH);
        at += ENTRY_WIDTH - zeros;
    }
    *--at = '\0';
    return at;
}

/* RFC 5952: the first of the longest runs of two or more zero groups becomes "::". */
static char *put_ipv6(char *at, const uint8_t *address)
{
    size_t gap = IPV6_GROUPS, gap_length = 1;

    if (!load_be64(address) && load_be32(address + 8) == UINT16_MAX)
        return put_ipv4(copy_text(at, "::ffff:"), address + 12);
    for (size_t group = 0, run = 0; group < IPV6_GROUPS; group++) {
        run = load_be16(address + 2 * group) ? 0 : run + 1;
        if (run > gap_length) {
            gap_length = run;
            gap = group + 1 - run;
        }
    }
    for (size_t group = 0; group < IPV6_GROUPS; group++) {
        if (group == gap) {
            at = copy_text(at, "::");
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

static char *put_port(char *at, uint16_t port)
{
    size_t zeros = (size_t)(port < 10000) + (port < 1000) + (port < 100) + (port < 10);
    char padded[2 * PORT_WIDTH] = "";

    memcpy(copy_bytes(padded, dotted(port / 1000) + 1, 2), dotted(port % 1000), 3);
    memcpy(at, padded + zeros, PORT_WIDTH + 1);
    return at + PORT_WIDTH - zeros;
}

static char *put_endpoint(char *at, const uint8_t *address, uint8_t size, uint16_t port)
{
    at = size == FLOWID_IPV6_SIZE ? copy_text(put_ipv6(copy_text(at, "["), address), "]")
                                  : put_ipv4(at, address);
    return put_port(copy_text(at, ":"), port);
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
    char *at = copy_text(
        name ? copy_text(text, name) : put_decimal(copy_text(text, "protocol "), tuple->proto), " ");
    uint8_t size = tuple->address_size;

    if (flowid_proto_has_ports(tuple->proto)) {
        put_endpoint(copy_text(put_endpoint(at, tuple->src, size, tuple->sport), " -> "), tuple->dst, size,
                     tuple->dport);
        return text;
    }
    at = put_address(copy_text(put_address(at, tuple->src, size), " -> "), tuple->dst, size);
    if (flowid_proto_is_icmp(tuple->proto))
        put_decimal(copy_text(put_decimal(copy_text(at, " type "), tuple->sport), " code "), tuple->dport);
    return text;
}
