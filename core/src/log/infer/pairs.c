/* Keeps the surest pairs of endpoints, up to the limit. */
#include "log/infer/pairs.h"

const uint8_t *ipv4_of(const struct address_token *address)
{
    if (address->size == FLOWID_IPV4_SIZE)
        return address->bytes;
    return is_mapped(address->bytes) ? address->bytes + 12 : NULL;
}

bool same_address(const struct address_token *a, const struct address_token *b)
{
    if (ipv4_of(a) && ipv4_of(b))
        return memcmp(ipv4_of(a), ipv4_of(b), FLOWID_IPV4_SIZE) == 0;
    return a->size == b->size && memcmp(a->bytes, b->bytes, a->size) == 0;
}

static bool same_end(const struct pair *a, size_t end, const struct pair *b, size_t other)
{
    return a->ports[end] == b->ports[other] && same_address(a->addresses[end], b->addresses[other]);
}

static bool is_surer(const struct pair *a, const struct pair *b)
{
    return a->confidence != b->confidence ? a->confidence < b->confidence : a->distance < b->distance;
}

void pairs_offer(struct pairs *pairs, struct pair pair)
{
    size_t at = 0;

    if (!ipv4_of(pair.addresses[0]) != !ipv4_of(pair.addresses[1]) ||
        (same_end(&pair, 0, &pair, 1) && pair.confidence != CONFIDENCE_FIRM) ||
        (pairs->count == MAX_PAIRS && !is_surer(&pair, &pairs->list[MAX_PAIRS - 1])))
        return;
    for (; at < pairs->count; at++) {
        const struct pair *known = &pairs->list[at];
        if ((same_end(known, 0, &pair, 0) && same_end(known, 1, &pair, 1)) ||
            (same_end(known, 0, &pair, 1) && same_end(known, 1, &pair, 0)))
            break;
    }
    if (at < pairs->count && !is_surer(&pair, &pairs->list[at]))
        return;
    if (at == pairs->count && pairs->count < MAX_PAIRS)
        pairs->count++;
    for (at = min_size(at, MAX_PAIRS - 1); at && is_surer(&pair, &pairs->list[at - 1]); at--)
        pairs->list[at] = pairs->list[at - 1];
    pairs->list[at] = pair;
}
