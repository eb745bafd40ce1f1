/* Tries each way to put a record's addresses and ports at the two ends of a flow. A part whose role is clear
 * is in all of them, and the capture decides about the rest. */
#include "log/infer/partial.h"

#include "log/infer/pairing.h"

#include <stdio.h>

enum {
    MAX_HALVES = 32,
    MAX_LOOSE = 4,
    FIRST_CLIENT_PORT = 10000,
    BYSTANDER = 3, /* the most doubt that an address can have */
    LEAST_SPECIFIC = 1000,
};

/* What a reading must have, as bits: these two, shifted by the side. */
enum {
    HAS_ADDRESS = 1,
    HAS_PORT = 2,
    ADDRESSES_OF_ALL_SIDES = HAS_ADDRESS | HAS_ADDRESS << 2 | HAS_ADDRESS << 4,
};

struct choice {
    struct half half;
    enum side side;
    unsigned doubt;      /* of its address */
    bool is_server;      /* by the port that is written onto it, which then makes it no more specific */
    bool lacks_its_port; /* which only a protocol with no ports allows */
};

struct parts {
    const struct tokens *tokens;
    size_t count, loose_count, proto_count;
    struct choice choices[MAX_HALVES];
    int32_t loose[MAX_LOOSE + 1];
    int protos[MAX_PROTOS + 1];
    unsigned needs;
    bool has_party; /* an address that is no bystander */
};

/* Not 0.0.0.0 or ::, a mask, or a version such as Chrome/120.0.0.0. */
static bool is_usable(const struct address_token *address)
{
    static const uint8_t unspecified[FLOWID_IPV6_SIZE];
    const uint8_t *ipv4 = ipv4_of(address);

    if (!ipv4)
        return memcmp(address->bytes, unspecified, sizeof unspecified) != 0;
    return ipv4[0] && (address->label.side || is_net(address) ||
                       (ipv4[0] != UINT8_MAX && (!address->follows_slash || ipv4[2] || ipv4[3])));
}

bool names_a_host(const struct tokens *tokens)
{
    for (size_t i = 0; i < tokens->address_count; i++)
        if (is_usable(&tokens->addresses[i]))
            return true;
    return false;
}

/* Clients and originators count as sources. The local end has no bits: it is often just the machine that
 * logs. */
static unsigned bits_of(enum side side, unsigned parts)
{
    return !side || side == SIDE_LOCAL ? 0 : parts << (side == SIDE_REMOTE ? 4 : 2 * (side % 2));
}

static bool is_needed(const struct label *label)
{
    return label->is_clear && !label->is_deep && !label->is_translated && label->side != SIDE_SERVER;
}

/* An arrow gives sides to the addresses next to it. */
static struct label label_at(const struct tokens *tokens, const struct address_token *address)
{
    struct label label = address->label;

    for (const struct address_token *from = address - (address > tokens->addresses);
         !label.side && from <= address && from + 1 < tokens->addresses + tokens->address_count; from++)
        if (from->spot.position <= tokens->before_arrow && from[1].spot.position > tokens->before_arrow &&
            from[1].spot.position <= from->spot.position + 3)
            label =
                (struct label){.side = from == address ? SIDE_SOURCE : SIDE_DESTINATION, .is_clear = true};
    /* "tcp from A to B" is about a flow, as "changed from A to B" is not. */
    label.is_clear |= label.side && tokens->proto_count && tokens->address_count == 2 &&
                      tokens->addresses[0].label.side == (tokens->addresses[1].label.side ^ 1);
    return label;
}

static void add_choice(struct parts *parts, struct choice choice)
{
    for (struct choice *known = parts->choices; known < parts->choices + parts->count; known++) {
        if (known->half.port != choice.half.port || !known->half.address != !choice.half.address ||
            (known->side && choice.side && known->side != choice.side) ||
            (choice.half.address && !same_address(known->half.address, choice.half.address)))
            continue;
        known->lacks_its_port &= choice.lacks_its_port;
        known->side = known->side ? known->side : choice.side;
        known->doubt = choice.doubt < known->doubt ? choice.doubt : known->doubt;
        return;
    }
    if (parts->count < MAX_HALVES)
        parts->choices[parts->count++] = choice;
}

/* A number right after an address may be its port, but those of HTTP's statuses are more likely that. */
static int32_t number_after(const struct tokens *tokens, const struct address_token *address)
{
    for (const struct number_token *number = tokens->numbers; number < tokens->numbers + tokens->number_count;
         number++)
        if (number->spot.position == address->spot.position + 1 && number->value &&
            (number->value < 200 || number->value > 599 || number->value == 443))
            return number->value;
    return NO_PORT;
}

static void add_address(struct parts *parts, const struct address_token *address, bool *is_port_taken)
{
    const struct tokens *tokens = parts->tokens;
    struct label label = label_at(tokens, address);
    struct choice choice = {{address, is_net(address) || address->port <= 0 ? NO_PORT : address->port},
                            label.side,
                            address->is_bystander ? BYSTANDER
                            : label.is_translated
                                ? 2
                                : !label.side || label.side == SIDE_SERVER || label.side == SIDE_LOCAL,
                            false,
                            false};
    bool has_sure_port = choice.half.port != NO_PORT && !address->may_be_prefix;

    parts->has_party |= !address->is_bystander;
    parts->needs |= is_needed(&label) ? bits_of(label.side, HAS_ADDRESS) : 0;
    choice.is_server = has_sure_port && choice.half.port < FIRST_CLIENT_PORT;
    if (choice.half.port != NO_PORT)
        add_choice(parts, choice);
    choice.is_server = false;
    for (size_t i = 0; i < tokens->port_count && !address->is_split; i++) {
        const struct number_token *port = &tokens->ports[i];
        if (!port->value || !is_port_of(tokens, address, port))
            continue;
        add_choice(parts, (struct choice){{address, port->value},
                                          choice.side ? choice.side : port->label.side,
                                          choice.doubt,
                                          false,
                                          false});
        has_sure_port |= port->label.kind == LABEL_PORT && !port->label.side;
        is_port_taken[i] = true;
    }
    choice.lacks_its_port = has_sure_port;
    choice.half.port =
        has_sure_port || (label.is_named && label.is_clear) ? NO_PORT : number_after(tokens, address);
    add_choice(parts, choice);
    choice.half.port = NO_PORT;
    add_choice(parts, choice);
}

/* A port that is a side's may stand without its address, and may belong to an address that has no side. */
static void add_port(struct parts *parts, const struct number_token *port, bool is_taken)
{
    size_t count = parts->count;

    parts->needs |=
        port->label.kind == LABEL_PORT && is_needed(&port->label) ? bits_of(port->label.side, HAS_PORT) : 0;
    if (!port->label.side && !is_taken && port->label.kind == LABEL_PORT && parts->loose_count <= MAX_LOOSE)
        parts->loose[parts->loose_count++] = port->value;
    if (!port->label.side || port->label.kind == LABEL_TRANSPORT)
        return;
    add_choice(parts, (struct choice){{NULL, port->value}, port->label.side, 0, false, false});
    for (const struct choice *choice = parts->choices; !is_taken && choice < parts->choices + count; choice++)
        if (choice->half.address && choice->half.port == NO_PORT &&
            (!choice->side || (choice->side >= SIDE_LOCAL) != (port->label.side >= SIDE_LOCAL)))
            add_choice(parts, (struct choice){{choice->half.address, port->value},
                                              port->label.side,
                                              choice->doubt,
                                              false,
                                              choice->lacks_its_port});
}

/* Small numbers are often a product's own codes, and names such as RDP and IPv4 its own words. */
bool is_clear_proto(const struct proto_token *proto)
{
    enum {
        IGMP = 2,
        GRE = 47,
    };
    return proto->strength >= PROTO_NAMED && !proto->is_deep &&
           (flowid_proto_has_ports(proto->number) || proto->number >= GRE ||
            (proto->number && proto->number <= IGMP && proto->is_spelled));
}

static void list_protos(struct parts *parts, int default_proto)
{
    const struct tokens *tokens = parts->tokens;

    for (int round = 0; round < 2 && !parts->proto_count; round++) {
        for (const struct proto_token *proto = tokens->protos; proto < tokens->protos + tokens->proto_count;
             proto++) {
            bool is_clear = is_clear_proto(proto);
            if (round ? proto->strength >= PROTO_WORD && proto->number &&
                            !(proto->is_deep && !tokens->addresses[0].label.is_deep)
                      : is_clear)
                parts->protos[parts->proto_count++] = proto->number;
        }
        if (round)
            parts->protos[parts->proto_count++] = default_proto;
    }
}

static void list_parts(struct parts *parts)
{
    const struct tokens *tokens = parts->tokens;
    bool is_port_taken[MAX_PORTS] = {0};

    parts->choices[parts->count++] = (struct choice){.half = {NULL, NO_PORT}};
    parts->loose[parts->loose_count++] = NO_PORT;
    /* Those with sides get room first. A net counts only where there is no host. */
    for (int round = 0; round < 2 || (round == 2 && parts->count == 1); round++)
        for (const struct address_token *address = tokens->addresses;
             address < tokens->addresses + tokens->address_count; address++)
            if (is_usable(address) && round == (is_net(address) ? 2 : !address->label.side) &&
                parts->count < MAX_HALVES * 2 / 3)
                add_address(parts, address, is_port_taken);
    for (size_t i = 0; i < tokens->port_count; i++)
        if (tokens->ports[i].value)
            add_port(parts, &tokens->ports[i], is_port_taken[i]);
    /* Beside a source or a client, the remote end may be that same one, or a proxy in front of it. */
    if (parts->needs & bits_of(SIDE_SOURCE, HAS_ADDRESS))
        parts->needs &= ~bits_of(SIDE_REMOTE, HAS_ADDRESS | HAS_PORT);
}

static unsigned parts_of(const struct half *half)
{
    return (half->address ? HAS_ADDRESS : 0U) | (half->port != NO_PORT ? HAS_PORT : 0U);
}

/* An address that comes again under another name, but for the opposite one, meets that name's need too. */
static unsigned needs_met_by(const struct parts *parts, const struct choice *choice)
{
    unsigned met = bits_of(choice->side, parts_of(&choice->half));

    for (const struct choice *other = parts->choices;
         choice->half.address && other < parts->choices + parts->count; other++)
        if (other->half.address && !sides_are_alike(choice->side ^ 1, other->side) &&
            same_address(choice->half.address, other->half.address))
            met |= bits_of(other->side, HAS_ADDRESS);
    return met;
}

static bool go_together(const struct choice *a, const struct choice *b)
{
    const struct address_token *first = a->half.address, *second = b->half.address;

    if (sides_are_alike(a->side, b->side) || (!first && !second))
        return false;
    return !first || !second ||
           (first->spot.position != second->spot.position && !ipv4_of(first) == !ipv4_of(second) &&
            (!same_address(first, second) || (a->side && b->side)));
}

static void offer(struct partial_readings *readings, struct partial_reading reading)
{
    size_t at = readings->count;

    if (at == MAX_READINGS) {
        /* Those of one address have the last word, so the room is made among the others. */
        at = 0;
        for (size_t i = 0; i < MAX_READINGS; i++)
            if (readings->list[i].halves[0].address && readings->list[i].halves[1].address &&
                (!at || readings->list[i].rank >= readings->list[at].rank))
                at = i;
        if (reading.halves[0].address && reading.halves[1].address && reading.rank >= readings->list[at].rank)
            return;
    }
    readings->count += at == readings->count;
    readings->list[at] = reading;
}

static void offer_pair(const struct parts *parts, const struct choice *a, const struct choice *b,
                       struct partial_readings *readings)
{
    unsigned has = needs_met_by(parts, a) | needs_met_by(parts, b);
    unsigned addresses = (a->half.address ? 1U : 0U) + (b->half.address ? 1U : 0U),
             ports = (a->half.port != NO_PORT ? 1U : 0U) + (b->half.port != NO_PORT ? 1U : 0U);

    /* A proxy's line has a client and a server, and so both of its legs are taken. */
    bool is_one_leg = addresses == 1 && ports == 1 && (a->is_server || b->is_server);
    if (parts->has_party && (!a->half.address || a->doubt == BYSTANDER) &&
        (!b->half.address || b->doubt == BYSTANDER))
        return;
    for (size_t p = 0; p < parts->proto_count; p++) {
        int proto = parts->protos[p];
        bool takes_ports = proto < 0 || flowid_proto_has_ports((uint8_t)proto);
        unsigned needs = parts->needs & (takes_ports ? ~0U : ADDRESSES_OF_ALL_SIDES);
        for (size_t i = 0;
             (has & needs) == needs && (takes_ports ? !a->lacks_its_port && !b->lacks_its_port : !ports) &&
             i < (takes_ports && ports < 2 ? parts->loose_count : 1);
             i++)
            offer(readings, (struct partial_reading){{a->half, b->half},
                                                     parts->loose[i],
                                                     proto,
                                                     LEAST_SPECIFIC -
                                                         8 * (6 * addresses + (is_one_leg ? 0 : 4 * ports) +
                                                              3 * (i ? 1U : 0U) +
                                                              (!takes_ports ? 9U
                                                               : proto >= 0 ? 1U
                                                                            : 0U)) +
                                                         a->doubt + b->doubt});
    }
}

void read_partially(const struct tokens *tokens, int default_proto, struct partial_readings *readings)
{
    struct parts parts = {.tokens = tokens};

    readings->count = 0;
    list_parts(&parts);
    list_protos(&parts, default_proto);
    for (size_t a = 0; a < parts.count; a++)
        for (size_t b = a + 1; b < parts.count; b++)
            if (go_together(&parts.choices[a], &parts.choices[b]))
                offer_pair(&parts, &parts.choices[a], &parts.choices[b], readings);
}

static char *put_half(char *at, const struct half *half, const char *end, const char **joint)
{
    char address[FLOWID_ADDRESS_TEXT_SIZE];
    const struct address_token *token = half->address;

    if (token) {
        flowid_address_format(ipv4_of(token) ? ipv4_of(token) : token->bytes,
                              ipv4_of(token) ? FLOWID_IPV4_SIZE : FLOWID_IPV6_SIZE, address);
        at = copy_text(copy_text(copy_text(copy_text(at, *joint), end), is_net(token) ? "net " : "host "),
                       address);
        at += is_net(token)
                  ? snprintf(
                        at, sizeof "/128", "/%u",
                        (uint8_t)(token->port - (token->size == FLOWID_IPV6_SIZE && ipv4_of(token) ? 96 : 0)))
                  : 0;
        *joint = " and ";
    }
    if (half->port != NO_PORT) {
        at = copy_text(copy_text(at, *joint), end);
        at += snprintf(at, sizeof "port 65535", "port %u", (uint16_t)half->port);
        *joint = " and ";
    }
    return at;
}

char *format_reading(const struct partial_reading *reading, char text[READING_TEXT_SIZE])
{
    bool is_turned = !reading->halves[0].address;
    const struct half *a = &reading->halves[is_turned], *b = &reading->halves[!is_turned];
    bool has_more = reading->proto >= 0 || reading->loose_port != NO_PORT;
    const char *joint = "";
    char *at = text;

    if (reading->proto >= 0) {
        uint8_t proto = reading->proto == FLOWID_PROTO_ICMP && !ipv4_of(a->address) ? FLOWID_PROTO_ICMP6
                                                                                    : (uint8_t)reading->proto;
        at += proto == FLOWID_PROTO_TCP || proto == FLOWID_PROTO_UDP || proto == FLOWID_PROTO_ICMP
                  ? snprintf(at, sizeof "icmp", "%s", flowid_proto_name(proto))
                  : snprintf(at, sizeof "proto 255", "proto %u", proto);
        joint = " and ";
    }
    if (a->port == NO_PORT && b->port == NO_PORT && !(b->address && same_address(a->address, b->address))) {
        at = put_half(put_half(at, a, "", &joint), b, "", &joint);
    } else {
        at = copy_text(copy_text(at, joint), has_more ? "((" : "(");
        for (int way = 0; way < 2; way++) {
            joint = "";
            at = put_half(put_half(at, a, way ? "dst " : "src ", &joint), b, way ? "src " : "dst ", &joint);
            at = copy_text(at, !way ? ") or (" : has_more ? "))" : ")");
        }
    }
    *put_half(at, &(struct half){NULL, reading->loose_port}, "", &joint) = '\0';
    return text;
}
