/* Keeps the values that fit their names. */
#include "log/infer/tokens.h"

#include "support/strings.h"

#include <stdio.h>

void tokens_add_address(struct tokens *tokens, struct address_token address)
{
    static const uint8_t unspecified[FLOWID_IPV6_SIZE];
    bool is_anonymous = !address.label.side && address.port == NO_PORT;

    if (address.label.is_ignored)
        return;
    if ((address.label.is_translated || is_anonymous) && address.label.is_named &&
        memcmp(address.bytes, unspecified, address.size) == 0)
        return;
    /* A long record's lists of addresses must leave room for the ones that matter. */
    if (tokens->address_count >= (is_anonymous ? MAX_ADDRESSES * 2 / 3 : MAX_ADDRESSES))
        tokens->is_doubtful |= !is_anonymous;
    else
        tokens->addresses[tokens->address_count++] = address;
}

void tokens_add_proto(struct tokens *tokens, struct proto_token proto)
{
    struct proto_token *weakest = tokens->protos;

    for (struct proto_token *known = tokens->protos; known < tokens->protos + tokens->proto_count; known++) {
        if (known->number == proto.number && known->strength == proto.strength &&
            proto.strength != PROTO_LETTER) {
            known->is_spelled &= proto.is_spelled;
            return;
        }
        weakest = known->strength < weakest->strength ? known : weakest;
    }
    if (tokens->proto_count < MAX_PROTOS)
        tokens->protos[tokens->proto_count++] = proto;
    else if (weakest->strength < proto.strength)
        *weakest = proto;
}

static void add_port(struct tokens *tokens, struct number_token port)
{
    if (port.label.is_translated && !port.value)
        return;
    if (tokens->port_count < MAX_PORTS)
        tokens->ports[tokens->port_count++] = port;
    else
        tokens->is_doubtful = true;
    if (port.label.proto)
        tokens_add_proto(tokens, (struct proto_token){port.label.proto, PROTO_WORD, false, port.spot.position,
                                                      port.label.is_deep});
}

static void note_once(int *known, uint32_t value)
{
    if (*known < 0 && value <= UINT8_MAX)
        *known = (int)value;
}

void tokens_add_number(struct tokens *tokens, uint32_t value, struct label label, struct spot spot)
{
    struct number_token number = {(uint16_t)value, label, spot};
    struct proto_token proto = {(uint8_t)value, label.is_preferred ? PROTO_MAPPED : PROTO_NAMED, false,
                                spot.position, label.is_deep};
    int *const icmp[] = {&tokens->icmp_type, &tokens->icmp_code, &tokens->bare_type, &tokens->bare_code};

    if (value > UINT16_MAX)
        return;
    if (label.kind == LABEL_TRANSPORT &&
        (value == FLOWID_PROTO_TCP || value == FLOWID_PROTO_UDP || value == FLOWID_PROTO_ICMP)) {
        proto.strength = PROTO_WORD;
        tokens_add_proto(tokens, proto);
    } else if (label.kind == LABEL_PORT || label.kind == LABEL_PERHAPS_PORT ||
               label.kind == LABEL_TRANSPORT) {
        add_port(tokens, number);
    } else if (label.kind == LABEL_PROTO && value <= UINT8_MAX) {
        tokens_add_proto(tokens, proto);
    } else if (label.kind >= LABEL_ICMP_TYPE) {
        note_once(icmp[label.kind - LABEL_ICMP_TYPE], value);
    } else if (!label.is_named) {
        /* Those that come long before any address are no ports. */
        if (tokens->number_count == MAX_NUMBERS && !tokens->address_count) {
            memmove(tokens->numbers, tokens->numbers + MAX_NUMBERS - 4, 4 * sizeof number);
            tokens->number_count = 4;
        }
        if (tokens->number_count < MAX_NUMBERS)
            tokens->numbers[tokens->number_count++] = number;
    }
}

static bool parse_proto_word(struct flowid_span word, bool is_named, uint8_t *proto)
{
    /* In running text, only those that are no ordinary words or names of other things. */
    static const struct {
        const char *word;
        uint8_t proto;
    } plain[] = {{"tcp", 6},    {"udp", 17},   {"icmp", 1},   {"tcp4", 6},    {"tcp6", 6},
                 {"tcp46", 6},  {"udp4", 17},  {"udp6", 17},  {"tcpv4", 6},   {"tcpv6", 6},
                 {"udpv4", 17}, {"udpv6", 17}, {"icmp6", 58}, {"icmpv6", 58}, {"ipv6-icmp", 58},
                 {"icmpv4", 1}, {"sctp", 132}, {"igmp", 2},   {"gre", 47},    {"esp", 50},
                 {"ospf", 89},  {"pim", 103},  {"vrrp", 112}, {"eigrp", 88}};
    char text[sizeof "mobility-header"];

    for (size_t i = 0; word.size >= 3 && word.size <= strlen("ipv6-icmp") && i < COUNT_OF(plain); i++) {
        *proto = plain[i].proto;
        if (spells(word, plain[i].word))
            return true;
    }
    if (!is_named || word.size >= sizeof text)
        return false;
    *(char *)copy_bytes(text, word.data, word.size) = '\0';
    return is_letter(word.data[0]) && flowid_proto_parse(text, proto) == FLOWID_OK;
}

/* PROTO_TCP, tcp-syn and the like. */
static bool find_proto_in(struct flowid_span word, uint8_t *proto)
{
    for (size_t start = 0, end = 0; start < word.size; start = ++end) {
        while (end < word.size && word.data[end] != '_' && word.data[end] != '-')
            end++;
        if (parse_proto_word((struct flowid_span){word.data + start, end - start}, false, proto))
            return true;
    }
    return false;
}

void tokens_add_word(struct tokens *tokens, struct services *services, struct flowid_span word,
                     struct label label, struct spot spot)
{
    bool is_proto = label.kind == LABEL_PROTO || label.kind == LABEL_TRANSPORT;
    struct proto_token proto = {0, is_proto ? (label.is_preferred ? PROTO_MAPPED : PROTO_NAMED) : PROTO_WORD,
                                true, spot.position, label.is_deep};

    if (label.kind == LABEL_PORT && port_named(services, word) != NO_PORT) {
        add_port(tokens, (struct number_token){(uint16_t)port_named(services, word), label, spot});
    } else if (label.kind == LABEL_ICMP_TYPE &&
               (spells(word, "echo") || spells(word, "echo-request") || spells(word, "echo-reply"))) {
        note_once(&tokens->icmp_type, 8);
    } else if (word.size == 1 && !label.is_named && (word.data[0] == 'T' || word.data[0] == 'U')) {
        tokens_add_proto(tokens,
                         (struct proto_token){word.data[0] == 'T' ? FLOWID_PROTO_TCP : FLOWID_PROTO_UDP,
                                              PROTO_LETTER, true, spot.position, label.is_deep});
    } else if ((is_proto || !label.is_named) && (parse_proto_word(word, is_proto, &proto.number) ||
                                                 (is_proto && find_proto_in(word, &proto.number)))) {
        tokens_add_proto(tokens, proto);
    }
}

void tokens_describe(const struct tokens *tokens, char *text, size_t size)
{
    enum {
        MOST_SHOWN = 3
    };
    char addresses[MOST_SHOWN * (FLOWID_ENDPOINT_TEXT_SIZE + 2) + 1] = "",
                                                                  ports[MOST_SHOWN * sizeof ", 65535"] = "",
                                                                  one[FLOWID_ENDPOINT_TEXT_SIZE];
    char *at = addresses;

    for (size_t i = 0; i < min_size(tokens->address_count, MOST_SHOWN); i++) {
        const struct address_token *address = &tokens->addresses[i];
        at = copy_text(copy_text(at, i ? ", " : " "),
                       address->port == NO_PORT ? flowid_address_format(address->bytes, address->size, one)
                                                : flowid_endpoint_format(address->bytes, address->size,
                                                                         (uint16_t)address->port, one));
    }
    at = ports;
    for (size_t i = 0; i < min_size(tokens->port_count, MOST_SHOWN); i++)
        at += snprintf(at, sizeof ", 65535", "%s%u", i ? ", " : " ", tokens->ports[i].value);
    const char *proto = tokens->proto_count ? flowid_proto_name(tokens->protos[0].number) : NULL;
    snprintf(text, size, "addresses:%s; named ports:%s; protocol: %s", *addresses ? addresses : " none",
             *ports ? ports : " none", proto ? proto : "none");
}

bool is_net(const struct address_token *address)
{
    const uint8_t *bytes = address->bytes;

    for (int32_t bit = address->port; address->may_be_prefix && bit < 8 * address->size; bit++)
        if (bytes[bit / 8] & 0x80 >> bit % 8)
            return false;
    return address->may_be_prefix && address->port && address->port < 8 * address->size &&
           !bytes[address->size - 1];
}
