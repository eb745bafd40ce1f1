/* The server on a clock of our own, with clients whose messages are written out. */
#include "support.h"

#include <flowid/buckets_server.h>

#define SECONDS(count) ((int64_t)((count)*1e9))
#define BUCKETS "52 00000007 4275636b657473"

static struct observed {
    size_t summed, notes, anomalies, clients;
    char dropped[128];
    uint32_t req_id;
} seen;

static struct flowid_server *server;
static struct flowid_peer *peers[2];
static struct flowid_problem problem;

static void on_send(void *connection __attribute__((unused)), const struct flowid_uplink_message *message)
{
    struct flowid_buckets_message request;

    if (message->type == 'R' && message->payload.data[0] == 'K' &&
        !flowid_buckets_decode(message->payload, FLOWID_SENDER_SERVER, NULL, &request)) {
        seen.req_id = request.req_id;
    }
}

static void on_drop(void *connection, const char *reason)
{
    *(struct flowid_peer **)connection = NULL;
    snprintf(seen.dropped, sizeof seen.dropped, "%s", reason);
}

static void on_note(void *connection __attribute__((unused)), const char *text __attribute__((unused)))
{
    seen.notes++;
}

static void on_generation(void *context __attribute__((unused)), uint64_t timestamp __attribute__((unused)),
                          size_t asked __attribute__((unused)), size_t summed)
{
    seen.summed = summed;
}

static void on_anomaly(void *context __attribute__((unused)), const struct flowid_anomaly *anomaly)
{
    seen.anomalies++;
    seen.clients = anomaly->clients;
}

static bool say(size_t peer, double now, const char *hex)
{
    return flowid_server_receive(server, peers[peer], from_hex(hex), SECONDS(now), &problem);
}

static void tick(double now)
{
    assert_int_equal(flowid_server_tick(server, SECONDS(now)), FLOWID_OK);
}

/* Generations are 10 s long, and the first is named 0x100. Three buckets with a fit all score the root of 2.
 */
static int start(void **state __attribute__((unused)))
{
    struct flowid_server_options options = {
        .config = {3, 3, 1, 1, 1, 7, 1000, 2, 5000, FLOWID_DIALECT_TIMESLOT, "B"},
        .interval = SECONDS(10),
        .ping_interval = SECONDS(100),
        .threshold = 1,
        .send = on_send,
        .drop = on_drop,
        .note = on_note,
        .on_generation = on_generation,
        .on_anomaly = on_anomaly};

    assert_int_equal(flowid_server_new(&options, 0x100, 0, &server), FLOWID_OK);
    for (size_t i = 0; i < COUNT_OF(peers); i++) {
        peers[i] = flowid_server_join(server, &peers[i], 0);
        assert_true(say(i, 0, "4c 4f 00000000 00000000") && say(i, 0, "48 01") && say(i, 0, BUCKETS "43"));
    }
    seen = (struct observed){0};
    tick(10);
    return 0;
}

static int finish(void **state __attribute__((unused)))
{
    flowid_server_free(server);
    return 0;
}

#define COUNTS(timestamp, version)                                                                           \
    BUCKETS "47 000000000000" timestamp "000000" version "00000002 00000000"                                 \
            "00000001 00000005 00000020 00000002 00000009 00000003"
#define KEY "0035 04 c0000201 000000000000000000000000"

TEST(counts_clients_that_saw_a_key_once_each)
{
    assert_true(say(0, 10, COUNTS("0100", "07")) && say(1, 10, COUNTS("0100", "07")));
    tick(10.1);
    assert_int_equal(seen.summed, 2);
    assert_int_equal(seen.req_id, 1);
    assert_true(say(0, 11, BUCKETS "4b 00000001" KEY KEY) && say(0, 11, BUCKETS "4b 00000001" KEY));
    assert_true(say(1, 11, BUCKETS "4b 00000001" KEY));
    tick(11.1);
    assert_int_equal(seen.anomalies, 1);
    assert_int_equal(seen.clients, 2);
}

TEST(late_or_repeated_counts_are_never_summed)
{
    assert_true(say(0, 10, COUNTS("0100", "07")) && say(0, 10, COUNTS("0100", "07")));
    tick(14);
    assert_int_equal(seen.summed, 1);
    tick(20);
    assert_true(say(1, 20, COUNTS("0100", "07")));
    tick(24);
    assert_int_equal(seen.summed, 0);
    assert_int_equal(seen.notes, 2);
}

TEST(counts_under_another_configuration_are_never_summed)
{
    assert_true(say(0, 10, COUNTS("0100", "06")) && say(1, 10, COUNTS("0100", "06") "00000000"));
    seen.summed = 9;
    tick(14);
    assert_int_equal(seen.summed, 0);
}

TEST(a_client_that_lies_about_sizes_is_refused)
{
    assert_false(say(0, 10, COUNTS("0100", "07") "00"));
    assert_non_null(strstr(problem.text, "longer than its fields"));
}

TEST(a_client_that_sends_no_counts_is_dropped_after_three_generations)
{
    for (int now = 11; now <= 34; now++)
        tick(now);
    assert_non_null(peers[0]);
    tick(35);
    assert_null(peers[0]);
    assert_non_null(strstr(seen.dropped, "too slow"));
}

TEST(keys_past_the_limit_are_ignored)
{
    struct buffer reply = {0};
    struct flowid_span start = from_hex(BUCKETS "4b 00000001");

    buffer_append(&reply, start.data, start.size);
    for (uint32_t i = 0; i <= FLOWID_SERVER_MAX_KEYS; i++) {
        uint8_t key[FLOWID_MAX_KEY_SIZE] = {0, 53, 4};
        store_be32(key + 3, i);
        buffer_append(&reply, key, sizeof key);
    }
    assert_true(say(0, 10, COUNTS("0100", "07")));
    tick(14);
    assert_true(flowid_server_receive(server, peers[0], buffer_span(&reply), SECONDS(14), &problem));
    tick(15);
    assert_int_equal(seen.anomalies, FLOWID_SERVER_MAX_KEYS);
    assert_int_equal(seen.notes, 1);
    buffer_release(&reply);
}

#define FRESH(name) cmocka_unit_test_setup_teardown(name, start, finish)

RUN_TESTS(FRESH(counts_clients_that_saw_a_key_once_each), FRESH(late_or_repeated_counts_are_never_summed),
          FRESH(counts_under_another_configuration_are_never_summed),
          FRESH(a_client_that_lies_about_sizes_is_refused),
          FRESH(a_client_that_sends_no_counts_is_dropped_after_three_generations),
          FRESH(keys_past_the_limit_are_ignored))
