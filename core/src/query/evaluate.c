/* Walks an expression's tree. A term holds if any IP layer of the frame has it. */
#include "query/evaluate.h"

#include "query/shortlist.h"

/* The quoted flow comes after the others. NULL after the last. */
static inline const struct flowid_layer *layer_of(const struct subject *subject, size_t index)
{
    const struct flowid_packet *packet = subject->packet;

    if (index < packet->layer_count)
        return &packet->layers[index];
    return index == packet->layer_count && packet->has_quoted && subject->counts_quoted ? &packet->quoted
                                                                                        : NULL;
}

static inline bool is_in_net(const uint8_t *address, const struct net *net)
{
    struct shortlist_key key = key_of_prefix(load_be64(address), load_be64(address + 8), 0, net->length);
    return !((key.high ^ load_be64(net->address)) | (key.low ^ load_be64(net->address + 8)));
}

static inline bool has_ports(const struct flowid_layer *layer)
{
    return layer->has_id & flowid_proto_has_ports(layer->tuple.proto);
}

/* Without branches, since the direction of the next packet cannot be predicted. */
static inline bool layer_has(const struct flowid_layer *layer, const struct node *node)
{
    const struct flowid_tuple *tuple = &layer->tuple;

    if (node->term == TERM_PROTO)
        return tuple->proto == node->proto;
    if (node->term == TERM_NET)
        return (tuple->address_size == node->net.size) &
               (((is_in_net(tuple->src, &node->net) * OF_SOURCE |
                  is_in_net(tuple->dst, &node->net) * OF_DESTINATION) &
                 node->ends) != 0);
    uint16_t width = (uint16_t)(node->high - node->low);
    int ends = ((uint16_t)(tuple->sport - node->low) <= width) * OF_SOURCE |
               ((uint16_t)(tuple->dport - node->low) <= width) * OF_DESTINATION;
    return ((ends & node->ends) != 0) & has_ports(layer) & (!node->proto | (tuple->proto == node->proto));
}

/* What to do with a part that holds: with no `hits`, stop. */
struct finding {
    struct buffer *hits;
    uint32_t packet;
};

/* These return true to stop. */
/* NOLINTNEXTLINE(misc-no-recursion): an expression's depth has a limit */
static inline bool try_part(const struct node *part, const struct subject *subject, struct finding finding)
{
    if (!holds(part, subject))
        return false;
    if (finding.hits)
        buffer_append(finding.hits, &(struct selector_hit){finding.packet, part->selector},
                      sizeof(struct selector_hit));
    return !finding.hits;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static bool try_links(const struct shortlist *shortlist, uint32_t link, const struct subject *subject,
                      struct finding finding)
{
    for (; link; link = shortlist_link_at(shortlist, link).next)
        if (try_part(node_at(subject->nodes, shortlist_link_at(shortlist, link).node), subject, finding))
            return true;
    return false;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static inline bool try_key(const struct shortlist *shortlist, struct shortlist_key key,
                           const struct subject *subject, struct finding finding)
{
    uint32_t link = shortlist_find(shortlist, key);
    return link && try_links(shortlist, link, subject, finding);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static bool try_parts(const struct node *list, const struct subject *subject, struct finding finding)
{
    const struct shortlist *shortlist = list->shortlist;
    const struct flowid_layer *layer;

    if (!shortlist) {
        FOR_EACH_CHILD (part, subject->nodes, list)
            if (try_part(part, subject, finding))
                return true;
        return false;
    }
    for (size_t index = 0; (layer = layer_of(subject, index)); index++) {
        const struct flowid_tuple *tuple = &layer->tuple;
        bool family = tuple->address_size == FLOWID_IPV6_SIZE;
        for (size_t end = 0; end < 2; end++) {
            const uint8_t *address = end ? tuple->dst : tuple->src;
            uint64_t high = load_be64(address), low = load_be64(address + 8);
            for (size_t i = 0; i < shortlist->length_counts[family]; i++)
                if (try_key(shortlist,
                            key_of_prefix(high, low, tuple->address_size, shortlist->lengths[family][i]),
                            subject, finding))
                    return true;
            if (shortlist->has_ports && has_ports(layer) &&
                try_key(shortlist, (struct shortlist_key){0, end ? tuple->dport : tuple->sport, KEY_OF_PORT},
                        subject, finding))
                return true;
        }
    }
    for (size_t i = 0; i < subject->id_count; i++)
        if (try_key(shortlist, (struct shortlist_key){0, subject->ids[i].selector, KEY_OF_ID}, subject,
                    finding))
            return true;
    return shortlist->unfiled && try_links(shortlist, shortlist->unfiled, subject, finding);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
bool holds(const struct node *node, const struct subject *subject)
{
    const struct flowid_layer *layer;
    bool is_found = false;

    switch (node->term) {
    case TERM_AND:
        FOR_EACH_CHILD (child, subject->nodes, node)
            if (!holds(child, subject))
                return false;
        return true;
    case TERM_OR:
        return try_parts(node, subject, (struct finding){0});
    case TERM_NOT:
        return !holds(node_at(subject->nodes, node->child), subject);
    case TERM_TIMES:
        return subject->time >= node->times.first && subject->time <= node->times.last;
    case TERM_VLANS:
        for (size_t i = 0; i < subject->vlans->count; i++)
            is_found |= subject->vlans->ids[i] >= node->low && subject->vlans->ids[i] <= node->high;
        return is_found;
    case TERM_ID:
        for (size_t i = 0; i < subject->id_count; i++)
            is_found |= subject->ids[i].selector == node->selector;
        return is_found;
    default:
        for (size_t index = 0; (layer = layer_of(subject, index)); index++)
            is_found |= layer_has(layer, node);
        return is_found;
    }
}

/* Only a frame of one layer is judged here, which keeps the loops short. */
static inline bool is_simple(const struct flowid_packet *packet)
{
    return (packet->layer_count == 1) & !packet->has_quoted;
}

/* Inlined for each kind of term, so that the loop does not ask which it has. */
__attribute__((always_inline)) static inline size_t sift_by_term(struct node term, enum term kind,
                                                                 const struct flowid_packet *packets,
                                                                 uint32_t *list, size_t count)
{
    size_t kept = 0;

    term.term = (uint8_t)kind;
    for (size_t i = 0; i < count; i++) {
        list[kept] = list[i];
        kept += !is_simple(&packets[list[i]]) || layer_has(packets[list[i]].layers, &term);
    }
    return kept;
}

static size_t sift_by_addresses(const struct shortlist *shortlist, const struct flowid_packet *packets,
                                uint32_t *list, size_t count)
{
    size_t kept = 0;

    for (size_t i = 0; i < count; i++) {
        const struct flowid_tuple *tuple = &packets[list[i]].layers[0].tuple;
        list[kept] = list[i];
        kept += !is_simple(&packets[list[i]]) ||
                (tuple->address_size == FLOWID_IPV4_SIZE ? shortlist_may_have_ipv4(shortlist, tuple->src) ||
                                                               shortlist_may_have_ipv4(shortlist, tuple->dst)
                                                         : shortlist->length_counts[1] > 0);
    }
    return kept;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
size_t sift(const struct node *node, const struct buffer *nodes, const struct flowid_packet *packets,
            uint32_t *list, size_t count)
{
    const struct shortlist *shortlist = node->shortlist;

    if (node->term == TERM_NET)
        return sift_by_term(*node, TERM_NET, packets, list, count);
    if (node->term == TERM_PORTS)
        return sift_by_term(*node, TERM_PORTS, packets, list, count);
    if (shortlist && !shortlist->unfiled && !shortlist->has_ports && !shortlist->has_ids)
        return sift_by_addresses(shortlist, packets, list, count);
    if (node->term == TERM_AND)
        FOR_EACH_CHILD (child, nodes, node)
            count = sift(child, nodes, packets, list, count);
    if (node->term != TERM_OR || shortlist)
        return count;
    bool may_hold[MATCHED_AT_ONCE] = {0};
    size_t kept = 0;
    FOR_EACH_CHILD (child, nodes, node) {
        uint32_t own[MATCHED_AT_ONCE];
        for (size_t left = sift(child, nodes, packets, memcpy(own, list, count * sizeof *list), count);
             left--;)
            may_hold[own[left]] = true;
    }
    for (size_t i = 0; i < count; i++) {
        list[kept] = list[i];
        kept += may_hold[list[i]];
    }
    return kept;
}

void find_parts_that_hold(const struct node *list, const struct subject *subject, uint32_t packet,
                          struct buffer *hits)
{
    try_parts(list, subject, (struct finding){hits, packet});
}
