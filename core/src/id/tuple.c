/* Tuples and protocols from text. */
#include <flowid/tuple.h>

#include "id/icmp.h"
#include "os/sockets.h"
#include "support/strings.h"

/* IANA's keywords and what monitors write instead. The first name of a number is the one we print. */
static const struct {
    const char *name;
    uint8_t number;
} protocols[] = {
    {"tcp", 6},         {"udp", 17},
    {"icmp", 1},        {"icmp6", 58},
    {"icmpv6", 58},     {"ipv6-icmp", 58},
    {"icmpv4", 1},      {"sctp", 132},
    {"hopopt", 0},      {"igmp", 2},
    {"ggp", 3},         {"ipip", 4},
    {"ipv4", 4},        {"ip-in-ip", 4},
    {"ip-encap", 4},    {"ipencap", 4},
    {"egp", 8},         {"igp", 9},
    {"dccp", 33},       {"ipv6", 41},
    {"rsvp", 46},       {"gre", 47},
    {"esp", 50},        {"ipsec-esp", 50},
    {"ah", 51},         {"ipsec-ah", 51},
    {"ipv6-nonxt", 59}, {"eigrp", 88},
    {"ospf", 89},       {"ospfigp", 89},
    {"etherip", 97},    {"pim", 103},
    {"ipcomp", 108},    {"vrrp", 112},
    {"pgm", 113},       {"l2tp", 115},
    {"isis", 124},      {"mobility-header", 135},
    {"udplite", 136},   {"mpls-in-ip", 137},
    {"hip", 139},       {"shim6", 140},
    {"ipv6-frag", 44},  {"ipv6-route", 43},
    {"ipv6-opts", 60},
};

const char *flowid_proto_name(uint8_t proto)
{
    for (size_t i = 0; i < COUNT_OF(protocols); i++)
        if (protocols[i].number == proto)
            return protocols[i].name;
    return NULL;
}

enum flowid_error flowid_proto_parse(const char *text, uint8_t *proto)
{
    uint64_t number;

    if (flowid_number_parse(text, UINT8_MAX, &number)) {
        *proto = (uint8_t)number;
        return FLOWID_OK;
    }
    for (size_t i = 0; i < COUNT_OF(protocols); i++) {
        if (spells(span_of_text(text), protocols[i].name)) {
            *proto = protocols[i].number;
            return FLOWID_OK;
        }
    }
    return FLOWID_ERROR_PROTOCOL;
}

enum flowid_error flowid_address_parse(const char *text, uint8_t address[16], uint8_t *size)
{
    char bare[FLOWID_ADDRESS_TEXT_SIZE];
    size_t length = strlen(text);

    if (length > 2 && length - 2 < sizeof bare && text[0] == '[' && text[length - 1] == ']') {
        memcpy(bare, text + 1, length - 2);
        bare[length - 2] = '\0';
        text = bare;
    }
    bool is_ipv6 = strchr(text, ':');
    memset(address, 0, FLOWID_IPV6_SIZE);
    *size = is_ipv6 ? FLOWID_IPV6_SIZE : FLOWID_IPV4_SIZE;
    return inet_pton(is_ipv6 ? AF_INET6 : AF_INET, text, address) == 1 ? FLOWID_OK : FLOWID_ERROR_ADDRESS;
}

static enum flowid_error parse_ports(const char *sport, const char *dport, struct flowid_tuple *tuple)
{
    bool is_icmp = flowid_proto_is_icmp(tuple->proto);
    uint64_t most = is_icmp ? UINT8_MAX : UINT16_MAX;
    uint64_t source, destination;

    if (!is_icmp && !flowid_proto_has_ports(tuple->proto))
        return FLOWID_OK;
    if (!sport || !dport)
        return FLOWID_ERROR_NO_PORTS;
    if (!flowid_number_parse(sport, most, &source) || !flowid_number_parse(dport, most, &destination))
        return is_icmp ? FLOWID_ERROR_ICMP_RANGE : FLOWID_ERROR_PORT;
    tuple->sport = (uint16_t)source;
    tuple->dport = (uint16_t)destination;
    return FLOWID_OK;
}

enum flowid_error flowid_tuple_parse(const char *proto, const char *src, const char *dst, const char *sport,
                                     const char *dport, struct flowid_tuple *tuple)
{
    uint8_t dst_size;

    memset(tuple, 0, sizeof *tuple);
    if (flowid_proto_parse(proto, &tuple->proto))
        return FLOWID_ERROR_PROTOCOL;
    if (flowid_address_parse(src, tuple->src, &tuple->address_size) ||
        flowid_address_parse(dst, tuple->dst, &dst_size))
        return FLOWID_ERROR_ADDRESS;
    if (dst_size != tuple->address_size)
        return FLOWID_ERROR_MIXED_FAMILIES;
    if (dst_size == FLOWID_IPV6_SIZE && spells(span_of_text(proto), "icmp"))
        tuple->proto = FLOWID_PROTO_ICMP6;
    return parse_ports(sport, dport, tuple);
}

struct flowid_tuple flowid_tuple_reversed(const struct flowid_tuple *tuple)
{
    struct flowid_tuple reversed = *tuple;

    memcpy(reversed.src, tuple->dst, sizeof reversed.src);
    memcpy(reversed.dst, tuple->src, sizeof reversed.dst);
    if (flowid_proto_has_ports(tuple->proto)) {
        reversed.sport = tuple->dport;
        reversed.dport = tuple->sport;
    } else if (flowid_proto_is_icmp(tuple->proto) && icmp_partner(tuple->proto, tuple->sport) != NO_PARTNER) {
        reversed.sport = (uint16_t)icmp_partner(tuple->proto, tuple->sport);
    }
    return reversed;
}
