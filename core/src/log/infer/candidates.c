/* Gives each pair of endpoints its protocol, and decides whether the record leaves any doubt. */
#include "log/infer/candidates.h"

#include "log/infer/icmp_ports.h"

struct choice {
    size_t count;
    struct proto_token protos[MAX_PROTOS + 2];
    bool is_assumed;
};

static void add_one(struct candidates *candidates, const struct flowid_tuple *tuple)
{
    for (size_t i = 0; i < candidates->count; i++)
        if (memcmp(&candidates->tuples[i], tuple, sizeof *tuple) == 0)
            return;
    if (candidates->count < FLOWID_LOG_MAX_CANDIDATES)
        candidates->tuples[candidates->count++] = *tuple;
}

void candidates_add(struct candidates *candidates, const struct flowid_tuple *tuple)
{
    add_one(candidates, tuple);
    if (tuple->address_size == FLOWID_IPV4_SIZE || !is_mapped(tuple->src) || !is_mapped(tuple->dst))
        return;
    struct flowid_tuple plain = {.sport = tuple->sport,
                                 .dport = tuple->dport,
                                 .proto = tuple->proto,
                                 .address_size = FLOWID_IPV4_SIZE};
    memcpy(plain.src, tuple->src + 12, FLOWID_IPV4_SIZE);
    memcpy(plain.dst, tuple->dst + 12, FLOWID_IPV4_SIZE);
    if (tuple->proto == FLOWID_PROTO_ICMP6) { /* that was "icmp", taken for its IPv6 form */
        plain.proto = FLOWID_PROTO_ICMP;
        plain.sport =
            plain.sport == echo_type(FLOWID_PROTO_ICMP6) ? echo_type(FLOWID_PROTO_ICMP) : plain.sport;
    }
    add_one(candidates, &plain);
}

static struct flowid_tuple tuple_of(const struct pair *pair, struct proto_token proto)
{
    const struct address_token *src = pair->addresses[0], *dst = pair->addresses[1];
    bool is_ipv4 = src->size == FLOWID_IPV4_SIZE || dst->size == FLOWID_IPV4_SIZE;
    struct flowid_tuple tuple = {.proto = proto.number,
                                 .address_size = is_ipv4 ? FLOWID_IPV4_SIZE : FLOWID_IPV6_SIZE};

    memcpy(tuple.src, is_ipv4 ? ipv4_of(src) : src->bytes, tuple.address_size);
    memcpy(tuple.dst, is_ipv4 ? ipv4_of(dst) : dst->bytes, tuple.address_size);
    if (proto.number == FLOWID_PROTO_ICMP && proto.is_spelled && !is_ipv4)
        tuple.proto = FLOWID_PROTO_ICMP6;
    if (flowid_proto_has_ports(proto.number)) {
        tuple.sport = pair->ports[0];
        tuple.dport = pair->ports[1];
    }
    return tuple;
}

/* A protocol that cannot have these ports is the name of something else. Numbers that are no usual protocol
 * are often a product's own codes. */
static bool fits(const struct proto_token *proto, const struct pairs *pairs)
{
    bool has_ports = pairs->count && pairs->list[0].confidence <= CONFIDENCE_LIKELY &&
                     pairs->list[0].ports[0] && pairs->list[0].ports[1];

    if (proto->strength == PROTO_LETTER || (!proto->number && !proto->is_spelled))
        return false;
    if (!has_ports || proto->strength == PROTO_MAPPED)
        return true;
    return proto->strength == PROTO_WORD
               ? flowid_proto_has_ports(proto->number) || flowid_proto_is_icmp(proto->number)
               : is_logged_with_ports(proto->number);
}

static void choose(struct choice *choice, struct proto_token proto)
{
    for (size_t i = 0; i < choice->count; i++)
        if (choice->protos[i].number == proto.number ||
            (flowid_proto_is_icmp(proto.number) && flowid_proto_is_icmp(choice->protos[i].number)))
            return;
    choice->protos[choice->count++] = proto;
}

static struct choice choose_protos(const struct tokens *tokens, const struct pairs *pairs, int default_proto)
{
    struct choice choice = {0};
    int placed = pairs->count ? pairs->list[0].proto : -1;

    for (int strength = PROTO_MAPPED; strength >= PROTO_WORD && !choice.count; strength--)
        for (size_t i = 0; i < tokens->proto_count; i++)
            if (tokens->protos[i].strength == strength && fits(&tokens->protos[i], pairs))
                choose(&choice, tokens->protos[i]);
    if (!choice.count && (placed >= 0 || default_proto >= 0))
        choose(&choice,
               (struct proto_token){
                   (uint8_t)(default_proto >= 0 && (placed < 0 || !flowid_proto_has_ports((uint8_t)placed))
                                 ? default_proto
                                 : placed),
                   .is_spelled = true});
    if (!choice.count && !pairs->count && tokens->icmp_type >= 0)
        choose(&choice, (struct proto_token){FLOWID_PROTO_ICMP, .is_spelled = true});
    /* The number after the ports may be a count, and a product's code for TCP may be 1. */
    bool is_suspect =
        choice.count == 1 && pairs->count && pairs->list[0].ports[0] && pairs->list[0].ports[1] &&
        default_proto < 0 && !flowid_proto_has_ports(choice.protos[0].number) && tokens->icmp_type < 0 &&
        tokens->bare_type < 0 && (!choice.protos[0].is_spelled || choice.protos[0].strength != PROTO_NAMED) &&
        !is_assigned_icmp(choice.protos[0].number == FLOWID_PROTO_ICMP ? FLOWID_PROTO_ICMP
                                                                       : FLOWID_PROTO_ICMP6,
                          pairs->list[0].ports[0], pairs->list[0].ports[1]);
    if (!choice.count || is_suspect) {
        choice.is_assumed = true;
        choose(&choice, (struct proto_token){FLOWID_PROTO_TCP, .is_spelled = true});
        choose(&choice, (struct proto_token){FLOWID_PROTO_UDP, .is_spelled = true});
    }
    return choice;
}

/* Whether the surest pair has no rival. Its own stages across NAT are none, but a second flow is. */
static bool stands_alone(const struct pairs *pairs)
{
    const struct pair *best = pairs->list;

    if (best->confidence > CONFIDENCE_PLAIN || (pairs->count > 1 && best[1].confidence == best->confidence))
        return false;
    for (const struct pair *other = best + 1; other < best + pairs->count; other++) {
        bool is_the_reply =
            !other->addresses[0]->label.is_repeated || !other->addresses[1]->label.is_repeated;
        for (size_t end = 0; end < 2; end++)
            is_the_reply |= other->ports[end] == best->ports[!end] &&
                            same_address(other->addresses[end], best->addresses[!end]);
        if (!is_the_reply)
            return false;
    }
    return true;
}

/* Cisco has "(3/4)" after the addresses. */
static bool has_type_after(const struct tokens *tokens, const struct pair *pair, struct flowid_tuple *tuple)
{
    uint32_t position = pair->addresses[1]->spot.position;

    for (size_t i = 0; i + 1 < tokens->number_count; i++) {
        const struct number_token *type = &tokens->numbers[i], *code = type + 1;
        if (type->spot.position == position + 1 && code->spot.position == position + 2 &&
            icmp_from_ports(tuple, type->value, code->value))
            return true;
    }
    return false;
}

/* Returns false if the type had to be guessed. */
static bool find_type(const struct tokens *tokens, const struct pair *pair, const struct pairs *endpoints,
                      struct flowid_tuple *tuple)
{
    bool is_bare = tokens->icmp_type < 0;
    int type = is_bare ? tokens->bare_type : tokens->icmp_type,
        code = is_bare ? tokens->bare_code : tokens->icmp_code;

    if (!is_bare && code < 0)
        code = icmp_partner(tuple->proto, (uint16_t)type) != NO_PARTNER ? 0 : tokens->bare_code;
    if (type >= 0 && code >= 0) {
        tuple->sport = (uint16_t)type;
        tuple->dport = (uint16_t)code;
        return true;
    }
    const struct pair *ported =
        endpoints->count && endpoints->list[0].confidence <= CONFIDENCE_PLAIN ? endpoints->list : NULL;
    if (type < 0 && ((ported && icmp_from_ports(tuple, ported->ports[0], ported->ports[1])) ||
                     (!ported && has_type_after(tokens, pair, tuple))))
        return true;
    tuple->sport = type >= 0 ? (uint16_t)type : echo_type(tuple->proto);
    tuple->dport = 0;
    return false;
}

/* ICMP and the protocols without ports. Returns the doubt. */
static enum doubt add_portless(struct candidates *candidates, const struct tokens *tokens,
                               const struct pairs *endpoints, struct proto_token proto)
{
    enum {
        MOST_PAIRS = 6
    };
    enum doubt doubt = DOUBT_NONE;
    struct pairs pairs;

    pair_addresses(tokens, &pairs);
    /* Ports, even of 0, show which addresses are meant. */
    if (endpoints->count && endpoints->list[0].confidence == CONFIDENCE_PLAIN && stands_alone(endpoints))
        pairs_offer(&pairs, (struct pair){{endpoints->list[0].addresses[0], endpoints->list[0].addresses[1]},
                                          {0, 0},
                                          CONFIDENCE_FIRM,
                                          -1,
                                          0});
    for (size_t i = 0; i < min_size(pairs.count, MOST_PAIRS); i++) {
        struct flowid_tuple tuple = tuple_of(&pairs.list[i], proto);
        if (i && pairs.list[0].confidence == CONFIDENCE_FIRM && pairs.list[i].confidence != CONFIDENCE_FIRM &&
            pairs.list[i].confidence != CONFIDENCE_TRANSLATED)
            continue;
        if (flowid_proto_is_icmp(tuple.proto) && !find_type(tokens, &pairs.list[i], endpoints, &tuple) && !i)
            doubt = DOUBT_ICMP;
        candidates_add(candidates, &tuple);
        /* A message that has no answer goes one way, and the record may not say which. */
        if (flowid_proto_is_icmp(tuple.proto) && icmp_partner(tuple.proto, tuple.sport) == NO_PARTNER &&
            pairs.list[i].addresses[0]->label.side >= SIDE_LOCAL) {
            tuple = flowid_tuple_reversed(&tuple);
            candidates_add(candidates, &tuple);
            doubt = DOUBT_WAYS;
        }
    }
    return doubt ? doubt : pairs.count && stands_alone(&pairs) ? DOUBT_NONE : DOUBT_WAYS;
}

void candidates_make(struct candidates *candidates, struct tokens *tokens, int default_proto)
{
    struct pairs pairs;

    candidates->count = 0;
    candidates->doubt = DOUBT_NONE;
    pair_endpoints(tokens, &pairs);
    candidates->confidence = pairs.count ? pairs.list[0].confidence : CONFIDENCE_GUESSED;
    if (tokens->address_count < 2)
        return;
    struct choice choice = choose_protos(tokens, &pairs, default_proto);
    for (size_t i = 0; i < choice.count; i++) {
        if (!flowid_proto_has_ports(choice.protos[i].number))
            candidates->doubt = add_portless(candidates, tokens, &pairs, choice.protos[i]);
        else if (pairs.count && !stands_alone(&pairs))
            candidates->doubt = DOUBT_WAYS;
    }
    for (size_t at = 0; at < pairs.count; at++) {
        for (size_t i = 0; i < choice.count; i++) {
            struct flowid_tuple tuple = tuple_of(&pairs.list[at], choice.protos[i]);
            if (flowid_proto_has_ports(tuple.proto))
                candidates_add(candidates, &tuple);
        }
    }
    if (!candidates->doubt && choice.count > 1)
        candidates->doubt = choice.is_assumed && choice.count == 2 ? DOUBT_PROTO : DOUBT_WAYS;
    if (!candidates->doubt && tokens->is_doubtful)
        candidates->doubt = DOUBT_WAYS;
}

void candidates_add_stages(struct candidates *candidates, struct tokens *tokens)
{
    const struct flowid_tuple own = candidates->tuples[0];
    struct pairs pairs;

    pair_endpoints(tokens, &pairs);
    if (!flowid_proto_has_ports(own.proto))
        pair_addresses(tokens, &pairs);
    for (const struct pair *pair = pairs.list; pair < pairs.list + pairs.count; pair++) {
        struct flowid_tuple tuple = tuple_of(pair, (struct proto_token){.number = own.proto});
        if (flowid_proto_is_icmp(own.proto)) {
            tuple.sport = own.sport;
            tuple.dport = own.dport;
        }
        if (pair->confidence == CONFIDENCE_FIRM || pair->confidence == CONFIDENCE_TRANSLATED)
            candidates_add(candidates, &tuple);
    }
}
