/* A piece is a segment. Tag 1 deflates it first, so that what is inside zlib is explored too; 2 follows a
 * loss. */
#define ZLIB_CONST

#include "fuzz.h"

#include <flowid/uplink.h>

#include <zlib.h>

static void check_message(struct flowid_span bytes)
{
    struct flowid_uplink_message message;
    struct flowid_uplink_plugin plugin;

    if (flowid_uplink_decode(bytes, &message))
        return;
    touch(message.name);
    for (struct flowid_span entries = message.payload;
         flowid_uplink_next_plugin(&message, &entries, &plugin);)
        touch(plugin.entry);

    uint8_t *again = malloc(bytes.size);
    size_t size = flowid_uplink_encode(&message, again, bytes.size);
    bool is_hello_version_0 = message.type == FLOWID_UPLINK_HELLO && size < bytes.size;
    REQUIRE(is_hello_version_0 || (size == bytes.size && memcmp(again, bytes.data, size) == 0));
    free(again);
}

static void feed(struct flowid_uplink_reader *reader, struct flowid_span bytes)
{
    struct flowid_uplink_item item;
    enum flowid_uplink_event event;

    flowid_uplink_reader_feed(reader, bytes);
    while ((event = flowid_uplink_reader_next(reader, &item))) {
        if (event != FLOWID_UPLINK_GOT_MESSAGE)
            continue;
        REQUIRE(item.framed.size == item.length + FLOWID_UPLINK_PREFIX_SIZE);
        REQUIRE(item.input_offset < 0 ||
                memcmp(bytes.data + item.input_offset, item.framed.data, item.framed.size) == 0);
        check_message((struct flowid_span){item.framed.data + FLOWID_UPLINK_PREFIX_SIZE, item.length});
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t deflated[1 << 17];
    static z_stream zlib;
    struct flowid_uplink_reader *reader = flowid_uplink_reader_new(FLOWID_UPLINK_MAX_MESSAGE);
    struct cursor input = {data, size};
    struct piece piece;

    REQUIRE((zlib.state ? deflateReset(&zlib) : deflateInit(&zlib, Z_BEST_SPEED)) == Z_OK);
    while (next_piece(&input, &piece)) {
        if (piece.tag == 2)
            flowid_uplink_reader_lose(reader);
        if (piece.tag == 1) {
            zlib.next_in = piece.bytes.data;
            zlib.avail_in = (uInt)piece.bytes.size;
            zlib.next_out = deflated;
            zlib.avail_out = sizeof deflated;
            deflate(&zlib, Z_SYNC_FLUSH);
            piece.bytes = (struct flowid_span){deflated, sizeof deflated - zlib.avail_out};
        }
        feed(reader, piece.bytes);
    }
    flowid_uplink_reader_free(reader);
    return 0;
}
