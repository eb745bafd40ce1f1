/* gzip, bzip2, xz, zstd and lz4, each through its own library. */
#define ZLIB_CONST

#include "io/compress.h"

#include "support/strings.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

/* Each returns the size that it wrote, or 0 on failure. */
typedef size_t compressor(struct flowid_span bytes, uint8_t *room, size_t size);

static size_t to_gzip(struct flowid_span bytes, uint8_t *room, size_t size)
{
    enum {
        WITH_GZIP_HEADER = 16,
        MEMORY_LEVEL = 8,
    };
    z_stream gzip = {.next_in = bytes.data, .avail_in = (uInt)bytes.size, .avail_out = (uInt)size};

    gzip.next_out = room;
    if (deflateInit2(&gzip, Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + WITH_GZIP_HEADER, MEMORY_LEVEL,
                     Z_DEFAULT_STRATEGY) != Z_OK)
        return 0;
    bool is_whole = deflate(&gzip, Z_FINISH) == Z_STREAM_END;
    deflateEnd(&gzip);
    return is_whole ? gzip.total_out : 0;
}

static size_t to_bzip2(struct flowid_span bytes, uint8_t *room, size_t size)
{
    unsigned made = (unsigned)size;
    return BZ2_bzBuffToBuffCompress((char *)room, &made, (char *)bytes.data, (unsigned)bytes.size, 9, 0, 0) ==
                   BZ_OK
               ? made
               : 0;
}

static size_t to_xz(struct flowid_span bytes, uint8_t *room, size_t size)
{
    size_t made = 0;
    return lzma_easy_buffer_encode(1, LZMA_CHECK_CRC64, NULL, bytes.data, bytes.size, room, &made, size) ==
                   LZMA_OK
               ? made
               : 0;
}

static size_t to_zstd(struct flowid_span bytes, uint8_t *room, size_t size)
{
    size_t made = ZSTD_compress(room, size, bytes.data, bytes.size, ZSTD_CLEVEL_DEFAULT);
    return ZSTD_isError(made) ? 0 : made;
}

/* Wireshark seeks in a file only by blocks that do not lean on each other. */
static size_t to_lz4(struct flowid_span bytes, uint8_t *room, size_t size)
{
    size_t made = LZ4F_compressFrame(room, size, bytes.data, bytes.size,
                                     &(LZ4F_preferences_t){.frameInfo.blockMode = LZ4F_blockIndependent});
    return LZ4F_isError(made) ? 0 : made;
}

static const struct format {
    const char *ending;
    compressor *compress;
} formats[] = {{".gz", to_gzip},  {".bz2", to_bzip2}, {".xz", to_xz},
               {".zst", to_zstd}, {".zstd", to_zstd}, {".lz4", to_lz4}};

static const struct format *format_of(const char *name)
{
    const char *dot = strrchr(name, '.');

    for (size_t i = 0; dot && i < COUNT_OF(formats); i++)
        if (spells(span_of_text(dot), formats[i].ending))
            return &formats[i];
    return NULL;
}

const char *compressed_ending(size_t index)
{
    return index < COUNT_OF(formats) ? formats[index].ending : NULL;
}

size_t length_without_compression(const char *name)
{
    return format_of(name) ? (size_t)(strrchr(name, '.') - name) : strlen(name);
}

bool compress_for(const char *name, struct flowid_span bytes, struct buffer *out)
{
    /* More than any of the formats adds to bytes that do not compress. */
    size_t room = bytes.size + bytes.size / 32 + 1024;
    size_t made = room <= INT32_MAX && buffer_reserve(out, room)
                      ? format_of(name)->compress(bytes, out->data + out->size, room)
                      : 0;

    out->size += made;
    return made;
}
