/* Tests the flow hash. */
#include "support.h"

#include <flowid/flow_hash.h>

#include <openssl/evp.h>

static void check_vector(const char *tuple_text, const char *directional, const char *side,
                         const char *bidirectional)
{
    struct flowid_tuple tuple = tuple_of(tuple_text);
    struct flowid_hash hash;
    char text[FLOWID_HASH_TEXT_SIZE], expected[128];

    flowid_flow_hash_batch(&tuple, 1, NULL, &hash);
    snprintf(expected, sizeof expected, "%s (%s)", directional, side);
    assert_string_equal(flowid_hash_format(&hash, text), expected);
    assert_int_equal(hash.bidirectional, strtoll(bidirectional, NULL, 10));
}

TEST(matches_the_published_vectors)
{
    check_vector("tcp 8.67.2.125 8.42.96.45 26302 35101", "-1173584886679544929", "LHS>=RHS",
                 "-1173584886679544929");
    check_vector("tcp 8.42.96.45 8.67.2.125 35101 26302", "1845284189879566450", "RHS>LHS",
                 "-1173584886679544929");
    check_vector("tcp 10.3.36.141 111.203.2.194 29842 443", "-9098640129435030446", "RHS>LHS",
                 "-7562683537235047685");
    check_vector("tcp 10.3.36.141 111.203.2.194 29904 443", "-6485417390486030619", "LHS>=RHS",
                 "-6485417390486030619");
}

TEST(matches_the_corpus)
{
    FILE *file = fopen(corpus_path("flow-hash.tsv"), "r");
    char tuple[256], directional[32], side[16], bidirectional[32], line[512];
    size_t rows = 0;

    assert_non_null(fgets(line, sizeof line, file));
    for (; fgets(line, sizeof line, file); rows++) {
        int tuple_end = 0;
        assert_int_equal(sscanf(line, "%*s %*s %*s %*s %*s%n %31s %15s %31s", &tuple_end, directional, side,
                                bidirectional),
                         3);
        snprintf(tuple, sizeof tuple, "%.*s", tuple_end, line);
        check_vector(tuple, directional, side, bidirectional);
    }
    fclose(file);
    assert_true(rows > 50);
}

static int64_t openssl_siphash(const struct flowid_hash_key *key, const struct flowid_tuple *tuple,
                               bool bidirectional)
{
    uint8_t input[FLOWID_HASH_INPUT_SIZE], output[8];
    size_t size = sizeof output;
    OSSL_PARAM parameters[] = {OSSL_PARAM_size_t("size", &size), OSSL_PARAM_uint("c-rounds", &(unsigned){1}),
                               OSSL_PARAM_uint("d-rounds", &(unsigned){3}), OSSL_PARAM_END};

    assert_non_null(EVP_Q_mac(NULL, "SIPHASH", NULL, NULL, parameters, key->bytes, sizeof key->bytes, input,
                              flowid_flow_hash_input(tuple, bidirectional, input), output, sizeof output,
                              NULL));
    return (int64_t)load_le64(output);
}

TEST(equals_openssl_under_any_key_and_in_both_directions)
{
    for (int i = 0; i < 5000; i++) {
        struct flowid_tuple tuple = random_tuple(), reversed = flowid_tuple_reversed(&tuple);
        struct flowid_hash_key key;
        for (size_t at = 0; at < sizeof key.bytes; at++)
            key.bytes[at] = (uint8_t)random32();
        struct flowid_hash hash = flowid_flow_hash(&tuple, &key);
        assert_int_equal(hash.side != FLOWID_SIDE_NONE,
                         tuple.proto == 6 || tuple.proto == 17 || tuple.proto == 132);
        if (hash.side == FLOWID_SIDE_NONE)
            continue;
        assert_int_equal(hash.directional, openssl_siphash(&key, &tuple, false));
        assert_int_equal(hash.bidirectional, openssl_siphash(&key, &reversed, true));
    }
}

TEST(parses_hashes_and_keys_strictly)
{
    struct flowid_hash_key key;
    int64_t hash;

    assert_int_equal(flowid_hash_parse("-9223372036854775808 (RHS>LHS)", &hash), FLOWID_OK);
    assert_int_equal(hash, INT64_MIN);
    assert_int_equal(flowid_hash_parse("18446744073709551615", &hash), FLOWID_OK);
    assert_int_equal(hash, -1);
    for (const char *const *bad = (const char *const[]){"", "-", "-9223372036854775809",
                                                        "18446744073709551616", "1e9", "1 2", NULL};
         *bad; bad++)
        assert_int_equal(flowid_hash_parse(*bad, &hash), FLOWID_ERROR_HASH);
    assert_int_equal(flowid_hash_key_parse("0x000102030405060708090A0B0C0D0E0f", &key), FLOWID_OK);
    assert_int_equal(key.bytes[15], 15);
    assert_int_equal(flowid_hash_key_parse("000102030405060708090a0b0c0d0e0", &key), FLOWID_ERROR_HASH_KEY);
    assert_int_equal(flowid_hash_key_parse("000102030405060708090a0b0c0d0e0f0", &key), FLOWID_ERROR_HASH_KEY);
}

RUN_TESTS(CASE(matches_the_published_vectors), CASE(matches_the_corpus),
          CASE(equals_openssl_under_any_key_and_in_both_directions), CASE(parses_hashes_and_keys_strictly))
