/* Kept apart from the flows' counts, so that only those who ask pay for it. */
#include "flow/flow_vlans.h"

struct tagged_flow {
    uint8_t id[24]; /* padded */
    struct flowid_vlans vlans;
};

static struct tagged_flow key_of(const struct flowid_tuple *tuple)
{
    struct tagged_flow key = {0};

    memcpy(key.id, flowid_community_id(tuple, 0).bytes, FLOWID_DIGEST_SIZE);
    return key;
}

void flow_vlans_release(struct flow_vlans *all)
{
    table_release(&all->flows);
}

static void add_distinct(struct flowid_vlans *known, uint16_t id)
{
    for (size_t i = 0; i < known->count; i++)
        if (known->ids[i] == id)
            return;
    if (known->count < COUNT_OF(known->ids))
        known->ids[known->count++] = id;
}

enum flowid_error flow_vlans_add(struct flow_vlans *all, const struct flowid_packet *packet,
                                 const struct flowid_vlans *vlans)
{
    if (!all->flows.key_size)
        table_init(&all->flows, offsetof(struct tagged_flow, vlans), sizeof(struct tagged_flow));
    for (const struct flowid_layer *layer = packet->layers;
         vlans->count && layer < packet->layers + packet->layer_count; layer++) {
        struct tagged_flow *flow =
            layer->has_id ? table_add(&all->flows, key_of(&layer->tuple).id, NULL) : NULL;
        if (layer->has_id && !flow)
            return FLOWID_ERROR_MEMORY;
        for (size_t i = 0; flow && i < vlans->count; i++)
            add_distinct(&flow->vlans, vlans->ids[i]);
    }
    return FLOWID_OK;
}

struct flowid_vlans flow_vlans_take(struct flow_vlans *all, const struct flowid_tuple *tuple)
{
    struct tagged_flow *flow = all->flows.count ? table_find(&all->flows, key_of(tuple).id) : NULL;
    struct flowid_vlans vlans = flow ? flow->vlans : (struct flowid_vlans){0};
    size_t kept = 0;

    if (flow)
        flow->vlans.count = 0;
    if (!flow || ++all->taken_count < all->flows.count / 2)
        return vlans;
    for (size_t i = 0; i < all->flows.count; i++)
        if ((flow = table_at(&all->flows, i))->vlans.count)
            *(struct tagged_flow *)table_at(&all->flows, kept++) = *flow;
    table_keep(&all->flows, kept);
    all->taken_count = 0;
    return vlans;
}
