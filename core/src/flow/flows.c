/* Counts packets by flow. */
#include <flowid/flows.h>

#include "id/endpoints.h"
#include "support/buffer.h"
#include "support/table.h"

#include <stdlib.h>

enum {
    SIGHTINGS_AT_ONCE = 64,
    TCP_SYN = 0x02,
    TCP_ACK = 0x10,
};

/* What Community ID hashes, though not in its order, so that a flow here is a flow there. */
struct flow_key {
    uint64_t first[2], second[2];
    uint64_t ports_and_kind;
};

/* What nearly every packet touches, in one cache line: counting waits on memory more than on anything else.
 */
struct hot_record {
    struct flow_key key;
    int64_t last;
    uint32_t packets[2], bytes[2]; /* by side, since they were last moved to the cold record */
};

struct cold_record {
    struct flowid_tuple tuple; /* of the first packet */
    bool first_side, client_side, saw_syn;
    int64_t first;
    uint64_t packets[2], bytes[2];
};

struct flowid_flows {
    struct table hot;
    struct buffer cold;

    /* Only where flows end. */
    int64_t idle;
    void (*on_end)(void *context, uint64_t number, const struct flowid_flow *flow);
    void *context;
    struct buffer numbers;
    uint64_t started;
};

struct flowid_flows *flowid_flows_new(void)
{
    struct flowid_flows *flows = calloc(1, sizeof *flows);

    if (flows)
        table_init(&flows->hot, sizeof(struct flow_key), sizeof(struct hot_record));
    return flows;
}

void flowid_flows_free(struct flowid_flows *flows)
{
    if (!flows)
        return;
    table_release(&flows->hot);
    buffer_release(&flows->cold);
    buffer_release(&flows->numbers);
    free(flows);
}

void flowid_flows_clear(struct flowid_flows *flows)
{
    table_clear(&flows->hot);
    flows->cold.size = flows->numbers.size = 0;
}

static struct cold_record *cold_of(const struct flowid_flows *flows, const struct hot_record *hot)
{
    return (struct cold_record *)flows->cold.data + (hot - (const struct hot_record *)flows->hot.records);
}

/* Returns the sender's side: 1 if it is the key's second endpoint. */
static inline bool make_key(const struct flowid_tuple *tuple, struct flow_key *key)
{
    bool has_ports = flowid_proto_has_ports(tuple->proto);
    struct endpoints ends =
        has_ports ? endpoints_with_ports(tuple, tuple->sport, tuple->dport) : endpoints_of(tuple);
    uint64_t a0 = load_le64(ends.first), a1 = load_le64(ends.first + sizeof a0);
    uint64_t b0 = load_le64(ends.second), b1 = load_le64(ends.second + sizeof b0);
    uint32_t turned = ends.ports << 16 | ends.ports >> 16;
    /* Any order will do, and this one needs no branch. */
    uint64_t swap =
        0 - (uint64_t)(has_ports &
                       ((a0 > b0) | ((a0 == b0) & ((a1 > b1) | ((a1 == b1) & (ends.ports > turned))))));

    key->first[0] = a0 ^ ((a0 ^ b0) & swap);
    key->first[1] = a1 ^ ((a1 ^ b1) & swap);
    key->second[0] = b0 ^ ((a0 ^ b0) & swap);
    key->second[1] = b1 ^ ((a1 ^ b1) & swap);
    key->ports_and_kind = (ends.ports ^ ((ends.ports ^ turned) & swap)) | (uint64_t)tuple->proto << 32 |
                          (uint64_t)tuple->address_size << 40;
    return (swap & 1) | (ends.first != tuple->src);
}

static size_t index_of(const struct flowid_flows *flows, const struct hot_record *hot)
{
    return (size_t)(hot - (const struct hot_record *)flows->hot.records);
}

static uint64_t *numbers_of(const struct flowid_flows *flows)
{
    return (uint64_t *)flows->numbers.data;
}

static void begin_counting(struct flowid_flows *flows, struct hot_record *hot,
                           const struct flowid_sighting *sighting, bool side)
{
    *hot = (struct hot_record){.key = hot->key, .last = sighting->time};
    *cold_of(flows, hot) = (struct cold_record){
        .tuple = sighting->layer->tuple, .first_side = side, .client_side = side, .first = sighting->time};
    if (flows->on_end)
        numbers_of(flows)[index_of(flows, hot)] = flows->started++;
}

static struct hot_record *start_flow(struct flowid_flows *flows, const struct flow_key *key, uint32_t hash,
                                     const struct flowid_sighting *sighting, bool side)
{
    bool has_room = buffer_reserve(&flows->cold, sizeof(struct cold_record)) &&
                    (!flows->on_end || buffer_reserve(&flows->numbers, sizeof(uint64_t)));
    struct hot_record *hot = has_room ? table_insert(&flows->hot, key, hash) : NULL;

    if (!hot)
        return NULL;
    flows->cold.size += sizeof(struct cold_record);
    flows->numbers.size += flows->on_end ? sizeof(uint64_t) : 0;
    begin_counting(flows, hot, sighting, side);
    return hot;
}

/* Returns whether it was idle. */
static bool end_if_idle(const struct flowid_flows *flows, const struct hot_record *hot, int64_t now)
{
    if (now != INT64_MAX &&
        (now <= hot->last || (uint64_t)now - (uint64_t)hot->last <= (uint64_t)flows->idle))
        return false;
    struct flowid_flow flow = flowid_flows_at(flows, index_of(flows, hot));
    flows->on_end(flows->context, numbers_of(flows)[index_of(flows, hot)], &flow);
    return true;
}

void flowid_flows_end_when_idle(struct flowid_flows *flows, int64_t idle,
                                void (*on_end)(void *context, uint64_t number,
                                               const struct flowid_flow *flow),
                                void *context)
{
    flows->idle = idle;
    flows->on_end = on_end;
    flows->context = context;
}

void flowid_flows_expire(struct flowid_flows *flows, int64_t now)
{
    size_t kept = 0;

    if (!flows->on_end)
        return;
    for (size_t i = 0; i < flows->hot.count; i++) {
        const struct hot_record *hot = table_at(&flows->hot, i);
        if (end_if_idle(flows, hot, now))
            continue;
        struct hot_record *place = table_at(&flows->hot, kept);
        *place = *hot;
        *cold_of(flows, place) = *cold_of(flows, hot);
        numbers_of(flows)[kept++] = numbers_of(flows)[i];
    }
    flows->cold.size = kept * sizeof(struct cold_record);
    flows->numbers.size = kept * sizeof(uint64_t);
    if (kept < flows->hot.count)
        table_keep(&flows->hot, kept);
}

static void count_in_cold(struct cold_record *cold, struct hot_record *hot,
                          const struct flowid_sighting *sighting, bool side)
{
    uint8_t flags = sighting->layer->tcp_flags;

    /* A SYN comes from the client; the answer to one names the client just as well. */
    if (flags & TCP_SYN && !cold->saw_syn) {
        cold->saw_syn = !(flags & TCP_ACK);
        cold->client_side = cold->saw_syn ? side : !side;
    }
    cold->first = sighting->time < cold->first ? sighting->time : cold->first;
    cold->packets[side] += hot->packets[side];
    cold->bytes[side] += hot->bytes[side];
    hot->packets[side] = hot->bytes[side] = 0;
}

static enum flowid_error add_some(struct flowid_flows *flows, const struct flowid_sighting *sightings,
                                  size_t count)
{
    struct flow_key keys[SIGHTINGS_AT_ONCE];
    uint32_t hashes[SIGHTINGS_AT_ONCE];
    bool sides[SIGHTINGS_AT_ONCE];

    for (size_t i = 0; i < count; i++)
        sides[i] = make_key(&sightings[i].layer->tuple, &keys[i]);
    for (size_t i = 0; i < count; i++) {
        hashes[i] = hash_key(&flows->hot.secret, &keys[i], sizeof keys[i]);
        table_prefetch_slot(&flows->hot, hashes[i]);
    }
    for (size_t i = 0; i < count; i++)
        table_prefetch_record(&flows->hot, hashes[i]);

    for (size_t i = 0; i < count; i++) {
        const struct flowid_sighting *sighting = &sightings[i];
        bool side = sides[i];
        struct hot_record *hot = table_find_hashed(&flows->hot, &keys[i], sizeof keys[i], hashes[i]);
        if (hot && flows->on_end && end_if_idle(flows, hot, sighting->time))
            begin_counting(flows, hot, sighting, side);
        if (!hot && !(hot = start_flow(flows, &keys[i], hashes[i], sighting, side)))
            return FLOWID_ERROR_MEMORY;
        if (sighting->layer->tcp_flags & TCP_SYN || sighting->time < hot->last ||
            sighting->bytes > UINT32_MAX - hot->bytes[side] || hot->packets[side] == UINT32_MAX)
            count_in_cold(cold_of(flows, hot), hot, sighting, side);
        hot->packets[side]++;
        hot->bytes[side] += sighting->bytes;
        hot->last = sighting->time > hot->last ? sighting->time : hot->last;
    }
    return FLOWID_OK;
}

enum flowid_error flowid_flows_add(struct flowid_flows *flows, const struct flowid_sighting *sightings,
                                   size_t count)
{
    enum flowid_error error = FLOWID_OK;

    for (size_t at = 0; at < count && !error; at += SIGHTINGS_AT_ONCE)
        error = add_some(flows, sightings + at, min_size(count - at, SIGHTINGS_AT_ONCE));
    return error;
}

size_t flowid_flows_count(const struct flowid_flows *flows)
{
    return flows->hot.count;
}

struct flowid_flow flowid_flows_at(const struct flowid_flows *flows, size_t index)
{
    const struct hot_record *hot = table_at(&flows->hot, index);
    const struct cold_record *cold = cold_of(flows, hot);
    struct flowid_flow flow = {
        .tuple = cold->client_side == cold->first_side ? cold->tuple : flowid_tuple_reversed(&cold->tuple),
        .first = cold->first,
        .last = hot->last};

    for (size_t side = 0; side < 2; side++) {
        flow.packets[side != cold->client_side] = cold->packets[side] + hot->packets[side];
        flow.bytes[side != cold->client_side] = cold->bytes[side] + hot->bytes[side];
    }
    return flow;
}
