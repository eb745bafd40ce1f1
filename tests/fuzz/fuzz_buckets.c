/* A piece is an uplink message: to our client if its tag is odd, else to our server. Each also goes through
 * the codec alone. The server runs the surge method on an input of odd size. */
#include "fuzz.h"

#include <flowid/buckets_client.h>
#include <flowid/surge.h>

#include <math.h>

static struct flowid_peer *peer;

static void on_send(void *context __attribute__((unused)), const struct flowid_uplink_message *message)
{
    touch(message->name);
    touch((struct flowid_span){message->payload.data, min_size(message->payload.size, 256)});
}

static void on_drop(void *connection __attribute__((unused)), const char *reason __attribute__((unused)))
{
    peer = NULL;
}

static void on_note(void *connection __attribute__((unused)), const char *text)
{
    REQUIRE(*text);
}

static void on_generation(void *context __attribute__((unused)), uint64_t timestamp __attribute__((unused)),
                          size_t asked, size_t summed)
{
    REQUIRE(summed <= asked);
}

static void on_anomaly(void *context __attribute__((unused)), const struct flowid_anomaly *anomaly)
{
    flowid_key_format(anomaly->criterion, anomaly->key, (char[FLOWID_KEY_TEXT_SIZE]){0});
    REQUIRE(isfinite(anomaly->score) && anomaly->clients == 1);
}

static void on_surge(void *context __attribute__((unused)), const struct flowid_surge *surge)
{
    REQUIRE(isfinite(surge->finding.score) && surge->finding.time < surge->end && flowid_surge_ground(surge));
    REQUIRE(!strpbrk(flowid_surge_client(surge, 0)->name, "\"\\\n"));
}

static void check_codec(struct flowid_span uplink, const struct flowid_buckets_config *config)
{
    struct flowid_uplink_message routed;
    struct flowid_buckets_message message;

    if (flowid_uplink_decode(uplink, &routed) ||
        flowid_buckets_decode(routed.payload, flowid_buckets_guess_sender(routed.payload), config, &message))
        return;
    uint8_t *again = malloc(routed.payload.size);
    REQUIRE(flowid_buckets_encode(&message, again, routed.payload.size) == routed.payload.size);
    REQUIRE(memcmp(again, routed.payload.data, routed.payload.size) == 0);
    free(again);
    for (uint32_t i = 0; config && message.kind == FLOWID_BUCKETS_COUNTS && i < config->criteria_count; i++) {
        struct flowid_words counts = flowid_buckets_table(&message, config, i).counts;
        touch((struct flowid_span){counts.data, 4 * counts.count});
    }
}

static void count_packet(struct flowid_client *client, uint8_t variety, int64_t now)
{
    struct flowid_packet packet = {.layer_count = 1};

    packet.layers[0].tuple = (struct flowid_tuple){{10, 0, 0, 1}, {192, 0, 2, variety}, 1, variety, 6, 4};
    flowid_client_count(client, &packet, now);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct flowid_surge_handlers handlers = {on_surge, on_surge};
    static struct flowid_networks local;
    struct flowid_client_options client_options = {
        .local = &local, .max_memory = 2 << 20, .ping_interval = 30 * FLOWID_SECOND, .send = on_send};
    struct flowid_server_options server_options = {
        .config = {3, 3, 1, 2, 1, 1, 10, 4, 1000, FLOWID_DIALECT_TIMESLOT, "PI"},
        .interval = 10 * FLOWID_SECOND,
        .ping_interval = 30 * FLOWID_SECOND,
        .threshold = 1,
        .send = on_send,
        .drop = on_drop,
        .note = on_note,
        .on_generation = on_generation,
        .on_anomaly = on_anomaly};
    struct flowid_client *client = flowid_client_new(&client_options, 0);
    struct flowid_server *server;
    struct flowid_problem problem;
    struct cursor input = {data, size};
    struct piece piece;

    REQUIRE((local.count || !flowid_networks_add(&local, "10.0.0.0/8")) &&
            !flowid_surge_server_new(&server_options, size % 2 ? &handlers : NULL, 1, 0, &server));
    peer = flowid_server_join(server, NULL, 0);
    for (int64_t now = 0; next_piece(&input, &piece);) {
        now += piece.seconds * FLOWID_SECOND;
        REQUIRE(!flowid_server_tick(server, now));
        flowid_client_tick(client, now, &problem);
        count_packet(client, piece.tag, now);
        check_codec(piece.bytes, flowid_client_config(client));
        if (piece.tag % 2)
            flowid_client_receive(client, piece.bytes, now, &problem);
        else if (peer)
            flowid_server_receive(server, peer, piece.bytes, now, &problem);
    }
    flowid_server_free(server);
    flowid_client_free(client);
    return 0;
}
