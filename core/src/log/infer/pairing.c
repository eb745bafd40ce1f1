/* Joins ports to addresses by their names, and those endpoints into pairs. */
#include "log/infer/pairing.h"
#include "log/infer/positions.h"

enum {
    MAX_ENDS = 64,
    NEXT_TO = 3, /* tokens */
};

enum bond {
    BOND_OWN,    /* written onto it, or of the same party */
    BOND_SIDE,   /* both are the source's, say */
    BOND_ACROSS, /* the same, but one is after NAT and the other before */
    BOND_NONE,
};

struct end {
    const struct address_token *address;
    uint16_t port;
    enum bond bond;
    enum side side;
    bool is_translated;
    const struct number_token *number; /* that the port is, unless it is written onto the address */
};

struct ends {
    size_t count;
    struct end list[MAX_ENDS];
};

static bool same_name(const struct label *a, struct spot at, const struct label *b, struct spot other)
{
    return a->party == b->party && a->side == b->side && at.object == other.object;
}

/* A name that comes again is the reply's or the inner packet's, and one that the packet has overrules the
 * interface's. Both make the other a second stage of the same flow. */
static void demote(struct label *label, struct spot spot, const struct label *other, struct spot other_spot,
                   bool is_later)
{
    if (!label->side || label->side != other->side)
        return;
    if (is_later && same_name(label, spot, other, other_spot) && label->kind == other->kind &&
        label->is_translated == other->is_translated) {
        label->party = ~label->party;
        label->is_translated = label->is_repeated = true;
    }
    label->is_translated |= other->is_preferred && !label->is_preferred;
}

/* An endpoint in brackets is what NAT made of the one before. In "host A ... destination B", A is the source.
 */
static void label_by_neighbours(struct tokens *tokens)
{
    struct address_token *addresses = tokens->addresses;

    for (size_t i = 1; i < tokens->address_count; i++) {
        if (addresses[i].is_aside) {
            addresses[i].label = addresses[i - 1].label;
            addresses[i].label.is_translated = true;
        }
    }
    for (size_t i = 0; tokens->address_count == 2 && i < 2; i++) {
        struct label *label = &addresses[i].label;
        if (!label->is_named && label->kind == LABEL_ADDRESS && addresses[!i].label.side &&
            !addresses[!i].label.is_translated)
            label->side = addresses[!i].label.side ^ 1;
    }
}

static void settle_labels(struct tokens *tokens)
{
    label_by_neighbours(tokens);
    for (size_t i = 0; i < tokens->address_count; i++) {
        struct address_token *address = &tokens->addresses[i];
        for (size_t j = 0; j < tokens->address_count; j++) {
            const struct address_token *other = &tokens->addresses[j];
            if (other->spot.position != address->spot.position &&
                !(other->label.is_preferred && same_address(address, other)))
                demote(&address->label, address->spot, &other->label, other->spot, j < i);
        }
    }
    for (size_t i = 0; i < tokens->port_count; i++)
        for (size_t j = 0; j < tokens->port_count; j++)
            demote(&tokens->ports[i].label, tokens->ports[i].spot, &tokens->ports[j].label,
                   tokens->ports[j].spot, j < i);
}

/* "service" is a port only where nothing better names that end's. */
static bool is_overruled(const struct tokens *tokens, const struct number_token *port)
{
    for (size_t i = 0; port->label.kind == LABEL_PERHAPS_PORT && i < tokens->port_count; i++)
        if (tokens->ports[i].label.kind == LABEL_PORT && tokens->ports[i].label.side == port->label.side &&
            !tokens->ports[i].label.is_translated)
            return true;
    return false;
}

static bool is_next_to(const struct tokens *tokens, const struct address_token *address,
                       const struct number_token *port)
{
    for (const struct address_token *later = address + 1; later < tokens->addresses + tokens->address_count;
         later++)
        if (later->spot.position > address->spot.position && later->spot.position < port->spot.position &&
            !same_address(later, address))
            return false;
    return port->spot.position > address->spot.position &&
           port->spot.position <= address->spot.position + NEXT_TO;
}

static enum bond bond_between(const struct tokens *tokens, const struct address_token *address,
                              const struct number_token *port)
{
    const struct label *a = &address->label, *p = &port->label;
    bool is_same_object = address->spot.object == port->spot.object;

    if (a->is_repeated != p->is_repeated && p->side)
        return BOND_NONE;
    if (!p->party && is_same_object && is_next_to(tokens, address, port))
        return BOND_OWN;
    if (a->is_named && a->party == p->party && a->side == p->side && is_same_object &&
        (a->party || address->spot.object > 1))
        return BOND_OWN;
    if (!sides_are_alike(a->side, p->side) &&
        !(a->is_translated && p->is_translated && (!a->side || !p->side)))
        return BOND_NONE;
    return a->is_translated == p->is_translated ? BOND_SIDE : BOND_ACROSS;
}

bool is_port_of(const struct tokens *tokens, const struct address_token *address,
                const struct number_token *port)
{
    return !is_overruled(tokens, port) && bond_between(tokens, address, port) <= BOND_SIDE;
}

static void add_end(struct ends *ends, const struct address_token *address, const struct number_token *port,
                    enum bond bond)
{
    struct end end = {address,
                      port ? port->value : (uint16_t)address->port,
                      bond,
                      address->label.side || !port ? address->label.side : port->label.side,
                      address->label.is_translated || (port && port->label.is_translated),
                      port};

    if (is_net(address))
        return;
    for (size_t i = 0; i < ends->count; i++)
        if (ends->list[i].port == end.port && ends->list[i].side == end.side && ends->list[i].bond <= bond &&
            ends->list[i].is_translated <= end.is_translated && same_address(ends->list[i].address, address))
            return;
    if (ends->count < MAX_ENDS)
        ends->list[ends->count++] = end;
}

static void find_ends(const struct tokens *tokens, struct ends *ends, bool *is_port_taken)
{
    bool was_joined = false;

    for (const struct address_token *address = tokens->addresses;
         address < tokens->addresses + tokens->address_count; address++) {
        if (address->port != NO_PORT && !(address->is_split && was_joined))
            add_end(ends, address, NULL, BOND_OWN);
        was_joined = false;
        for (size_t i = 0; i < tokens->port_count && !address->is_split; i++) {
            enum bond bond = bond_between(tokens, address, &tokens->ports[i]);
            if (bond == BOND_NONE || is_overruled(tokens, &tokens->ports[i]) ||
                (address->port != NO_PORT && !address->may_be_prefix && bond != BOND_ACROSS))
                continue;
            add_end(ends, address, &tokens->ports[i], bond);
            was_joined = is_port_taken[i] = true;
        }
    }
}

static enum confidence confidence_of(const struct end *a, const struct end *b)
{
    if (a->bond == BOND_NONE || b->bond == BOND_NONE)
        return CONFIDENCE_GUESSED;
    if (a->address->label.is_observer || b->address->label.is_observer ||
        (a->address->may_be_prefix && b->address->may_be_prefix && (a->port || b->port)))
        return CONFIDENCE_LIKELY;
    if (a->is_translated || b->is_translated)
        return CONFIDENCE_TRANSLATED;
    bool are_opposite = a->side && sides_are_alike(a->side ^ 1, b->side);
    return are_opposite ? CONFIDENCE_FIRM : CONFIDENCE_PLAIN;
}

static void join_ends(const struct ends *ends, bool takes_alike, struct pairs *pairs)
{
    for (size_t i = 0; i < ends->count; i++) {
        for (size_t j = i + 1; j < ends->count; j++) {
            const struct end *a = &ends->list[i], *b = &ends->list[j];
            bool is_one_address =
                a->address == b->address ||
                (a->address->spot.position && a->address->spot.position == b->address->spot.position);
            if (is_one_address || (a->number && a->number == b->number) ||
                (sides_are_alike(a->side, b->side) && !takes_alike))
                continue;
            bool is_turned = a->side % 2 || (!a->side && b->side && b->side % 2 == 0);
            const struct end *src = is_turned ? b : a, *dst = is_turned ? a : b;
            uint32_t distance = (uint32_t)(j - i) + 8U * (a->bond + b->bond) +
                                64U * (a->address->label.is_observer + b->address->label.is_observer);
            enum confidence confidence = confidence_of(a, b);
            pairs_offer(pairs, (struct pair){{src->address, dst->address},
                                             {src->port, dst->port},
                                             takes_alike && confidence < CONFIDENCE_LIKELY ? CONFIDENCE_LIKELY
                                                                                           : confidence,
                                             -1,
                                             distance});
        }
    }
}

/* Any address may have such a port. Those that have none of their own come first. */
static void add_loose_ends(const struct tokens *tokens, const bool *is_port_taken, bool takes_all,
                           struct ends *ends)
{
    for (int round = 0; round < 2; round++)
        for (size_t i = 0; i < tokens->port_count; i++)
            for (const struct address_token *address = tokens->addresses;
                 address < tokens->addresses + tokens->address_count; address++)
                if ((takes_all ||
                     (!is_port_taken[i] && tokens->ports[i].label.side &&
                      tokens->ports[i].label.kind == LABEL_PORT && !tokens->ports[i].label.is_translated)) &&
                    (address->port == NO_PORT && !address->label.is_observer) == !round && !address->is_split)
                    add_end(ends, address, &tokens->ports[i], BOND_NONE);
}

void pair_endpoints(struct tokens *tokens, struct pairs *pairs)
{
    bool is_port_taken[MAX_PORTS] = {0};
    struct ends ends;

    pairs->count = ends.count = 0;
    if (tokens->address_count < 2)
        return;
    if (!tokens->is_settled)
        settle_labels(tokens);
    tokens->is_settled = true;
    find_ends(tokens, &ends, is_port_taken);
    join_ends(&ends, false, pairs);
    if (pairs->count && pairs->list[0].confidence == CONFIDENCE_FIRM)
        return;
    pair_by_position(tokens, pairs);
    bool is_lost = !pairs->count || pairs->list[0].confidence > CONFIDENCE_PLAIN;
    size_t joined = ends.count;
    add_loose_ends(tokens, is_port_taken, false, &ends);
    if (ends.count > joined)
        join_ends(&ends, false, pairs);
    if (!is_lost)
        return;
    add_loose_ends(tokens, is_port_taken, ends.count == joined || !pairs->count, &ends);
    join_ends(&ends, true, pairs);
}

void pair_addresses(const struct tokens *tokens, struct pairs *pairs)
{
    pairs->count = 0;
    for (size_t i = 0; i < tokens->address_count; i++) {
        for (size_t j = i + 1; j < tokens->address_count; j++) {
            const struct address_token *a = &tokens->addresses[i], *b = &tokens->addresses[j];
            struct end ends[2] = {{a, 0, BOND_OWN, a->label.side, a->label.is_translated, NULL},
                                  {b, 0, BOND_OWN, b->label.side, b->label.is_translated, NULL}};
            if (a->is_split || b->is_split || sides_are_alike(a->label.side, b->label.side))
                continue;
            bool is_turned = a->label.side % 2;
            pairs_offer(pairs, (struct pair){{is_turned ? b : a, is_turned ? a : b},
                                             {0, 0},
                                             confidence_of(&ends[0], &ends[1]),
                                             -1,
                                             b->spot.position - a->spot.position});
        }
    }
}
