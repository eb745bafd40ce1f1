/* Tests counting by flow. */
#include "support.h"

#include <flowid/flows.h>
#include <flowid/selection.h>

TEST(counts_go_past_32_bits)
{
    struct flowid_layer layer = {.tuple = tuple_of("tcp 192.0.2.9 192.0.2.1 1 2"), .has_id = true};
    struct flowid_flows *flows = flowid_flows_new();

    for (int64_t time = 10; time > 0; time--)
        assert_int_equal(flowid_flows_add(flows, &(struct flowid_sighting){&layer, time % 7, 3000000000}, 1),
                         FLOWID_OK);
    struct flowid_flow flow = flowid_flows_at(flows, 0);
    assert_int_equal(flow.bytes[0], 30000000000);
    assert_int_equal(flow.packets[0], 10);
    assert_int_equal(flow.first, 0);
    assert_int_equal(flow.last, 6);
    flowid_flows_free(flows);
}

TEST(a_flow_is_all_that_shares_a_community_id)
{
    for (int i = 0; i < 5000; i++) {
        struct flowid_layer layers[2] = {{.tuple = random_tuple(), .has_id = true}};
        layers[1] = layers[0];
        layers[1].tuple = flowid_tuple_reversed(&layers[0].tuple);
        layers[1].tuple.dport ^= i % 3 == 0;
        struct flowid_digest ids[] = {flowid_community_id(&layers[0].tuple, 0),
                                      flowid_community_id(&layers[1].tuple, 0)};
        struct flowid_flows *flows = flowid_flows_new();
        flowid_flows_add(flows, (struct flowid_sighting[]){{&layers[0], 0, 1}, {&layers[1], 0, 1}}, 2);
        assert_int_equal(flowid_flows_count(flows), memcmp(&ids[0], &ids[1], sizeof ids[0]) == 0 ? 1 : 2);
        flowid_flows_free(flows);
    }
}

TEST(a_matcher_gives_the_same_answer_once_it_has_met_a_flow)
{
    static struct flowid_packet packets[3000];
    static bool matched[COUNT_OF(packets)];
    struct flowid_selection *selection = flowid_selection_new(5, FLOWID_ID_LAYER, NULL);

    for (size_t i = 0; i < COUNT_OF(packets); i++) {
        struct flowid_tuple tuple = random_tuple();
        struct flowid_digest id = flowid_community_id(&tuple, 5);
        packets[i] = (struct flowid_packet){.layer_count = 1, .layers = {{.tuple = tuple, .has_id = true}}};
        if (i % 3 == 0)
            flowid_selection_add_id(selection, &id);
    }
    struct flowid_matcher *matcher = flowid_matcher_new(selection);
    for (int round = 0; round < 20; round++) {
        flowid_matcher_match(matcher, packets, COUNT_OF(packets), matched);
        for (size_t i = 0; i < COUNT_OF(packets); i++)
            assert_int_equal(matched[i], i % 3 == 0);
    }
    assert_int_equal(flowid_selection_found(selection), 1000);
    flowid_matcher_free(matcher);
    flowid_selection_free(selection);
}

RUN_TESTS(CASE(counts_go_past_32_bits), CASE(a_flow_is_all_that_shares_a_community_id),
          CASE(a_matcher_gives_the_same_answer_once_it_has_met_a_flow))
