/* Tests the frame decoder. */
#include "support.h"

static void check_same_flow(const struct flowid_layer *part, const struct flowid_layer *whole)
{
    if (!part->has_id)
        return;
    assert_true(whole->has_id);
    assert_memory_equal(&part->tuple, &whole->tuple, sizeof part->tuple);
}

static void check_prefixes(const struct flowid_record *record, void *checked)
{
    enum {
        DEEPEST_HEADER = 400
    };
    struct flowid_packet whole, part;

    flowid_decode(NULL, &record->frame, &whole);
    for (uint32_t size = 0; size <= record->frame.captured && size < DEEPEST_HEADER; size++) {
        struct flowid_frame frame = record->frame;
        uint8_t *copy = exact_copy(frame.data, size);
        frame.data = copy;
        frame.captured = size;
        flowid_decode(NULL, &frame, &part);
        free(copy);

        assert_true(part.layer_count <= whole.layer_count);
        for (size_t i = 0; i < part.layer_count; i++)
            check_same_flow(&part.layers[i], &whole.layers[i]);
        assert_true(whole.has_quoted || !part.has_quoted);
        if (part.has_quoted)
            check_same_flow(&part.quoted, &whole.quoted);
        if (part.layer_count && !part.layers[part.layer_count - 1].has_id)
            assert_true(flowid_stop_is_fault(part.stop));
        ++*(size_t *)checked;
    }
}

TEST(no_prefix_of_a_frame_gives_a_wrong_id)
{
    glob_t captures = all_captures();
    size_t checked = 0;

    for (size_t i = 0; i < captures.gl_pathc; i++)
        for_each_frame(captures.gl_pathv[i], check_prefixes, &checked);
    globfree(&captures);
    assert_true(checked > 10000);
}

static struct flowid_packet decode_hex(uint32_t link, const char *hex)
{
    struct flowid_span bytes = from_hex(hex);
    struct flowid_packet packet;

    flowid_decode(NULL,
                  &(struct flowid_frame){bytes.data, 0, (uint32_t)bytes.size, (uint32_t)bytes.size, link},
                  &packet);
    return packet;
}

#define IPV4(length, proto) "4500" length "0000 0000 40" proto "0000 c0000201 c0000202"

TEST(names_why_it_stops)
{
    static const struct {
        uint32_t link;
        const char *hex;
        enum flowid_stop stop;
        uint8_t layers;
    } cases[] = {
        {FLOWID_LINK_RAW, IPV4("0018", "11") "00010002", FLOWID_STOP_COMPLETE, 1},
        {FLOWID_LINK_RAW, IPV4("0000", "06") "00010002", FLOWID_STOP_COMPLETE, 1},
        {FLOWID_LINK_RAW, IPV4("0016", "11") "0001 0002", FLOWID_STOP_CUT_SHORT, 1}, /* padding is no port */
        {FLOWID_LINK_RAW, IPV4("0013", "11") "00010002", FLOWID_STOP_BAD_HEADER, 0},
        {FLOWID_LINK_RAW, IPV4("0018", "32") "00010002", FLOWID_STOP_ENCRYPTED, 1},
        {FLOWID_LINK_RAW, "4400 0018 0000 0000 4011 0000 c0000201 c0000202 00010002", FLOWID_STOP_BAD_HEADER,
         0},
        {FLOWID_LINK_RAW, "4500 0018 0000 0001 4011 0000 c0000201 c0000202 00010002",
         FLOWID_STOP_NO_FIRST_FRAGMENT, 1},
        {FLOWID_LINK_ETHERNET, "020000000001 020000000002 0806 0001", FLOWID_STOP_NOT_IP, 0},
        {147, IPV4("0018", "11") "00010002", FLOWID_STOP_UNKNOWN_LINK, 0},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct flowid_packet packet = decode_hex(cases[i].link, cases[i].hex);
        assert_string_equal(flowid_stop_name(packet.stop), flowid_stop_name(cases[i].stop));
        assert_int_equal(packet.layer_count, cases[i].layers);
    }
}

#define IP_IN_IP IPV4("0000", "04")
#define SEVEN_LAYERS IP_IN_IP IP_IN_IP IP_IN_IP IP_IN_IP IP_IN_IP IP_IN_IP IP_IN_IP

TEST(stops_at_the_nesting_limit)
{
    struct flowid_packet at_limit = decode_hex(FLOWID_LINK_RAW, SEVEN_LAYERS IPV4("0000", "11") "00010002");
    struct flowid_packet past =
        decode_hex(FLOWID_LINK_RAW, SEVEN_LAYERS IP_IN_IP IPV4("0000", "11") "00010002");

    assert_int_equal(at_limit.stop, FLOWID_STOP_COMPLETE);
    assert_int_equal(at_limit.layers[7].tuple.dport, 2);
    assert_int_equal(past.stop, FLOWID_STOP_TOO_DEEP);
    assert_int_equal(past.layer_count, 8);
}

RUN_TESTS(CASE(no_prefix_of_a_frame_gives_a_wrong_id), CASE(names_why_it_stops),
          CASE(stops_at_the_nesting_limit))
