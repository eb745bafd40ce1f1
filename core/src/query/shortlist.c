/* Files the parts of an "or". */
#include "query/shortlist.h"

#include <stdlib.h>

#define CANNOT_BE_FILED UINT32_MAX

static struct shortlist_key first_key_of(const struct node *node)
{
    if (node->term != TERM_NET)
        return (struct shortlist_key){0, node->term == TERM_ID ? node->selector : node->low,
                                      node->term == TERM_ID ? KEY_OF_ID : KEY_OF_PORT};
    return key_of_prefix(load_be64(node->net.address), load_be64(node->net.address + 8), node->net.size,
                         (unsigned)round_up(node->net.length, LENGTH_STEP));
}

/* Roughly how many parts a packet would have to try on this one's account. Of an "and", it names the
 * cheapest. */
/* NOLINTNEXTLINE(misc-no-recursion): an expression's depth has a limit */
static uint32_t cost_of(const struct shortlist *shortlist, const struct buffer *nodes,
                        const struct node *node, const struct node **cheapest)
{
    enum {
        OF_A_PORT = 16 /* many hosts share one */
    };
    uint64_t cost = node->term == TERM_AND ? CANNOT_BE_FILED : 0;

    if (node->term == TERM_AND || node->term == TERM_OR) {
        FOR_EACH_CHILD (child, nodes, node) {
            uint32_t own = cost_of(shortlist, nodes, child, &(const struct node *){NULL});
            *cheapest = own < cost ? child : *cheapest;
            cost = node->term == TERM_OR ? cost + own : own < cost ? own : cost;
        }
        return cost < CANNOT_BE_FILED ? (uint32_t)cost : CANNOT_BE_FILED;
    }
    if (!(node->term == TERM_ID || (node->term == TERM_NET && node->net.length) ||
          (node->term == TERM_PORTS && node->low == node->high)))
        return CANNOT_BE_FILED;
    struct shortlist_key key = first_key_of(node);
    const struct shortlist_entry *entry = table_find(&shortlist->keys, &key);
    return (entry ? entry->count : 0) + (node->term == TERM_PORTS ? OF_A_PORT
                                         : node->term == TERM_NET ? 8U * node->net.size - node->net.length
                                                                  : 0U);
}

static void link_to(struct shortlist *shortlist, uint32_t *first, uint32_t part)
{
    if (*first && shortlist_link_at(shortlist, *first).node == part)
        return;
    buffer_append(&shortlist->links, &(struct shortlist_link){part, *first}, sizeof(struct shortlist_link));
    *first = (uint32_t)(shortlist->links.size / sizeof(struct shortlist_link));
}

/* `count` is a power of two, and `first` a multiple of it. */
static void set_bits(uint8_t *bits, uint32_t first, uint32_t count)
{
    if (count >= 8)
        memset(bits + first / 8, 0xff, count / 8);
    else
        bits[first / 8] |= (uint8_t)(((1U << count) - 1) << first % 8);
}

static void file_under(struct shortlist *shortlist, struct shortlist_key key, uint32_t part)
{
    struct shortlist_entry *entry = table_add(&shortlist->keys, &key, NULL);

    shortlist->links.failed |= !entry;
    if (shortlist->links.failed)
        return;
    link_to(shortlist, &entry->first, part);
    entry->count++;
    set_bits(shortlist->sieve, shortlist_bit(shortlist, key), 1);
}

static void file_net(struct shortlist *shortlist, const struct node *node, uint32_t part)
{
    struct shortlist_key key = first_key_of(node);
    unsigned length = (uint8_t)key.kind, family = node->net.size == FLOWID_IPV6_SIZE;
    uint64_t *half = length > 64 ? &key.low : &key.high;

    if (!family)
        set_bits(shortlist->ipv4_sieve, load_be32(node->net.address) >> (32 - shortlist->width),
                 node->net.length < shortlist->width ? 1U << (shortlist->width - node->net.length) : 1);
    if (!memchr(shortlist->lengths[family], (int)length, shortlist->length_counts[family]))
        shortlist->lengths[family][shortlist->length_counts[family]++] = (uint8_t)length;
    for (unsigned left = 1U << (length - node->net.length); left;
         left--, *half += UINT64_C(1) << (-length % 64))
        file_under(shortlist, key, part);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static void file(struct shortlist *shortlist, const struct buffer *nodes, const struct node *node,
                 uint32_t part)
{
    const struct node *cheapest = NULL;

    if (node->term == TERM_AND && cost_of(shortlist, nodes, node, &cheapest) < CANNOT_BE_FILED && cheapest) {
        file(shortlist, nodes, cheapest, part);
    } else if (node->term == TERM_OR) {
        FOR_EACH_CHILD (child, nodes, node)
            file(shortlist, nodes, child, part);
    } else if (node->term == TERM_NET) {
        file_net(shortlist, node, part);
    } else {
        shortlist->has_ports |= node->term == TERM_PORTS;
        shortlist->has_ids |= node->term == TERM_ID;
        file_under(shortlist, first_key_of(node), part);
    }
}

struct shortlist *shortlist_new(const struct buffer *nodes, const struct node *list)
{
    enum {
        BITS_FOR_A_PART = 64,
        MAX_WIDTH = 22,
    };
    unsigned width = 8;
    uint64_t wanted = 0;

    FOR_EACH_CHILD (part, nodes, list)
        width += (wanted += BITS_FOR_A_PART) >> width && width < MAX_WIDTH;
    size_t sieve_size = (size_t)1 << width >> 3;
    struct shortlist *shortlist = calloc(1, sizeof *shortlist + 2 * sieve_size);
    if (!shortlist)
        return NULL;
    shortlist->width = width;
    shortlist->sieve = (uint8_t *)(shortlist + 1);
    shortlist->ipv4_sieve = shortlist->sieve + sieve_size;
    table_init(&shortlist->keys, sizeof(struct shortlist_key), sizeof(struct shortlist_entry));
    for (uint32_t part = list->child; part && !shortlist->links.failed; part = node_at(nodes, part)->next) {
        if (cost_of(shortlist, nodes, node_at(nodes, part), &(const struct node *){NULL}) < CANNOT_BE_FILED)
            file(shortlist, nodes, node_at(nodes, part), part);
        else
            link_to(shortlist, &shortlist->unfiled, part);
    }
    if (!shortlist->links.failed)
        return shortlist;
    shortlist_free(shortlist);
    return NULL;
}

void shortlist_free(struct shortlist *shortlist)
{
    if (!shortlist)
        return;
    table_release(&shortlist->keys);
    buffer_release(&shortlist->links);
    free(shortlist);
}
