/* Tests buckets messages, decoded and encoded. */
#include "support.h"

#include <flowid/buckets_key.h>

#define CONFIG_START                                                                                         \
    "43 000000cb3f9eae3b 000000006b276a43 00000002 00000001 00000001 00000001 00000007 000003e8"

static void check_message(enum flowid_sender sender, const char *hex, enum flowid_buckets_kind kind,
                          const struct flowid_buckets_config *config)
{
    struct flowid_span bytes = from_hex(hex);
    struct flowid_buckets_message message;
    uint8_t again[128];

    assert_int_equal(flowid_buckets_guess_sender(bytes), sender);
    assert_int_equal(flowid_buckets_decode(bytes, sender, config, &message), FLOWID_OK);
    assert_int_equal(message.kind, kind);
    assert_int_equal(flowid_buckets_encode(&message, again, sizeof again), bytes.size);
    assert_memory_equal(again, bytes.data, bytes.size);

    for (size_t size = 0; size < (kind == FLOWID_BUCKETS_KEYS ? 5 : bytes.size); size++) {
        uint8_t *prefix = exact_copy(bytes.data, size);
        bool is_basic_config = kind == FLOWID_BUCKETS_CONFIG && size == 42;
        assert_int_equal(flowid_buckets_decode((struct flowid_span){prefix, size}, sender, config, &message),
                         is_basic_config ? FLOWID_OK : FLOWID_ERROR_TOO_SHORT);
        free(prefix);
    }
}

TEST(all_seven_messages_round_trip_in_both_dialects)
{
    for (int is_basic = 0; is_basic < 2; is_basic++) {
        const char *hex = is_basic ? CONFIG_START "50" : CONFIG_START "0000001e 00001388 50";
        struct flowid_buckets_message first;
        flowid_buckets_decode(from_hex(hex), FLOWID_SENDER_SERVER, NULL, &first);
        const struct flowid_buckets_config *config = &first.config;
        assert_int_equal(config->dialect, is_basic ? FLOWID_DIALECT_BASIC : FLOWID_DIALECT_TIMESLOT);
        assert_int_equal(config->seed, 872945724987);
        assert_int_equal(config->time_granularity, is_basic ? 0 : 5000);

        check_message(FLOWID_SENDER_CLIENT, "43", FLOWID_BUCKETS_CONFIG_REQUEST, config);
        check_message(FLOWID_SENDER_SERVER, hex, FLOWID_BUCKETS_CONFIG, config);
        check_message(FLOWID_SENDER_SERVER, "47 000000006b276a4b", FLOWID_BUCKETS_GENERATION, config);
        check_message(FLOWID_SENDER_CLIENT,
                      is_basic ? "47 000000006b276a43 00000007 00000000 00000005 00000006"
                               : "47 000000006b276a43 00000007 00000001 00000000 00000005 00000006",
                      FLOWID_BUCKETS_COUNTS, config);
        check_message(FLOWID_SENDER_SERVER, "4b 000000006b276a43 00000009 00000000 00000001 00000001",
                      FLOWID_BUCKETS_KEY_REQUEST, config);
        check_message(FLOWID_SENDER_CLIENT, "4b 00000009 0035 01bb", FLOWID_BUCKETS_KEYS, config);
        check_message(FLOWID_SENDER_CLIENT, "4d 00000009", FLOWID_BUCKETS_MISSING, config);
    }
}

TEST(sizes_that_overflow_are_too_short)
{
    struct flowid_buckets_config config = flowid_buckets_default_config();
    struct flowid_buckets_message message;

    config.bucket_count = config.hash_count = 1U << 31;
    assert_int_equal(
        flowid_buckets_decode(from_hex("47 0000000000000001 00000001 00000004 00000000 00000000 00000000"),
                              FLOWID_SENDER_CLIENT, &config, &message),
        FLOWID_ERROR_TOO_SHORT);
}

TEST(configurations_have_limits)
{
    struct flowid_buckets_config config = flowid_buckets_default_config();

    config.criteria_count = 1;
    config.hash_count = 64;
    config.bucket_count = 65536;
    assert_int_equal(flowid_buckets_config_check(&config), FLOWID_OK);
    config.bucket_count++;
    assert_int_equal(flowid_buckets_config_check(&config), FLOWID_ERROR_LIMIT);
    config.bucket_count = 1;
    config.hash_count++;
    assert_int_equal(flowid_buckets_config_check(&config), FLOWID_ERROR_LIMIT);
    assert_false(flowid_buckets_seed_is_usable(0x5555555555555555));
}

static void check_table(uint64_t seed, const json_t *table)
{
    struct flowid_buckets_config config = flowid_buckets_default_config();
    int longest = (int)json_number_value(json_object_get(table, "max_key_size"));
    struct flowid_key_hasher *hasher;
    json_t *key, *expected;
    size_t index, function;

    config.seed = seed;
    config.hash_count = (uint32_t)json_number_value(json_object_get(table, "hash_count"));
    config.criteria_count = 1;
    config.criteria[0] = (char)(longest == 2 ? 'P' : longest == 17 ? 'I' : 'B');
    assert_int_equal(flowid_key_hasher_new(&config, &hasher), FLOWID_OK);
    json_array_foreach (json_object_get(table, "keys"), index, key) {
        struct flowid_span bytes = from_hex(text_at(key, "key_hex"));
        uint32_t hashes[FLOWID_BUCKETS_MAX_HASHES], buckets[FLOWID_BUCKETS_MAX_HASHES];
        char text[FLOWID_KEY_TEXT_SIZE];
        assert_string_equal(flowid_key_format(flowid_criterion(*text_at(key, "criterion")), bytes.data, text),
                            text_at(key, "text"));
        flowid_key_hashes(hasher, bytes.data, bytes.size, hashes);
        flowid_key_buckets(hasher, bytes.data, bytes.size, buckets);
        json_array_foreach (json_object_get(key, "hashes"), function, expected) {
            assert_int_equal(hashes[function], (uint32_t)json_number_value(expected));
            assert_int_equal(buckets[function], hashes[function] % 13);
        }
    }
    flowid_key_hasher_free(hasher);
}

TEST(hashes_equal_upstreams)
{
    json_t *vectors = corpus_json("buckets/hash-vectors.json"), *seed, *table;
    size_t seed_index, table_index, tables = 0;

    json_array_foreach (json_object_get(vectors, "seeds"), seed_index, seed)
        json_array_foreach (json_object_get(seed, "tables"), table_index, table) {
            check_table(strtoull(text_at(seed, "seed_hex"), NULL, 16), table);
            tables++;
        }
    assert_true(tables >= 3);
    json_decref(vectors);
}

RUN_TESTS(CASE(all_seven_messages_round_trip_in_both_dialects), CASE(sizes_that_overflow_are_too_short),
          CASE(configurations_have_limits), CASE(hashes_equal_upstreams))
