/* Tests Community IDs, their aliases and the batch kernels. */
#include "support.h"

#include "id/lanes.h"

#include <arpa/inet.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <pthread.h>

sha1_kernel sha1_sixteen_lanes;

static const char *id_text(const struct flowid_tuple *tuple, uint16_t seed, enum flowid_encoding encoding)
{
    static char text[FLOWID_ID_TEXT_SIZE];
    struct flowid_digest digest = flowid_community_id(tuple, seed);

    return flowid_id_format(&digest, encoding, text);
}

static void check_baseline(const char *name, uint16_t seed, enum flowid_encoding encoding)
{
    json_t *baseline = corpus_json(name), *row;
    size_t index;

    assert_true(json_array_size(baseline) > 20);
    json_array_foreach (baseline, index, row) {
        char text[256];
        snprintf(text, sizeof text, "%lld %s %s %lld %lld", number_at(row, "proto"), text_at(row, "saddr"),
                 text_at(row, "daddr"), number_at(row, "sport"), number_at(row, "dport"));
        struct flowid_tuple tuple = tuple_of(text);
        assert_string_equal(id_text(&tuple, seed, encoding), text_at(row, "communityid"));
    }
    json_decref(baseline);
}

TEST(matches_the_three_baselines)
{
    check_baseline("community-id-spec/baseline_deflt.json", 0, FLOWID_BASE64);
    check_baseline("community-id-spec/baseline_seed1.json", 1, FLOWID_BASE64);
    check_baseline("community-id-spec/baseline_nob64.json", 0, FLOWID_HEX);
}

TEST(avoids_the_known_traps)
{
    static const char *const traps[][2] = {
        {"udp fe80::d2:4591:568e:c3d1 ff02::fb 5353 5353", "1:Ij3wBn8AhEgwlNMz41h3vXi0yL8="},
        {"tcp 127.0.0.1 127.0.0.1 37540 8080", "1:bVDV5YeKjjpJPUv5eIkIB7NsFYk="},
        {"46 10.1.12.2 10.1.12.1", "1:KHlLkgoJW7ifUTyTSgyVfkFHzKw="},
        {"tcp ::ffff:192.0.2.1 ::ffff:198.51.100.2 1000 80", "1:To0ZVpk7rp1WVUREjWH8bFN//J0="},
        {"udp 192.0.2.9 192.0.2.1 0 53", "1:lDj2Xjy2+Zbk2+/7iQFckhONkno="},
        {"icmp 192.0.2.9 192.0.2.1 3 3", "1:hX6UpgqTInfO1GVHEfvj/U+kMEc="},
        {"icmp6 2001:db8::9 2001:db8::1 145 0", "1:d9IHUJ5MWwHoF4O4qpIkSiNvjCk="},
    };

    for (size_t i = 0; i < COUNT_OF(traps); i++) {
        struct flowid_tuple tuple = tuple_of(traps[i][0]);
        assert_string_equal(id_text(&tuple, 0, FLOWID_BASE64), traps[i][1]);
    }
}

TEST(reversing_a_flow_keeps_its_id)
{
    for (int i = 0; i < 50000; i++) {
        struct flowid_tuple tuple = random_tuple(), reversed = flowid_tuple_reversed(&tuple);
        if (flowid_proto_is_icmp(tuple.proto) && reversed.sport == tuple.sport)
            continue; /* one-way */
        struct flowid_digest forth = flowid_community_id(&tuple, (uint16_t)i),
                             back = flowid_community_id(&reversed, (uint16_t)i);
        assert_memory_equal(&forth, &back, sizeof forth);
    }
}

static void check_alias(const char *text, const struct flowid_extras *extras, unsigned monitor,
                        const char *hashed)
{
    struct flowid_tuple tuple = tuple_of(text);
    struct flowid_alias aliases[FLOWID_MAX_ALIASES];
    struct flowid_span bytes = from_hex(hashed);
    uint8_t expected[FLOWID_DIGEST_SIZE];
    size_t matches = 0;

    SHA1(bytes.data, bytes.size, expected);
    for (size_t i = flowid_aliases(&tuple, extras, 0, aliases); i-- > 0;)
        matches +=
            aliases[i].monitors & monitor && memcmp(&aliases[i].digest, expected, sizeof expected) == 0;
    assert_int_equal(matches, 1);
}

#define V6(last) "20010db8 00000000 00000000 " last

TEST(gives_each_monitors_alias)
{
    struct flowid_extras esp = {.spi = 0x12345678, .has_spi = true}, routed = {.has_final_dst = true};
    struct flowid_tuple plain = tuple_of("tcp 192.0.2.9 192.0.2.1 1 2");

    memcpy(routed.final_dst, from_hex(V6("00000009")).data, sizeof routed.final_dst);
    check_alias("icmp 192.0.2.9 192.0.2.1 3 1", NULL, FLOWID_SURICATA,
                "0000 c0000201 c0000209 0100 0000 0003");
    check_alias("icmp 192.0.2.9 192.0.2.1 3 1", NULL, FLOWID_ARKIME, "0000 c0000201 c0000209 0100 0001 0003");
    check_alias("esp 192.0.2.9 192.0.2.1", &esp, FLOWID_SURICATA, "0000 c0000201 c0000209 3200 0000 5678");
    check_alias("esp 192.0.2.9 192.0.2.1", &esp, FLOWID_ARKIME, "0000 c0000201 c0000209 3200 0000 0000");
    check_alias("41 192.0.2.9 192.0.2.1", NULL, FLOWID_SURICATA, "0000 c0000201 c0000209 2900 0000 0000");
    check_alias("sctp 192.0.2.9 192.0.2.1 7 8", NULL, FLOWID_ZEEK, "0000 c0000201 c0000209 8400 0000 0000");
    check_alias("tcp 127.0.0.1 127.0.0.1 255 256", NULL, FLOWID_SURICATA_PORT_ORDER,
                "0000 7f000001 7f000001 0600 0100 00ff");
    check_alias("udp 2001:db8::2 2001:db8::100 1 2", NULL, FLOWID_SURICATA_IPV6_ORDER,
                "0000" V6("00000100") V6("00000002") "1100 0002 0001");
    check_alias("udp 2001:db8::2 2001:db8::1 1 2", &routed, FLOWID_ZEEK,
                "0000" V6("00000002") V6("00000009") "1100 0001 0002");
    assert_int_equal(flowid_aliases(&plain, NULL, 0, (struct flowid_alias[FLOWID_MAX_ALIASES]){0}), 0);
}

TEST(text_round_trips_and_equals_openssl)
{
    for (int i = 0; i < 20000; i++) {
        struct flowid_tuple tuple = random_tuple();
        struct flowid_digest digest = flowid_community_id(&tuple, 0), parsed;
        char expected[FLOWID_ID_TEXT_SIZE] = "1:";
        EVP_EncodeBlock((uint8_t *)expected + 2, digest.bytes, sizeof digest);
        assert_string_equal(id_text(&tuple, 0, FLOWID_BASE64), expected);
        assert_int_equal(flowid_id_parse(id_text(&tuple, 0, i % 2 ? FLOWID_HEX : FLOWID_BASE64), &parsed),
                         FLOWID_OK);
        assert_memory_equal(&parsed, &digest, sizeof digest);
    }
}

TEST(parsing_names_what_is_wrong)
{
    struct flowid_digest plain, escaped;

    assert_int_equal(flowid_id_parse("1:lDj2Xjy2+Zbk2+/7iQFckhONkno=", &plain), FLOWID_OK);
    assert_int_equal(flowid_id_parse("1%3AlDj2Xjy2%2bZbk2%2B\\/7iQFckhONkno%3D", &escaped), FLOWID_OK);
    assert_memory_equal(&plain, &escaped, sizeof plain);
    assert_int_equal(flowid_id_parse("", &plain), FLOWID_ERROR_ID_VERSION);
    assert_int_equal(flowid_id_parse("2:lDj2Xjy2+Zbk2+/7iQFckhONkno=", &plain), FLOWID_ERROR_ID_VERSION);
    assert_int_equal(flowid_id_parse("1:lDj2Xjy2 Zbk2 /7iQFckhONkno", &escaped), FLOWID_OK);
    assert_memory_equal(&plain, &escaped, sizeof plain);
    assert_int_equal(flowid_id_parse("1:lDj2Xjy2+Zbk2+/7iQFckhONkn", &plain), FLOWID_ERROR_ID_LENGTH);
    assert_int_equal(flowid_id_parse("1:00000000000000000000000000000000000000000", &plain),
                     FLOWID_ERROR_ID_LENGTH);
    assert_int_equal(flowid_id_parse("1:lDj2Xjy2!Zbk2+/7iQFckhONkno=", &plain), FLOWID_ERROR_ID_CHARACTER);
    assert_int_equal(flowid_id_parse("1:lDj2Xjy2+Zbk2+/7iQFckhONknp=", &plain), FLOWID_ERROR_ID_CHARACTER);
    assert_int_equal(flowid_seed_parse("65535", &(uint16_t){0}), FLOWID_OK);
    assert_int_equal(flowid_seed_parse("65536", &(uint16_t){0}), FLOWID_ERROR_SEED);
}

TEST(addresses_read_as_libc_writes_them)
{
    for (int i = 0; i < 50000; i++) {
        uint8_t address[16], size = i % 4 ? 16 : 4;
        char ours[FLOWID_ADDRESS_TEXT_SIZE], libc[INET6_ADDRSTRLEN];
        for (size_t at = 0; at < sizeof address; at += 2)
            store_be16(address + at, (uint16_t)(random32() % 2   ? 0
                                                : random32() % 4 ? random32() >> random32() % 32
                                                                 : 0xffff));
        inet_ntop(size == 4 ? AF_INET : AF_INET6, address, libc, sizeof libc);
        bool is_ipv4_compatible =
            size == 16 && strchr(libc, '.') && !strstr(libc, "ffff"); /* dropped by RFC 5952 */
        if (!is_ipv4_compatible)
            assert_string_equal(flowid_address_format(address, size, ours), libc);
    }
}

TEST(every_port_and_octet_reads_as_printf_writes_it)
{
    for (unsigned port = 0; port <= UINT16_MAX; port++) {
        uint8_t octet = (uint8_t)port, address[] = {octet, 0, 255, octet};
        char ours[FLOWID_ENDPOINT_TEXT_SIZE], libc[sizeof ours];
        snprintf(libc, sizeof libc, "%u.0.255.%u:%u", octet, octet, port);
        assert_string_equal(flowid_endpoint_format(address, sizeof address, (uint16_t)port, ours), libc);
    }
}

static void check_kernel(sha1_kernel *kernel)
{
    static struct flowid_tuple tuples[200];
    static struct flowid_digest digests[COUNT_OF(tuples)];
    struct lanes lanes;

    if (!kernel)
        skip();
    for (size_t count = 0; count <= COUNT_OF(tuples); count++) {
        uint16_t seed = (uint16_t)random32();
        lanes_start(&lanes, kernel, seed);
        for (size_t i = 0; i < count; i++) {
            tuples[i] = random_tuple();
            lanes_add_tuple(&lanes, &tuples[i], &digests[i]);
        }
        lanes_flush(&lanes);
        for (size_t i = 0; i < count; i++) {
            uint8_t input[FLOWID_ID_INPUT_SIZE], expected[FLOWID_DIGEST_SIZE];
            SHA1(input, flowid_community_id_input(&tuples[i], seed, input), expected);
            assert_memory_equal(&digests[i], expected, sizeof expected);
        }
    }
}

TEST(portable_kernel_equals_openssl)
{
    check_kernel(kernel_find(FLOWID_KERNEL_PORTABLE));
}

TEST(avx2_kernel_equals_openssl)
{
    check_kernel(kernel_find(FLOWID_KERNEL_AVX2));
}

TEST(avx512_kernel_equals_openssl)
{
    check_kernel(kernel_find(FLOWID_KERNEL_AVX512));
}

TEST(sixteen_lanes_equal_openssl)
{
    check_kernel(sha1_sixteen_lanes);
}

static struct flowid_tuple shared_tuples[1000];

static void *hash_both_ways(void *mismatches)
{
    struct flowid_digest digests[COUNT_OF(shared_tuples)];

    for (uint16_t seed = 0; seed < 50; seed++) {
        flowid_community_id_batch(shared_tuples, COUNT_OF(digests), seed, digests);
        for (size_t i = 0; i < COUNT_OF(digests); i++) {
            struct flowid_digest single = flowid_community_id(&shared_tuples[i], seed);
            *(size_t *)mismatches += memcmp(&single, &digests[i], sizeof single) != 0;
        }
    }
    return NULL;
}

TEST(threads_agree)
{
    pthread_t threads[4];
    size_t mismatches[COUNT_OF(threads)] = {0};

    for (size_t i = 0; i < COUNT_OF(shared_tuples); i++)
        shared_tuples[i] = random_tuple();
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, hash_both_ways, &mismatches[i]), 0);
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(mismatches[i], 0);
    }
}

static size_t openssl_allocations;

static void *counting_malloc(size_t size, const char *file, int line)
{
    (void)file;
    (void)line;
    openssl_allocations++;
    return malloc(size);
}

/* It runs first: OpenSSL takes an allocator only before its first allocation. */
TEST(hashing_does_not_allocate)
{
    struct flowid_tuple tuple = tuple_of("tcp 192.0.2.9 192.0.2.1 1 2");

    assert_true(CRYPTO_set_mem_functions(counting_malloc, NULL, NULL));
    id_text(&tuple, 0, FLOWID_BASE64);
    assert_int_equal(openssl_allocations, 0);
    SHA1((const uint8_t *)"", 0, (uint8_t[FLOWID_DIGEST_SIZE]){0});
    assert_int_not_equal(openssl_allocations, 0);
}

RUN_TESTS(CASE(hashing_does_not_allocate), CASE(matches_the_three_baselines), CASE(avoids_the_known_traps),
          CASE(reversing_a_flow_keeps_its_id), CASE(gives_each_monitors_alias),
          CASE(text_round_trips_and_equals_openssl), CASE(parsing_names_what_is_wrong),
          CASE(addresses_read_as_libc_writes_them), CASE(every_port_and_octet_reads_as_printf_writes_it),
          CASE(portable_kernel_equals_openssl), CASE(avx2_kernel_equals_openssl),
          CASE(avx512_kernel_equals_openssl), CASE(sixteen_lanes_equal_openssl), CASE(threads_agree))
