/* Tests the uplink's framing and messages. */
#include "support.h"

#include <flowid/uplink.h>

#include <zlib.h>

#define HASH "000102030405060708090a0b0c0d0e0f"

TEST(messages_round_trip_and_their_prefixes_fail)
{
    static const struct {
        const char *hex;
        size_t shortest; /* from this size on, a prefix is a message too */
    } cases[] = {
        {"52 00000002 4142 010203", 7},
        {"50 0102", 1},
        {"48 01", 1},
        {"45 50 00000002 4142", 8},
        {"53 00003f80", 5},
        {"4c 4f 00000001 05 00000002 bd57", 13},
        {"46", 1},
        {"41 00000001 00000002 4142" HASH "41", 28},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct flowid_span bytes = from_hex(cases[i].hex);
        struct flowid_uplink_message message;
        uint8_t again[64];
        assert_int_equal(flowid_uplink_decode(bytes, &message), FLOWID_OK);
        assert_int_equal(flowid_uplink_encode(&message, again, sizeof again), bytes.size);
        assert_memory_equal(again, bytes.data, bytes.size);
        for (size_t size = 0; size < cases[i].shortest; size++)
            assert_int_equal(flowid_uplink_decode((struct flowid_span){bytes.data, size}, &message),
                             FLOWID_ERROR_TOO_SHORT);
    }
}

TEST(plugin_lists_are_read_in_both_forms)
{
    struct flowid_uplink_message message;

    assert_int_equal(flowid_uplink_decode(from_hex("56 00000001 41 0002" HASH "00000001 42 49"), &message),
                     FLOWID_OK);
    assert_false(message.is_brief);
    assert_int_equal(flowid_uplink_decode(from_hex("56 00000001 41 0002 00000001 42 0003"), &message),
                     FLOWID_OK);
    assert_true(message.is_brief);
    assert_int_equal(message.number, 2);
}

/* Feeds `stream` in pieces, and spells what comes out: a message's type, or an event's number. */
static const char *events_of(struct flowid_span stream, size_t piece)
{
    static char events[256];
    struct flowid_uplink_reader *reader = flowid_uplink_reader_new(FLOWID_UPLINK_MAX_MESSAGE);
    struct flowid_uplink_item item;
    enum flowid_uplink_event event;
    size_t count = 0;

    for (size_t at = 0; at < stream.size; at += piece) {
        flowid_uplink_reader_feed(reader,
                                  (struct flowid_span){stream.data + at, min_size(piece, stream.size - at)});
        while ((event = flowid_uplink_reader_next(reader, &item)) && count + 1 < sizeof events)
            events[count++] = (char)(event == FLOWID_UPLINK_GOT_MESSAGE ? item.framed.data[4] : '0' + event);
    }
    events[count] = '\0';
    flowid_uplink_reader_free(reader);
    return events;
}

static struct buffer deflated(struct flowid_span plain)
{
    struct buffer out = {0};
    uLongf size = compressBound(plain.size);

    assert_int_equal(compress(buffer_extend(&out, size), &size, plain.data, plain.size), Z_OK);
    out.size = size;
    return out;
}

#define ROUTED "00000008 52 00000002 4142 43"

TEST(any_cutting_gives_the_same_messages)
{
    struct flowid_span plain = from_hex("00000001 48" ROUTED "00000003 50 0102" ROUTED);
    struct buffer zlib = deflated(plain);

    for (size_t piece = 1; piece <= plain.size; piece++) {
        assert_string_equal(events_of(plain, piece), "HRPR");
        assert_string_equal(events_of(buffer_span(&zlib), piece), "HRPR");
    }
    buffer_release(&zlib);
}

TEST(reading_resumes_after_bad_bytes)
{
    assert_string_equal(events_of(from_hex("deadbeef 00000001 50 ff" ROUTED "00000001 50"), 99), "2RP");
    assert_string_equal(events_of(from_hex(ROUTED "00000000 00000001 50"), 99), "R4P");
    assert_string_equal(events_of(from_hex(ROUTED "ffffffff 1234" ROUTED), 1), "R5R");
    assert_string_equal(events_of(from_hex("789c ffffffff"), 99), "6");
}

TEST(message_size_has_a_limit)
{
    assert_string_equal(events_of(from_hex(ROUTED "01000000 50"), 99), "R");
    assert_string_equal(events_of(from_hex(ROUTED "01000001 50"), 99), "R5");
}

static const char *events_of_zeros(size_t mebibytes)
{
    struct buffer plain = {0};

    for (size_t i = 0; i < mebibytes; i++) {
        struct flowid_span start = from_hex("000ffffc 52 00000002 4142");
        uint8_t *message = buffer_extend(&plain, 1 << 20);
        memcpy(memset(message, 0, 1 << 20), start.data, start.size);
    }
    struct buffer zlib = deflated(buffer_span(&plain));
    const char *events = events_of(buffer_span(&zlib), 1000);
    buffer_release(&plain);
    buffer_release(&zlib);
    return events;
}

/* Zeros deflate about a thousand to one, which uses the allowance up at 43 MiB. */
TEST(inflation_has_a_limit)
{
    assert_int_equal(strspn(events_of_zeros(42), "R"), 42);
    const char *events = events_of_zeros(44);
    assert_string_equal(events + strspn(events, "R"), "7");
}

TEST(what_we_write_never_passes_that_limit)
{
    static const uint8_t zeros[1 << 20];
    struct flowid_uplink_message message = {
        .type = 'R', .name = {(const uint8_t *)"AB", 2}, .payload = {zeros, sizeof zeros}};
    struct flowid_uplink_writer *writer = flowid_uplink_writer_new(true);
    struct buffer stream = {0};
    struct flowid_span bytes;

    for (int i = 0; i < 60; i++) {
        assert_int_equal(flowid_uplink_writer_frame(writer, &message, &bytes), FLOWID_OK);
        buffer_append(&stream, bytes.data, bytes.size);
    }
    assert_int_equal(strspn(events_of(buffer_span(&stream), 1500), "R"), 60);
    buffer_release(&stream);
    flowid_uplink_writer_free(writer);
}

RUN_TESTS(CASE(messages_round_trip_and_their_prefixes_fail), CASE(plugin_lists_are_read_in_both_forms),
          CASE(any_cutting_gives_the_same_messages), CASE(reading_resumes_after_bad_bytes),
          CASE(message_size_has_a_limit), CASE(inflation_has_a_limit),
          CASE(what_we_write_never_passes_that_limit))
