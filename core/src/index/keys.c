/* A frame's keys are those of every ID that a selection could match it by, with no memory of other frames. */
#include "index/keys.h"

#include "flow/flow_hashes.h"

static void add_key(struct chunk_keys *keys, uint32_t key, size_t record, bool is_in_fragment)
{
    struct buffer *found = &keys->found;

    if (found->capacity - found->size < sizeof(struct found_key) &&
        !buffer_reserve(found, sizeof(struct found_key)))
        return;
    *(struct found_key *)(found->data + found->size) =
        (struct found_key){key, record & INT32_MAX, is_in_fragment};
    found->size += sizeof(struct found_key);
}

static void add_hashes(const struct index_settings *settings, const struct flowid_packet *packet,
                       size_t record, struct chunk_keys *keys)
{
    int64_t hashes[MAX_FLOW_HASHES];

    for (size_t layer = 0; layer < packet->layer_count; layer++)
        for (size_t i = flow_hashes(&packet->layers[layer], &settings->hash_key, hashes); i-- > 0;)
            add_key(keys, key_of_hash(hashes[i]), record, packet->is_fragment);
}

static uint32_t key_of_metadata(const struct flowid_record *record)
{
    uint32_t type = block_type(record);
    bool is_merged = record->kind != FLOWID_RECORD_OTHER || type == BLOCK_NAMES || type == BLOCK_SECRETS;
    return is_merged ? KEY_METADATA : KEY_STATISTICS;
}

void find_keys(const struct index_settings *settings, const struct flowid_ports *ports,
               const struct chunk *chunk, struct chunk_keys *keys)
{
    keys->found.size = 0;
    keys->undecoded = 0;
    for (size_t start = 0, count; start < chunk->batch.count; start += count) {
        count = min_size(chunk->batch.count - start, KEYED_AT_ONCE);
        for (size_t i = 0; i < count; i++) {
            const struct flowid_record *record = &chunk->batch.records[start + i];
            struct flowid_obstacle obstacle =
                flowid_decode_with(ports, NULL, &record->frame, &keys->packets[i]);
            if (obstacle.kind && !keys->undecoded++)
                keys->obstacle = obstacle;
            if (is_metadata(record))
                add_key(keys, key_of_metadata(record), start + i, false);
            if (keys->packets[i].is_fragment)
                add_key(keys, KEY_FRAGMENTS, start + i, false);
            if (settings->has_hashes)
                add_hashes(settings, &keys->packets[i], start + i, keys);
        }
        size_t id_count = flowid_packet_ids(keys->packets, count, settings->seed, FLOWID_ID_ANY, keys->ids);
        for (const struct flowid_packet_id *id = keys->ids; id < keys->ids + id_count; id++)
            add_key(keys, key_of_id(&id->digest), start + id->packet, keys->packets[id->packet].is_fragment);
    }
}
