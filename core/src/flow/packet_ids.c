/* Lists a packet's IDs, hashing them in batches. */
#include "flow/packet_ids.h"

#include "id/aliases.h"
#include "id/lanes.h"

struct listing {
    struct lanes *lanes; /* NULL to hash one by one */
    struct flowid_packet_id *next;
    uint32_t packet;
    uint16_t seed;
    unsigned kinds;
};

/* Returns where the digest goes. */
static inline struct flowid_digest *list_id(struct listing *listing, size_t layer, enum flowid_id_kind kind,
                                            unsigned monitors)
{
    struct flowid_packet_id *id = listing->next++;

    id->packet = listing->packet;
    id->layer = (uint8_t)layer;
    id->kind = (uint8_t)kind;
    id->monitors = (uint8_t)monitors;
    return &id->digest;
}

static void list_aliases(struct listing *listing, const struct flowid_layer *layer, size_t index)
{
    struct alias_endpoints aliases[FLOWID_MAX_ALIASES];
    size_t count = alias_endpoints(&layer->tuple, &layer->extras, aliases);

    for (size_t i = 0; i < count; i++) {
        struct flowid_digest *digest = list_id(listing, index, FLOWID_ID_ALIAS, aliases[i].monitors);
        if (listing->lanes)
            lanes_add(listing->lanes, &aliases[i].ends, digest);
        else
            *digest = endpoints_digest(&aliases[i].ends, listing->seed);
    }
}

static inline void list_layer(struct listing *listing, const struct flowid_layer *layer, size_t index,
                              enum flowid_id_kind kind)
{
    if (!layer->has_id)
        return;
    if (listing->kinds & kind && listing->lanes)
        lanes_add_tuple(listing->lanes, &layer->tuple, list_id(listing, index, kind, 0));
    else if (listing->kinds & kind)
        *list_id(listing, index, kind, 0) = flowid_community_id(&layer->tuple, listing->seed);
    if (listing->kinds & FLOWID_ID_ALIAS && may_have_aliases(&layer->tuple))
        list_aliases(listing, layer, index);
}

/* Only one of the two lists is given. */
static inline size_t list_packets(const struct flowid_packet *packets,
                                  const struct flowid_packet *const *pointers, bool are_pointers,
                                  size_t count, uint16_t seed, unsigned kinds, struct flowid_packet_id *ids)
{
    enum {
        FEWEST_WORTH_A_BATCH = 4
    };
    struct lanes lanes;
    struct listing listing = {count >= FEWEST_WORTH_A_BATCH ? &lanes : NULL, ids, 0, seed, kinds};

    if (listing.lanes)
        lanes_start(&lanes, kernel_find(FLOWID_KERNEL_BEST), seed);
    for (size_t at = 0; at < count; at++) {
        listing.packet = (uint32_t)at;
        const struct flowid_packet *packet = are_pointers ? pointers[at] : &packets[at];
        for (size_t i = 0; i < packet->layer_count; i++)
            list_layer(&listing, &packet->layers[i], i, FLOWID_ID_LAYER);
        if (packet->has_quoted)
            list_layer(&listing, &packet->quoted, FLOWID_MAX_LAYERS, FLOWID_ID_QUOTED);
    }
    if (listing.lanes)
        lanes_flush(&lanes);
    return (size_t)(listing.next - ids);
}

size_t flowid_packet_ids(const struct flowid_packet *packets, size_t count, uint16_t seed, unsigned kinds,
                         struct flowid_packet_id *ids)
{
    return list_packets(packets, NULL, false, count, seed, kinds, ids);
}

size_t packet_ids_of(const struct flowid_packet *const *packets, size_t count, uint16_t seed, unsigned kinds,
                     struct flowid_packet_id *ids)
{
    return list_packets(NULL, packets, true, count, seed, kinds, ids);
}
