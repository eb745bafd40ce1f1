/* A piece is a frame, and its tag the link type; the last two tags stand for those that need more than a
 * byte. */
#include "fuzz.h"

#include <flowid/packet.h>

static void check(const struct flowid_packet *packet, size_t captured)
{
    struct flowid_packet_id ids[FLOWID_MAX_PACKET_IDS];
    char text[FLOWID_TUPLE_TEXT_SIZE];

    REQUIRE(packet->layer_count <= FLOWID_MAX_LAYERS && packet->stop < FLOWID_STOP_COUNT);
    REQUIRE(flowid_packet_ids(packet, 1, 0, FLOWID_ID_ANY, ids) <= FLOWID_MAX_PACKET_IDS);
    for (size_t i = 0; i < packet->layer_count; i++) {
        const struct flowid_layer *layer = &packet->layers[i];
        REQUIRE((size_t)layer->offset + layer->size <= captured);
        REQUIRE(layer->has_id || (i + 1 == packet->layer_count && flowid_stop_is_fault(packet->stop)));
        flowid_tuple_format(&layer->tuple, text);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* A new decoder each time would be most of the cost, so time passes until it has forgotten all. */
    static struct flowid_decoder *decoder;
    static int64_t now;
    struct flowid_packet packets[16];
    size_t sizes[COUNT_OF(packets)], count = 0;
    struct cursor input = {data, size};
    struct piece piece;

    decoder = decoder ? decoder : flowid_decoder_new();
    now = now % (INT64_MAX / 2) + 61 * FLOWID_SECOND;
    for (; count < COUNT_OF(packets) && next_piece(&input, &piece); count++) {
        uint32_t link = piece.tag == UINT8_MAX       ? FLOWID_LINK_LINUX_SLL2
                        : piece.tag == UINT8_MAX - 1 ? FLOWID_LINK_PKTAP
                                                     : piece.tag,
                 captured = (uint32_t)piece.bytes.size;
        now += piece.seconds * FLOWID_SECOND / 4;
        flowid_decode(decoder, &(struct flowid_frame){piece.bytes.data, now, captured, captured, link},
                      &packets[count]);
        check(&packets[count], sizes[count] = captured);
    }
    while (count--) {
        flowid_decoder_settle(decoder, &packets[count]);
        check(&packets[count], sizes[count]);
    }
    return 0;
}
