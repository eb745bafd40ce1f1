/* Plays the recorded server's side to our client, with the packets that the real client counted in between.
 */
#include "support.h"

#include <flowid/buckets_client.h>

enum {
    MAX_FRAMES = 4096,
    MAX_REPLIES = 512,
};

static struct replay {
    json_t *recording;
    const char *client_name;
    struct flowid_client *client;
    struct flowid_packet packets[MAX_FRAMES]; /* by frame number */
    int64_t times[MAX_FRAMES];
    const json_t *generation; /* the open one */
    json_int_t next_frame;
    struct buffer replies[MAX_REPLIES];
    size_t made, compared;
    bool has_overflowed;
} replay;

static void keep_packet(const struct flowid_record *record, void *context __attribute__((unused)))
{
    assert_true(record->number < MAX_FRAMES);
    flowid_decode(NULL, &record->frame, &replay.packets[record->number]);
    replay.times[record->number] = record->frame.time;
}

static void keep_reply(void *context __attribute__((unused)), const struct flowid_uplink_message *message)
{
    if (message->type != FLOWID_UPLINK_ROUTE || message->payload.data[0] == 'C')
        return;
    assert_true(replay.made < MAX_REPLIES);
    replay.replies[replay.made].size = 0;
    buffer_append(&replay.replies[replay.made++], message->payload.data, message->payload.size);
}

static json_int_t frame_bound(size_t end)
{
    return json_integer_value(json_array_get(json_object_get(replay.generation, "monitored_frames"), end));
}

static void count_up_to(json_int_t last)
{
    for (; replay.next_frame && replay.next_frame <= last && replay.next_frame <= frame_bound(1);
         replay.next_frame++)
        flowid_client_count(replay.client, &replay.packets[replay.next_frame],
                            replay.times[replay.next_frame]);
}

/* Returns when it began. */
static int64_t open_generation(json_int_t timestamp)
{
    json_t *generation;
    size_t index;

    json_array_foreach (json_object_get(replay.recording, "generations"), index, generation)
        if (number_at(generation, "timestamp") == timestamp &&
            strcmp(text_at(generation, "client"), replay.client_name) == 0)
            replay.generation = generation;
    assert_int_equal(number_at(replay.generation, "timestamp"), timestamp);
    replay.next_frame = frame_bound(0);
    char *fraction;
    int64_t seconds = strtoll(text_at(replay.generation, "start_time"), &fraction, 10);
    return seconds * FLOWID_SECOND + strtoll(fraction + 1, NULL, 10) * 1000;
}

static void append_number(struct buffer *bytes, json_int_t number)
{
    store_be32(buffer_extend(bytes, sizeof(uint32_t)), (uint32_t)number);
}

/* The recordings leave out the bytes of long key requests. */
static struct buffer bytes_of(const json_t *message)
{
    const char *hex = text_at(message, "hex");
    struct flowid_span start = from_hex(*hex ? hex : "52 00000007 4275636b657473 4b 00000000");
    struct buffer bytes = {0};
    json_t *list, *bucket;
    size_t hash, index;

    buffer_append(&bytes, start.data, start.size);
    if (*hex)
        return bytes;
    append_number(&bytes, number_at(message, "timestamp"));
    append_number(&bytes, number_at(message, "req_id"));
    append_number(&bytes, number_at(message, "criterion_index"));
    json_array_foreach (json_object_get(message, "indices"), hash, list) {
        append_number(&bytes, (json_int_t)json_array_size(list));
        json_array_foreach (list, index, bucket)
            append_number(&bytes, json_integer_value(bucket));
    }
    return bytes;
}

static void play_server_message(const json_t *message)
{
    const char *opcode = text_at(message, "opcode");
    struct flowid_problem problem;
    int64_t now = 0;

    count_up_to(*opcode == 'G' ? MAX_FRAMES : number_at(message, "last_monitored_frame"));
    if (*opcode == 'G' || *opcode == 'C')
        now = open_generation(number_at(message, "timestamp"));
    struct buffer bytes = bytes_of(message);
    assert_true(flowid_client_receive(replay.client, buffer_span(&bytes), now, &problem));
    buffer_release(&bytes);
}

static void compare_counts(struct flowid_span ours, const json_t *recorded)
{
    const struct flowid_buckets_config *config = flowid_client_config(replay.client);
    struct flowid_buckets_message counts;
    json_t *criterion, *count;
    size_t index, at;

    assert_int_equal(flowid_buckets_decode(ours, FLOWID_SENDER_CLIENT, config, &counts), FLOWID_OK);
    assert_int_equal(counts.timestamp, number_at(recorded, "timestamp"));
    assert_int_equal(counts.config.config_version, number_at(recorded, "config_version"));
    json_array_foreach (json_object_get(recorded, "criteria"), index, criterion) {
        struct flowid_buckets_table table = flowid_buckets_table(&counts, config, (uint32_t)index);
        /* The 2016 client applied the limit on keys to each bucket; we do not imitate that. */
        if (config->dialect == FLOWID_DIALECT_TIMESLOT && flowid_word(table.overflow, 0))
            replay.has_overflowed = true;
        else
            assert_int_equal(flowid_word(table.overflow, 0), number_at(criterion, "overflow"));
        assert_int_equal(table.counts.count, json_array_size(json_object_get(criterion, "counts")));
        json_array_foreach (json_object_get(criterion, "counts"), at, count)
            assert_int_equal(flowid_word(table.counts, at), json_integer_value(count));
    }
}

static void compare_keys(struct flowid_span ours, const json_t *recorded)
{
    const struct flowid_criterion *criterion = flowid_criterion(*text_at(recorded, "criterion"));
    const json_t *keys = json_object_get(recorded, "keys");
    json_t *key, *set = json_object();
    char text[FLOWID_KEY_TEXT_SIZE];
    size_t index;

    for (size_t at = 5; at < ours.size; at += criterion->key_size)
        json_object_set_new(set, flowid_key_format(criterion, ours.data + at, text), json_true());
    assert_int_equal(json_object_size(set), json_array_size(keys));
    json_array_foreach (keys, index, key)
        assert_non_null(json_object_get(set, json_string_value(key)));
    json_decref(set);
}

static void compare_reply(const json_t *recorded)
{
    char opcode = *text_at(recorded, "opcode");

    assert_true(replay.compared < replay.made);
    struct flowid_span ours = buffer_span(&replay.replies[replay.compared++]);
    assert_int_equal(ours.data[0], opcode);
    if (opcode == 'G')
        compare_counts(ours, recorded);
    else
        assert_int_equal(load_be32(ours.data + 1), number_at(recorded, "req_id"));
    if (opcode == 'K' && !replay.has_overflowed)
        compare_keys(ours, recorded);
}

static void play_connection(const json_t *connection, const struct flowid_networks *local)
{
    bool is_basic = strcmp(text_at(replay.recording, "dialect"), "basic") == 0;
    struct flowid_client_options options = {is_basic,  {0},  local,     FLOWID_CLIENT_DEFAULT_MEMORY,
                                            INT64_MAX, NULL, keep_reply};
    json_t *message;
    size_t index;

    replay.client_name = text_at(connection, "client");
    replay.made = replay.compared = 0;
    replay.next_frame = 0;
    replay.client = flowid_client_new(&options, 0);
    json_array_foreach (json_object_get(replay.recording, "messages"), index, message) {
        const char *opcode = text_at(message, "opcode");
        bool is_from_server = strcmp(text_at(message, "from"), "server") == 0;
        if (number_at(message, "tcp_stream") != number_at(connection, "tcp_stream"))
            continue;
        /* The real client restarts when a configuration is pushed to it. */
        if (is_from_server && *opcode == 'C' && flowid_client_config(replay.client))
            break;
        if (is_from_server)
            play_server_message(message);
        else if (*opcode && *opcode != 'C')
            compare_reply(message);
    }
    assert_int_equal(replay.compared, replay.made);
    assert_true(replay.compared > 5);
    flowid_client_free(replay.client);
    for (size_t i = 0; i < replay.made; i++)
        buffer_release(&replay.replies[i]);
}

static void play_recording(void **name)
{
    static struct flowid_networks local;
    char path[128];
    json_t *item;
    size_t index;

    snprintf(path, sizeof path, "buckets/%s.json", (const char *)*name);
    replay.recording = corpus_json(path);
    replay.has_overflowed = false;
    snprintf(path, sizeof path, "buckets/%s.monitored.pcap", (const char *)*name);
    for_each_frame(corpus_path(path), keep_packet, NULL);
    local.count = 0;
    json_array_foreach (json_object_get(replay.recording, "local_nets"), index, item)
        assert_int_equal(flowid_networks_add(&local, json_string_value(item)), FLOWID_OK);
    json_array_foreach (json_object_get(replay.recording, "connections"), index, item)
        play_connection(item, &local);
    json_decref(replay.recording);
}

#define RECORDING(name)                                                                                      \
    {                                                                                                        \
        "replays " name, play_recording, NULL, NULL, name                                                    \
    }

RUN_TESTS(RECORDING("basic-1"), RECORDING("basic-2"), RECORDING("timeslot-plain"), RECORDING("timeslot-tls"),
          RECORDING("timeslot-overflow"))
