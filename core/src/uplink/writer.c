/* From messages to the bytes of one direction. */
#define ZLIB_CONST

#include <flowid/uplink.h>

#include "support/buffer.h"

#include <stdlib.h>
#include <zlib.h>

struct flowid_uplink_writer {
    bool is_compressed;
    z_stream zlib;
    struct buffer plain, deflated;
};

struct flowid_uplink_writer *flowid_uplink_writer_new(bool compressed)
{
    struct flowid_uplink_writer *writer = calloc(1, sizeof *writer);

    if (!writer || (compressed && deflateInit(&writer->zlib, Z_DEFAULT_COMPRESSION) != Z_OK)) {
        free(writer);
        return NULL;
    }
    writer->is_compressed = compressed;
    return writer;
}

void flowid_uplink_writer_free(struct flowid_uplink_writer *writer)
{
    if (!writer)
        return;
    deflateEnd(&writer->zlib);
    buffer_release(&writer->plain);
    buffer_release(&writer->deflated);
    free(writer);
}

/* Stores a message rather than deflate it when the stream nears the reader's limit on inflation, as an idle
 * client's tables of zeros would make it do in the end. */
static int level_for(const z_stream *zlib, size_t size)
{
    uint64_t allowed =
        FLOWID_UPLINK_INFLATION_ALLOWANCE / 2 + (uint64_t)zlib->total_out * FLOWID_UPLINK_INFLATION_RATIO;
    return zlib->total_in + size > allowed ? Z_NO_COMPRESSION : Z_DEFAULT_COMPRESSION;
}

static bool deflate_plain(struct flowid_uplink_writer *writer)
{
    enum {
        STEP = 16 << 10
    };
    z_stream *zlib = &writer->zlib;
    bool is_first_step = true;

    writer->deflated.size = 0;
    do {
        if (!buffer_reserve(&writer->deflated, STEP))
            return false;
        zlib->next_out = writer->deflated.data + writer->deflated.size;
        zlib->avail_out = STEP;
        if (is_first_step) {
            deflateParams(zlib, level_for(zlib, writer->plain.size), Z_DEFAULT_STRATEGY);
            zlib->next_in = writer->plain.data;
            zlib->avail_in = (uInt)writer->plain.size;
            is_first_step = false;
        }
        deflate(zlib, Z_SYNC_FLUSH);
        writer->deflated.size += STEP - zlib->avail_out;
    } while (!zlib->avail_out);
    return true;
}

enum flowid_error flowid_uplink_writer_frame(struct flowid_uplink_writer *writer,
                                             const struct flowid_uplink_message *message,
                                             struct flowid_span *bytes)
{
    size_t size = flowid_uplink_encode(message, NULL, 0);
    if (size > FLOWID_UPLINK_MAX_MESSAGE)
        return FLOWID_ERROR_LIMIT;

    writer->plain.size = 0;
    uint8_t *framed = buffer_extend(&writer->plain, FLOWID_UPLINK_PREFIX_SIZE + size);
    if (!framed)
        return FLOWID_ERROR_MEMORY;
    store_be32(framed, (uint32_t)size);
    flowid_uplink_encode(message, framed + FLOWID_UPLINK_PREFIX_SIZE, size);
    if (writer->is_compressed && !deflate_plain(writer))
        return FLOWID_ERROR_MEMORY;
    *bytes = buffer_span(writer->is_compressed ? &writer->deflated : &writer->plain);
    return FLOWID_OK;
}
