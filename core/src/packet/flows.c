#include <flowid/flows.h>

#include "id/endpoints.h"
#include "support/table.h"

#include <stdlib.h>

enum {
    SIGHTINGS_AT_ONCE = 32,
    TCP_SYN = 0x02,
    TCP_ACK = 0x10,
};

/* What Community ID hashes, so that a flow here is a flow there. */
struct flow_key {
    uint8_t first[16], second[16];
    uint32_t ports;
    uint8_t proto, address_size, padding[2];
};

struct flow_record {
    struct flow_key key;
    struct flowid_flow flow;
};

struct flowid_flows {
    struct table table;
};

struct flowid_flows *flowid_flows_new(void)
{
    struct flowid_flows *flows = malloc(sizeof *flows);

    if (flows)
        table_init(&flows->table, sizeof(struct flow_key), sizeof(struct flow_record));
    return flows;
}

void flowid_flows_free(struct flowid_flows *flows)
{
    if (flows)
        table_release(&flows->table);
    free(flows);
}

void flowid_flows_clear(struct flowid_flows *flows)
{
    table_clear(&flows->table);
}

static void make_key(const struct flowid_tuple *tuple, struct flow_key *key)
{
    struct endpoints ends = endpoints_of(tuple);

    *key = (struct flow_key){.ports = ends.ports, .proto = ends.proto, .address_size = ends.address_size};
    memcpy(key->first, ends.first, sizeof key->first);
    memcpy(key->second, ends.second, sizeof key->second);
}

static bool is_from_server(const struct flowid_flow *flow, const struct flowid_tuple *tuple)
{
    return (memcmp(flow->tuple.src, tuple->src, sizeof tuple->src) != 0) |
           (flow->tuple.sport != tuple->sport);
}

static void swap_sides(uint64_t counts[2])
{
    uint64_t client = counts[0];
    counts[0] = counts[1];
    counts[1] = client;
}

static void count_sighting(struct flowid_flow *flow, const struct flowid_sighting *sighting)
{
    const struct flowid_layer *layer = sighting->layer;

    /* A SYN comes from the client; the answer to one names the client just as well. */
    if (layer->tcp_flags & TCP_SYN && !flow->saw_syn) {
        bool is_answer = layer->tcp_flags & TCP_ACK;
        flow->saw_syn = !is_answer;
        if (is_from_server(flow, &layer->tuple) != is_answer) {
            flow->tuple = flowid_tuple_reversed(&flow->tuple);
            swap_sides(flow->packets);
            swap_sides(flow->bytes);
        }
    }
    bool side = is_from_server(flow, &layer->tuple);
    flow->packets[side]++;
    flow->bytes[side] += sighting->bytes;
    flow->first = sighting->time < flow->first ? sighting->time : flow->first;
    flow->last = sighting->time > flow->last ? sighting->time : flow->last;
}

static enum flowid_error add_some(struct table *table, const struct flowid_sighting *sightings, size_t count)
{
    struct flow_key keys[SIGHTINGS_AT_ONCE];
    uint32_t hashes[SIGHTINGS_AT_ONCE];

    for (size_t i = 0; i < count; i++)
        make_key(&sightings[i].layer->tuple, &keys[i]);
    for (size_t i = 0; i < count; i++)
        hashes[i] = hash_key(&table->secret, &keys[i], sizeof keys[i]);
    table_prefetch(table, hashes, count);

    for (size_t i = 0; i < count; i++) {
        bool added;
        struct flow_record *record = table_add_hashed(table, &keys[i], hashes[i], &added);
        if (!record)
            return FLOWID_ERROR_MEMORY;
        if (added) {
            record->flow.tuple = sightings[i].layer->tuple;
            record->flow.first = record->flow.last = sightings[i].time;
        }
        count_sighting(&record->flow, &sightings[i]);
    }
    return FLOWID_OK;
}

enum flowid_error flowid_flows_add(struct flowid_flows *flows, const struct flowid_sighting *sightings,
                                   size_t count)
{
    enum flowid_error error = FLOWID_OK;

    for (size_t at = 0; at < count && !error; at += SIGHTINGS_AT_ONCE)
        error = add_some(&flows->table, sightings + at, min_size(count - at, SIGHTINGS_AT_ONCE));
    return error;
}

size_t flowid_flows_count(const struct flowid_flows *flows)
{
    return flows->table.count;
}

const struct flowid_flow *flowid_flows_at(const struct flowid_flows *flows, size_t index)
{
    const struct flow_record *record = table_at(&flows->table, index);
    return &record->flow;
}
