/* Tests the sketch and its hash functions. */
#include "support.h"

#include <flowid/sketch.h>

static struct flowid_buckets_config config;
static struct flowid_sketch *sketch;

/* One bucket, so that every key is in the bucket asked for. */
static int start(void **state __attribute__((unused)))
{
    config = (struct flowid_buckets_config){3, 1, 1, 1, 1, 1, 3, 2, 1000, FLOWID_DIALECT_TIMESLOT, "P"};
    return flowid_sketch_new(&config, 100, 0, &sketch) != FLOWID_OK;
}

static int finish(void **state __attribute__((unused)))
{
    flowid_sketch_free(sketch);
    return 0;
}

static void count_port(uint16_t port, int64_t now)
{
    flowid_sketch_count(sketch, &(struct flowid_crossing){(const uint8_t *)"abcd", port, 1, 4, false, false},
                        now);
}

static void check_reply(const struct flowid_buckets_message *reply, const char *hex)
{
    struct flowid_span expected = from_hex(hex);
    uint8_t bytes[64];

    assert_int_equal(flowid_buckets_encode(reply, bytes, sizeof bytes), expected.size);
    assert_memory_equal(bytes, expected.data, expected.size);
}

static void check_advance(uint64_t timestamp, const char *hex)
{
    struct flowid_buckets_message counts;

    flowid_sketch_advance(sketch, timestamp, 0, &counts);
    check_reply(&counts, hex);
}

static void check_keys(uint64_t timestamp, const char *hex)
{
    struct flowid_buckets_message request = {.timestamp = timestamp,
                                             .req_id = 9,
                                             .items = from_hex("00000001 00000000")},
                                  reply;

    assert_int_equal(flowid_sketch_query(sketch, &request, &reply), FLOWID_OK);
    check_reply(&reply, hex);
}

TEST(keys_overflow_at_the_limit_and_counting_goes_on)
{
    for (uint16_t port = 0; port <= 2; port++)
        count_port(port, 0);
    check_advance(101, "47 0000000000000064 00000001 00000001 00000000 00000002");
    for (uint16_t port = 1; port <= 5; port++)
        count_port(port, 0);
    check_advance(102, "47 0000000000000065 00000001 00000001 00000001 00000005");
    check_keys(101, "4b 00000009 0001 0002 0003");
}

TEST(a_heavy_key_takes_the_place_of_a_light_one)
{
    struct flowid_buckets_message reply;
    size_t found = 0;

    assert_int_equal(flowid_sketch_keep_heaviest(sketch), FLOWID_OK);
    for (uint16_t port = 1; port <= 3000; port++) {
        count_port(port, 0);
        if (port > 1000 && port <= 2500)
            count_port(0xffff, 0);
    }
    assert_int_equal(flowid_sketch_query(sketch,
                                         &(struct flowid_buckets_message){
                                             .timestamp = 100, .items = from_hex("00000001 00000000")},
                                         &reply),
                     FLOWID_OK);
    assert_int_equal(reply.items.size, 3 * sizeof(uint16_t));
    for (size_t at = 0; at < reply.items.size; at += sizeof(uint16_t))
        found += reply.items.data[at] == 0xff;
    assert_int_equal(found, 1);
}

TEST(timeslots_run_out_just_past_the_last)
{
    count_port(1, 2 * FLOWID_SECOND - 1);
    check_advance(101, "47 0000000000000064 00000001 00000002 00000000 00000000 00000001");
    count_port(1, 2 * FLOWID_SECOND);
    check_advance(102, "47 0000000000000065 00000001 00000000 00000001");
    check_advance(103, "47 0000000000000066 00000001 00000001 00000000 00000000");
}

TEST(only_the_history_is_kept)
{
    for (uint16_t generation = 1; generation <= 2; generation++) {
        count_port(generation, 0);
        flowid_sketch_advance(sketch, 100U + generation, 0, &(struct flowid_buckets_message){0});
    }
    count_port(3, 0);
    check_keys(100, "4d 00000009");
    check_keys(101, "4b 00000009 0002");
    check_keys(102, "4b 00000009 0003");
    check_keys(0, "4b 00000009 0002");
}

TEST(an_index_out_of_range_is_refused)
{
    struct flowid_buckets_message reply;

    assert_int_equal(
        flowid_sketch_query(sketch, &(struct flowid_buckets_message){.items = from_hex("00000001 00000001")},
                            &reply),
        FLOWID_ERROR_INDEX);
    assert_int_equal(
        flowid_sketch_query(sketch, &(struct flowid_buckets_message){.criterion_index = 1}, &reply),
        FLOWID_ERROR_INDEX);
}

#define FRESH(name) cmocka_unit_test_setup_teardown(name, start, finish)

RUN_TESTS(FRESH(keys_overflow_at_the_limit_and_counting_goes_on),
          FRESH(a_heavy_key_takes_the_place_of_a_light_one), FRESH(timeslots_run_out_just_past_the_last),
          FRESH(only_the_history_is_kept), FRESH(an_index_out_of_range_is_refused))
