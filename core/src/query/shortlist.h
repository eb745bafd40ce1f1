/* Spares a long "or" from trying each of its parts on each packet. A part is filed under a host, net, port or
 * ID that it cannot hold without, and a packet looks up only its own. */
#ifndef FLOWID_QUERY_SHORTLIST_H
#define FLOWID_QUERY_SHORTLIST_H

#include <flowid/packet.h>

#include "query/expression.h"
#include "support/table.h"

enum {
    /* A net is filed under each of its subnets of the next length that is a multiple of this. */
    LENGTH_STEP = 4,
    /* Beside the sizes of addresses. */
    KEY_OF_PORT = 1,
    KEY_OF_ID = 2,
};

struct shortlist_key {
    uint64_t high, low; /* an address, big-endian; else the port or the ID's number, in `low` */
    uint64_t kind;      /* 256 times an address's size, plus its length */
};

struct shortlist_link {
    uint32_t node, next;
};

struct shortlist {
    struct table keys;
    struct buffer links; /* struct shortlist_link, from 1 */
    uint32_t unfiled;    /* the link to the parts that are tried on every packet */
    uint8_t lengths[2][128 / LENGTH_STEP + 1], length_counts[2]; /* that are in use, for IPv4 and IPv6 */
    bool has_ports, has_ids;
    /* Two sets of bits, which turn nearly all else away in one load: of keys by a hash, and of IPv4 addresses
     * by their leading bits. Each has a place for every number that is this wide. */
    unsigned width;
    uint8_t *sieve, *ipv4_sieve;
};

/* NULL if there is no memory. */
struct shortlist *shortlist_new(const struct buffer *nodes, const struct node *list);
void shortlist_free(struct shortlist *shortlist);

static inline struct shortlist_key key_of_prefix(uint64_t high, uint64_t low, unsigned size, unsigned length)
{
    return (struct shortlist_key){length >= 64 ? high : high & ~(UINT64_MAX >> length),
                                  length <= 64 ? 0 : low & UINT64_MAX << (128 - length), size << 8 | length};
}

static inline uint32_t shortlist_bit(const struct shortlist *shortlist, struct shortlist_key key)
{
    return (uint32_t)((key.high + (key.high >> 32) + key.low * UINT64_C(0xbf58476d1ce4e5b9) + key.kind) *
                          UINT64_C(0x9e3779b97f4a7c15) >>
                      (64 - shortlist->width));
}

static inline bool has_bit(const uint8_t *bits, uint32_t number)
{
    return bits[number / 8] >> number % 8 & 1;
}

static inline bool shortlist_may_have_ipv4(const struct shortlist *shortlist, const uint8_t *address)
{
    return has_bit(shortlist->ipv4_sieve, load_be32(address) >> (32 - shortlist->width));
}

struct shortlist_entry {
    struct shortlist_key key;
    uint32_t first, count; /* of its links */
};

/* The first link under the key, or 0. */
static inline uint32_t shortlist_find(const struct shortlist *shortlist, struct shortlist_key key)
{
    const struct shortlist_entry *entry =
        has_bit(shortlist->sieve, shortlist_bit(shortlist, key)) ? table_find(&shortlist->keys, &key) : NULL;
    return entry ? entry->first : 0;
}

static inline struct shortlist_link shortlist_link_at(const struct shortlist *shortlist, uint32_t link)
{
    return ((const struct shortlist_link *)shortlist->links.data)[link - 1];
}

#endif
