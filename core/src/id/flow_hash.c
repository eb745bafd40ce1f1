/* The flow hash. With ports big-endian, Q(n) 8 bytes little-endian and L the address length:
 *
 *   straight(a, b) = a.port b.port  Q(0) Q(L) a.addr  Q(0) Q(L) b.addr  Q(1) protocol
 *   crossed(a, b)  = b.port a.port  a.addr Q(0) Q(0)  Q(L) Q(L) b.addr  Q(1) protocol
 *
 * `crossed` looks like a slip, but stored values depend on it. */
#include <flowid/flow_hash.h>

#include "id/digits.h"
#include "id/siphash.h"

enum layout {
    STRAIGHT,
    STRAIGHT_REVERSED,
    CROSSED,
};

static inline uint8_t *put_q(uint8_t *at, uint64_t value)
{
    store64(at, value, false);
    return at + sizeof value;
}

static inline size_t lay_out_sized(const struct flowid_tuple *tuple, enum layout layout, size_t size,
                                   uint8_t *bytes)
{
    const uint8_t *a = layout == STRAIGHT_REVERSED ? tuple->dst : tuple->src;
    const uint8_t *b = layout == STRAIGHT_REVERSED ? tuple->src : tuple->dst;
    uint8_t *at = bytes + 2 * sizeof(uint16_t);

    store_be16(bytes, layout == STRAIGHT ? tuple->sport : tuple->dport);
    store_be16(bytes + sizeof(uint16_t), layout == STRAIGHT ? tuple->dport : tuple->sport);
    if (layout == CROSSED) {
        at = put_q(put_q(copy_bytes(at, a, size), 0), 0);
        at = put_q(put_q(at, size), size);
    } else {
        at = copy_bytes(put_q(put_q(at, 0), size), a, size);
        at = put_q(put_q(at, 0), size);
    }
    at = put_q(copy_bytes(at, b, size), 1);
    *at++ = tuple->proto;
    return (size_t)(at - bytes);
}

static size_t lay_out(const struct flowid_tuple *tuple, enum layout layout, uint8_t *bytes)
{
    return tuple->address_size == FLOWID_IPV4_SIZE ? lay_out_sized(tuple, layout, FLOWID_IPV4_SIZE, bytes)
                                                   : lay_out_sized(tuple, layout, FLOWID_IPV6_SIZE, bytes);
}

static enum layout layout_of(const struct flowid_tuple *tuple, bool bidirectional)
{
    if (__builtin_bswap16(tuple->sport) > __builtin_bswap16(tuple->dport))
        return STRAIGHT;
    if (!bidirectional)
        return CROSSED;
    if (tuple->sport == tuple->dport &&
        memcmp(tuple->src, tuple->dst, min_size(tuple->address_size, FLOWID_IPV6_SIZE)) > 0)
        return STRAIGHT;
    return STRAIGHT_REVERSED;
}

static int64_t hash_layout(const struct flowid_tuple *tuple, enum layout layout,
                           const struct flowid_hash_key *key)
{
    uint8_t bytes[FLOWID_HASH_INPUT_SIZE];

    /* With a constant size, the hash's loops unroll. */
    if (tuple->address_size == FLOWID_IPV4_SIZE)
        return (int64_t)siphash13(key->bytes, bytes, lay_out_sized(tuple, layout, FLOWID_IPV4_SIZE, bytes));
    return (int64_t)siphash13(key->bytes, bytes, lay_out_sized(tuple, layout, FLOWID_IPV6_SIZE, bytes));
}

struct flowid_hash flowid_flow_hash(const struct flowid_tuple *tuple, const struct flowid_hash_key *key)
{
    static const struct flowid_hash_key default_key;
    struct flowid_hash hash = {0};

    if (!flowid_proto_has_ports(tuple->proto))
        return hash;
    key = key ? key : &default_key;
    bool crossed = layout_of(tuple, false) == CROSSED;
    hash.side = crossed ? FLOWID_SIDE_RHS : FLOWID_SIDE_LHS;
    hash.bidirectional = hash_layout(tuple, layout_of(tuple, true), key);
    hash.directional = crossed ? hash_layout(tuple, CROSSED, key) : hash.bidirectional;
    return hash;
}

void flowid_flow_hash_batch(const struct flowid_tuple *tuples, size_t count,
                            const struct flowid_hash_key *key, struct flowid_hash *hashes)
{
    for (size_t i = 0; i < count; i++)
        hashes[i] = flowid_flow_hash(&tuples[i], key);
}

size_t flowid_flow_hash_input(const struct flowid_tuple *tuple, bool bidirectional,
                              uint8_t bytes[FLOWID_HASH_INPUT_SIZE])
{
    return flowid_proto_has_ports(tuple->proto) ? lay_out(tuple, layout_of(tuple, bidirectional), bytes) : 0;
}

const char *flowid_side_text(enum flowid_side side)
{
    if (side == FLOWID_SIDE_NONE)
        return "";
    return side == FLOWID_SIDE_LHS ? "LHS>=RHS" : "RHS>LHS";
}

char *flowid_hash_format(const struct flowid_hash *hash, char text[FLOWID_HASH_TEXT_SIZE])
{
    bool is_negative = hash->directional < 0;
    uint64_t magnitude = is_negative ? 0 - (uint64_t)hash->directional : (uint64_t)hash->directional;

    text[0] = hash->side == FLOWID_SIDE_NONE ? '\0' : '-';
    if (hash->side != FLOWID_SIDE_NONE)
        copy_text(copy_text(copy_text(put_decimal(text + is_negative, magnitude), " ("),
                            flowid_side_text(hash->side)),
                  ")");
    return text;
}

enum flowid_error flowid_hash_parse(const char *text, int64_t *hash)
{
    bool negative = text[0] == '-';
    size_t length = strcspn(text + negative, " ");
    const char *side = text + negative + length;
    char digits[FLOWID_HASH_TEXT_SIZE] = "";
    uint64_t magnitude;

    if (length >= sizeof digits ||
        (*side && strcmp(side, " (LHS>=RHS)") != 0 && strcmp(side, " (RHS>LHS)") != 0))
        return FLOWID_ERROR_HASH;
    memcpy(digits, text + negative, length);
    if (!flowid_number_parse(digits, negative ? (uint64_t)INT64_MAX + 1 : UINT64_MAX, &magnitude))
        return FLOWID_ERROR_HASH;
    *hash = (int64_t)(negative ? 0 - magnitude : magnitude);
    return FLOWID_OK;
}

enum flowid_error flowid_hash_key_parse(const char *text, struct flowid_hash_key *key)
{
    struct flowid_hash_key parsed;

    if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X'))
        text += 2;
    for (size_t i = 0; i < sizeof parsed.bytes; i++, text += 2) {
        text += i > 0 && *text == ':';
        int byte = hex_byte(text);
        if (byte < 0)
            return FLOWID_ERROR_HASH_KEY;
        parsed.bytes[i] = (uint8_t)byte;
    }
    if (*text)
        return FLOWID_ERROR_HASH_KEY;
    *key = parsed;
    return FLOWID_OK;
}
