/* Tests how fragments find their first. */
#include "support.h"

static struct flowid_decoder *decoder;

static int start(void **state __attribute__((unused)))
{
    decoder = flowid_decoder_new();
    return !decoder;
}

static int finish(void **state __attribute__((unused)))
{
    flowid_decoder_free(decoder);
    return 0;
}

enum piece {
    FIRST = 0x2000,
    MIDDLE = 0x2001,
    LAST = 0x0002,
};

/* Eight bytes of a UDP datagram. They start with `content`, which in the first piece is the source port. */
static struct flowid_packet send_piece(double seconds, uint16_t id, enum piece piece, uint16_t content)
{
    struct flowid_packet packet;
    char hex[128];

    snprintf(hex, sizeof hex, "4500 001c %04x %04x 4011 0000 c0000201 c0000202 %04x 0035 0018 0000", id,
             piece, content);
    flowid_decode(
        decoder,
        &(struct flowid_frame){from_hex(hex).data, (int64_t)(seconds * 1e9), 28, 28, FLOWID_LINK_RAW},
        &packet);
    return packet;
}

/* 0 if it has no ID. */
static unsigned port_of(struct flowid_packet packet)
{
    flowid_decoder_settle(decoder, &packet);
    return packet.layers[0].has_id ? packet.layers[0].tuple.sport : 0;
}

TEST(later_fragments_have_the_firsts_flow_in_any_order)
{
    struct flowid_packet early = send_piece(0, 1, LAST, 7);

    assert_false(flowid_decoder_settle(decoder, &early));
    assert_int_equal(port_of(early), 0);
    send_piece(1, 2, FIRST, 2000);
    send_piece(1, 1, FIRST, 1000);
    assert_int_equal(port_of(early), 1000);
    assert_int_equal(port_of(send_piece(2, 1, MIDDLE, 7)), 1000);
    assert_int_equal(port_of(send_piece(2, 2, MIDDLE, 7)), 2000);
}

TEST(a_datagram_lasts_thirty_seconds)
{
    send_piece(0, 1, FIRST, 1000);
    assert_int_equal(port_of(send_piece(30, 1, MIDDLE, 7)), 1000);

    struct flowid_packet late = send_piece(30.001, 1, LAST, 7);
    assert_int_equal(port_of(late), 0);
    send_piece(61, 1, FIRST, 2000);
    assert_true(flowid_decoder_settle(decoder, &late));
    assert_int_equal(port_of(late), 0);
}

static void send_whole(uint16_t port)
{
    send_piece(0, 1, FIRST, port);
    send_piece(0, 1, MIDDLE, 7);
    send_piece(0, 1, LAST, 7);
}

TEST(a_reused_id_does_not_inherit_a_finished_datagrams_flow)
{
    send_whole(1000);
    struct flowid_packet early = send_piece(0.01, 1, LAST, 8);
    assert_int_equal(port_of(early), 0);
    send_piece(0.02, 1, FIRST, 2000);
    assert_int_equal(port_of(early), 2000);
}

TEST(a_copy_has_its_originals_flow_unless_a_new_first_follows)
{
    send_whole(1000);
    struct flowid_packet copy = send_piece(0.01, 1, LAST, 7);
    assert_int_equal(port_of(copy), 1000);
    send_piece(0.02, 1, FIRST, 2000);
    assert_int_equal(port_of(copy), 2000);
}

TEST(memory_is_bounded_by_forgetting_the_oldest)
{
    for (unsigned id = 0; id < FLOWID_MAX_DATAGRAMS; id++)
        send_piece(0, (uint16_t)id, FIRST, (uint16_t)(1 + id));
    assert_int_equal(port_of(send_piece(0, 0, MIDDLE, 7)), 1);
    send_piece(0, FLOWID_MAX_DATAGRAMS, FIRST, 1);
    assert_int_equal(port_of(send_piece(0, 1, MIDDLE, 7)), 2);
    assert_int_equal(port_of(send_piece(0, 0, LAST, 7)), 0);
}

#define FRESH(name) cmocka_unit_test_setup_teardown(name, start, finish)

RUN_TESTS(FRESH(later_fragments_have_the_firsts_flow_in_any_order), FRESH(a_datagram_lasts_thirty_seconds),
          FRESH(a_reused_id_does_not_inherit_a_finished_datagrams_flow),
          FRESH(a_copy_has_its_originals_flow_unless_a_new_first_follows),
          FRESH(memory_is_bounded_by_forgetting_the_oldest))
