/* Values with no names, by their order: "a b p q", "a p b q", and failing those, whatever is near. */
#include "log/infer/positions.h"

enum {
    MAX_ROW = 8, /* addresses that are looked at */
    NEAR = 3,    /* tokens */
    FAR = 24,
};

struct row {
    const struct tokens *tokens;
    struct pairs *pairs;
    const struct address_token *addresses[MAX_ROW];
    size_t count;
};

static const struct number_token *number_at(const struct tokens *tokens, uint32_t position)
{
    for (size_t i = 0; i < tokens->number_count && tokens->numbers[i].spot.position <= position; i++)
        if (tokens->numbers[i].spot.position == position)
            return &tokens->numbers[i];
    return NULL;
}

static int proto_at(const struct tokens *tokens, uint32_t position)
{
    static const uint8_t usual[] = {FLOWID_PROTO_TCP,
                                    FLOWID_PROTO_UDP,
                                    FLOWID_PROTO_ICMP,
                                    FLOWID_PROTO_ICMP6,
                                    FLOWID_PROTO_SCTP,
                                    FLOWID_PROTO_ESP,
                                    47};
    const struct number_token *number = number_at(tokens, position);

    for (size_t i = 0; i < tokens->proto_count; i++)
        if (tokens->protos[i].position == position && tokens->protos[i].strength == PROTO_LETTER)
            return tokens->protos[i].number;
    return number && number->value <= UINT8_MAX && memchr(usual, number->value, sizeof usual) ? number->value
                                                                                              : -1;
}

static bool names_tcp_or_udp(const struct tokens *tokens)
{
    for (size_t i = 0; i < tokens->proto_count; i++)
        if (tokens->protos[i].strength > PROTO_LETTER && flowid_proto_has_ports(tokens->protos[i].number))
            return true;
    return false;
}

/* False unless there are numbers at both tokens. */
static bool offer(const struct row *row, size_t a, size_t b, uint32_t first, uint32_t second,
                  enum confidence confidence, uint32_t distance)
{
    const struct number_token *p = number_at(row->tokens, first), *q = number_at(row->tokens, second);

    /* A nameless 0 is far more often a counter than a port. */
    if (p && q && (!p->value || !q->value) && names_tcp_or_udp(row->tokens) && confidence < CONFIDENCE_LIKELY)
        confidence = CONFIDENCE_LIKELY;
    if (p && q)
        pairs_offer(
            row->pairs,
            (struct pair){{row->addresses[a], row->addresses[b]},
                          {p->value, q->value},
                          confidence,
                          confidence <= CONFIDENCE_TRANSLATED ? proto_at(row->tokens, second + 1) : -1,
                          distance});
    return p && q;
}

static uint32_t token_of(const struct row *row, size_t index)
{
    return row->addresses[index]->spot.position;
}

static bool is_side_by_side(const struct row *row, size_t index)
{
    return index + 1 < row->count && token_of(row, index + 1) == token_of(row, index) + 1;
}

static void read_from(const struct row *row, size_t a)
{
    uint32_t first = token_of(row, a), second = token_of(row, a + 1);

    if (second == first + 2)
        offer(row, a, a + 1, first + 1, second + 1, CONFIDENCE_PLAIN, 0);
    else if (second > first + 2 && second <= first + 2 * NEAR)
        offer(row, a, a + 1, first + 1, second + 1, CONFIDENCE_LIKELY, 0);
    if (second != first + 1 || !offer(row, a, a + 1, second + 1, second + 2, CONFIDENCE_PLAIN, 0))
        return;
    /* "a b 6 p q" has its protocol first. */
    if (proto_at(row->tokens, second + 1) >= 0)
        offer(row, a, a + 1, second + 2, second + 3, CONFIDENCE_PLAIN, 1);
    /* Flow logs add the packet's addresses beside the interface's, and nothing says which are which. */
    for (size_t other = 0; other < row->count; other++)
        if (other + 1 != a && other != a + 1 && is_side_by_side(row, other))
            offer(row, other, other + 1, second + 1, second + 2, CONFIDENCE_PLAIN, 1);
}

static void guess(const struct row *row, size_t a, size_t b)
{
    uint32_t first = token_of(row, a), second = token_of(row, b), apart = (uint32_t)(b - a - 1) * FAR;

    for (uint32_t step = 1; step <= NEAR; step++) {
        offer(row, a, b, first + step, second + step, CONFIDENCE_GUESSED, apart + step);
        offer(row, a, b, first - step, second - step, CONFIDENCE_GUESSED, apart + NEAR + step);
        offer(row, a, b, first - step - 1, first - step, CONFIDENCE_GUESSED, apart + NEAR + step);
    }
    for (uint32_t step = 1; step <= FAR; step++) {
        offer(row, a, b, second + step, second + step + 1, CONFIDENCE_GUESSED, apart + step);
        if (step <= NEAR) /* the ports may stand in the other order, or with something between */
            offer(row, a, b, second + step, second + step + 2, CONFIDENCE_GUESSED, apart + NEAR + step);
    }
}

void pair_by_position(const struct tokens *tokens, struct pairs *pairs)
{
    struct row row = {.tokens = tokens, .pairs = pairs};

    for (const struct address_token *address = tokens->addresses;
         address < tokens->addresses + tokens->address_count && row.count < MAX_ROW; address++)
        if (address->port == NO_PORT && !address->label.is_observer)
            row.addresses[row.count++] = address;
    for (size_t a = 0; a + 1 < row.count; a++)
        read_from(&row, a);
    if (pairs->count && pairs->list[0].confidence <= CONFIDENCE_PLAIN)
        return;
    for (size_t a = 0; a < row.count; a++)
        for (size_t b = a + 1; b < row.count && b <= a + 2; b++)
            guess(&row, a, b);
}
