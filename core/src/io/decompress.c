/* gzip, zstd, lz4 and xz, each through its own library. libarchive reads all four, but drops its last block
 * of output when a file is cut short, and those are packets that we promise to deliver. */
#define ZLIB_CONST

#include "io/decompress.h"

#include <lz4frame.h>
#include <lzma.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>

enum {
    INPUT_SIZE = 32 << 10,
    MAX_WINDOW_BITS = 27, /* 128 MiB */
};

struct decompressor;

struct codec {
    const char *name, *magic;
    size_t magic_size;
    bool (*start)(struct decompressor *state);
    /* Consumes from `input`, writes up to `*size` bytes and sets it. Returns NULL, or what is wrong. */
    const char *(*step)(struct decompressor *state, uint8_t *bytes, size_t *size);
    void (*end)(struct decompressor *state);
};

struct decompressor {
    struct source source;
    struct source *raw;
    const struct codec *codec;
    union {
        z_stream gzip;
        lzma_stream xz;
        ZSTD_DCtx *zstd;
        LZ4F_dctx *lz4;
    };
    bool is_between_streams; /* a file may end here, or hold another */
    const char *fault;
    struct cursor input;
    uint8_t buffer[INPUT_SIZE];
};

static bool gzip_start(struct decompressor *state)
{
    enum {
        WITH_GZIP_HEADER = 16
    };
    return inflateInit2(&state->gzip, MAX_WBITS + WITH_GZIP_HEADER) == Z_OK;
}

static const char *gzip_step(struct decompressor *state, uint8_t *bytes, size_t *size)
{
    z_stream *gzip = &state->gzip;

    if (state->is_between_streams)
        inflateReset(gzip);
    gzip->next_in = state->input.at;
    gzip->avail_in = (uInt)state->input.left;
    gzip->next_out = bytes;
    gzip->avail_out = (uInt)min_size(*size, UINT32_MAX);
    int status = inflate(gzip, Z_NO_FLUSH);
    state->input = (struct cursor){gzip->next_in, gzip->avail_in};
    *size = (size_t)(gzip->next_out - bytes);
    state->is_between_streams = status == Z_STREAM_END;
    if (status == Z_OK || status == Z_STREAM_END || status == Z_BUF_ERROR)
        return NULL;
    return gzip->msg ? gzip->msg : "corrupt data";
}

static void gzip_end(struct decompressor *state)
{
    inflateEnd(&state->gzip);
}

static bool xz_start(struct decompressor *state)
{
    const uint64_t room_for_the_decoder = 1 << 20;
    return lzma_stream_decoder(&state->xz, (UINT64_C(1) << MAX_WINDOW_BITS) + room_for_the_decoder, 0) ==
           LZMA_OK;
}

static const char *xz_step(struct decompressor *state, uint8_t *bytes, size_t *size)
{
    lzma_stream *xz = &state->xz;
    lzma_ret status = state->is_between_streams && !xz_start(state) ? LZMA_MEM_ERROR : LZMA_OK;

    xz->next_in = state->input.at;
    xz->avail_in = state->input.left;
    xz->next_out = bytes;
    xz->avail_out = *size;
    if (status == LZMA_OK)
        status = lzma_code(xz, LZMA_RUN);
    state->input = (struct cursor){xz->next_in, xz->avail_in};
    *size -= xz->avail_out;
    state->is_between_streams = status == LZMA_STREAM_END;
    if (status == LZMA_OK || status == LZMA_STREAM_END || status == LZMA_BUF_ERROR)
        return NULL;
    return status == LZMA_MEMLIMIT_ERROR ? "its dictionary is past the limit of 128 MiB" : "corrupt data";
}

static void xz_end(struct decompressor *state)
{
    lzma_end(&state->xz);
}

static bool zstd_start(struct decompressor *state)
{
    state->zstd = ZSTD_createDCtx();
    return state->zstd &&
           !ZSTD_isError(ZSTD_DCtx_setParameter(state->zstd, ZSTD_d_windowLogMax, MAX_WINDOW_BITS));
}

static const char *zstd_step(struct decompressor *state, uint8_t *bytes, size_t *size)
{
    ZSTD_inBuffer in = {state->input.at, state->input.left, 0};
    ZSTD_outBuffer out = {.size = *size};

    out.dst = bytes;
    size_t status = ZSTD_decompressStream(state->zstd, &out, &in);
    cursor_skip(&state->input, in.pos);
    *size = out.pos;
    state->is_between_streams = status == 0;
    return ZSTD_isError(status) ? ZSTD_getErrorName(status) : NULL;
}

static void zstd_end(struct decompressor *state)
{
    ZSTD_freeDCtx(state->zstd);
}

static bool lz4_start(struct decompressor *state)
{
    return !LZ4F_isError(LZ4F_createDecompressionContext(&state->lz4, LZ4F_VERSION));
}

static const char *lz4_step(struct decompressor *state, uint8_t *bytes, size_t *size)
{
    size_t taken = state->input.left;
    size_t status = LZ4F_decompress(state->lz4, bytes, size, state->input.at, &taken, NULL);

    cursor_skip(&state->input, taken);
    state->is_between_streams = status == 0;
    return LZ4F_isError(status) ? LZ4F_getErrorName(status) : NULL;
}

static void lz4_end(struct decompressor *state)
{
    LZ4F_freeDecompressionContext(state->lz4);
}

static const struct codec codecs[] = {
    {"gzip", "\x1f\x8b", 2, gzip_start, gzip_step, gzip_end},
    {"xz", "\xfd\x37\x7a\x58\x5a\x00", 6, xz_start, xz_step, xz_end},
    {"zstd", "\x28\xb5\x2f\xfd", 4, zstd_start, zstd_step, zstd_end},
    {"zstd", "\x50\x2a\x4d\x18", 4, zstd_start, zstd_step, zstd_end}, /* pzstd opens with a skippable frame */
    {"lz4", "\x04\x22\x4d\x18", 4, lz4_start, lz4_step, lz4_end},
};

/* A fault is reported only after the bytes that came before it. */
static ptrdiff_t read_decompressed(struct source *source, uint8_t *bytes, size_t size,
                                   struct flowid_problem *problem)
{
    struct decompressor *state = (struct decompressor *)source;

    while (!state->fault) {
        /* Tapes and tar pad a file with zeros. */
        while (state->is_between_streams && state->input.left && !*state->input.at)
            cursor_skip(&state->input, 1);
        size_t made = size;
        if (state->input.left || !state->is_between_streams) {
            state->fault = state->codec->step(state, bytes, &made);
            if (made)
                return (ptrdiff_t)made;
        }
        if (state->input.left || state->fault)
            continue;

        ptrdiff_t got = state->raw->read(state->raw, state->buffer, sizeof state->buffer, problem);
        if (got < 0 || (!got && state->is_between_streams))
            return got;
        state->input = (struct cursor){state->buffer, (size_t)got};
        state->fault = got ? NULL : "it is cut short";
    }
    fail(problem, "cannot decompress the %s data: %s", state->codec->name, state->fault);
    return SOURCE_FAILED;
}

static void close_decompressed(struct source *source)
{
    struct decompressor *state = (struct decompressor *)source;

    state->codec->end(state);
    state->raw->close(state->raw);
    free(state);
}

struct source *decompress(struct source *raw, struct flowid_span magic, struct flowid_problem *problem)
{
    const struct codec *codec = codecs;

    while (magic.size < codec->magic_size || memcmp(magic.data, codec->magic, codec->magic_size) != 0)
        if (++codec == codecs + COUNT_OF(codecs))
            return raw;

    struct decompressor *state = calloc(1, sizeof *state);
    if (state) {
        state->source =
            (struct source){read_decompressed, close_decompressed, raw->is_stream, NULL, raw->control};
        state->raw = raw;
        state->codec = codec;
        state->input.at = state->buffer;
        if (codec->start(state))
            return &state->source;
        codec->end(state);
    }
    free(state);
    raw->close(raw);
    fail_for_memory(problem);
    return NULL;
}
