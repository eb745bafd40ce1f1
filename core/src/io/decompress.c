/* gzip, bzip2, zstd, lz4 and xz, each through its own library. libarchive reads them all, but drops its last
 * block of output when a file is cut short, and those are packets that we promise to deliver. */
#define ZLIB_CONST

#include "io/decompress.h"

#include <bzlib.h>
#include <lz4.h>
#include <lz4frame.h>
#include <lzma.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

static const char no_memory[] = "out of memory", cut_short[] = "it is cut short";

enum {
    INPUT_SIZE = 32 << 10,
    MAX_WINDOW_BITS = 27, /* 128 MiB */
    LEGACY_BLOCK_SIZE = 8 << 20,
    LEGACY_PACKED_SIZE = LZ4_COMPRESSBOUND(LEGACY_BLOCK_SIZE),
    SKIPPABLE_HEADER_SIZE = 8,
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
        bz_stream bzip2;
        struct {
            char *packed, *plain;
            size_t wanted, got;
            struct cursor ready;
        } legacy;
    };
    uint64_t to_skip;
    bool has_input_ended;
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
    return status == Z_MEM_ERROR ? no_memory : gzip->msg ? gzip->msg : "corrupt data";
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

    xz->next_in = state->input.at;
    xz->avail_in = state->input.left;
    xz->next_out = bytes;
    xz->avail_out = *size;
    lzma_ret status = lzma_code(xz, LZMA_RUN);
    state->input = (struct cursor){xz->next_in, xz->avail_in};
    *size -= xz->avail_out;
    state->is_between_streams = status == LZMA_STREAM_END;
    if (status == LZMA_OK || status == LZMA_STREAM_END || status == LZMA_BUF_ERROR)
        return NULL;
    if (status == LZMA_MEM_ERROR)
        return no_memory;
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
    if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation)
        return no_memory;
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
    if (LZ4F_isError(status) && strstr(LZ4F_getErrorName(status), "allocation"))
        return no_memory;
    return LZ4F_isError(status) ? LZ4F_getErrorName(status) : NULL;
}

static void lz4_end(struct decompressor *state)
{
    LZ4F_freeDecompressionContext(state->lz4);
}

static bool bzip2_start(struct decompressor *state)
{
    return BZ2_bzDecompressInit(&state->bzip2, 0, 0) == BZ_OK;
}

static const char *bzip2_step(struct decompressor *state, uint8_t *bytes, size_t *size)
{
    bz_stream *bzip2 = &state->bzip2;

    bzip2->next_in = (char *)state->input.at;
    bzip2->avail_in = (unsigned)state->input.left;
    bzip2->next_out = (char *)bytes;
    bzip2->avail_out = (unsigned)min_size(*size, UINT32_MAX);
    int status = BZ2_bzDecompress(bzip2);
    cursor_skip(&state->input, state->input.left - bzip2->avail_in);
    *size = (size_t)((uint8_t *)bzip2->next_out - bytes);
    state->is_between_streams = status == BZ_STREAM_END;
    return status >= BZ_OK ? NULL : status == BZ_MEM_ERROR ? no_memory : "corrupt data";
}

static void bzip2_end(struct decompressor *state)
{
    BZ2_bzDecompressEnd(&state->bzip2);
}

/* lz4 -l:  | magic (4) |, then blocks of  | size (4, little-endian) | bytes |, with nothing to mark the end.
 * Each block is a stream here. */
static bool legacy_start(struct decompressor *state)
{
    cursor_skip(&state->input, sizeof(uint32_t));
    state->is_between_streams = true;
    state->legacy.packed = malloc(LEGACY_PACKED_SIZE);
    state->legacy.plain = malloc(LEGACY_BLOCK_SIZE);
    return state->legacy.packed && state->legacy.plain;
}

static bool take_legacy_size(struct decompressor *state)
{
    const uint8_t *size = cursor_peek(&state->input, sizeof(uint32_t));

    if (!size || !load_le32(size) || load_le32(size) > LEGACY_PACKED_SIZE)
        return false;
    state->legacy.wanted = load_le32(size);
    state->legacy.got = 0;
    return cursor_skip(&state->input, sizeof(uint32_t));
}

static const char *legacy_step(struct decompressor *state, uint8_t *bytes, size_t *size)
{
    size_t taken = min_size(state->input.left, state->legacy.wanted - state->legacy.got);
    int made = 0;

    memcpy(state->legacy.packed + state->legacy.got, state->input.at, taken);
    cursor_skip(&state->input, taken);
    state->legacy.got += taken;
    bool is_whole = state->legacy.got == state->legacy.wanted;
    if (state->legacy.got && (is_whole || (state->has_input_ended && !state->input.left))) {
        made = LZ4_decompress_safe_partial(state->legacy.packed, state->legacy.plain, (int)state->legacy.got,
                                           LEGACY_BLOCK_SIZE, LEGACY_BLOCK_SIZE);
        state->legacy.ready = (struct cursor){(uint8_t *)state->legacy.plain, made > 0 ? (size_t)made : 0};
        state->legacy.wanted -= state->legacy.got;
        state->legacy.got = 0;
    }
    *size = min_size(*size, state->legacy.ready.left);
    if (*size)
        memcpy(bytes, cursor_take(&state->legacy.ready, *size), *size);
    state->is_between_streams = !state->legacy.wanted && !state->legacy.ready.left;
    return made < 0 && is_whole ? "corrupt data" : NULL;
}

static void legacy_end(struct decompressor *state)
{
    free(state->legacy.packed);
    free(state->legacy.plain);
}

static const struct codec codecs[] = {
    {"gzip", "\x1f\x8b", 2, gzip_start, gzip_step, gzip_end},
    {"bzip2", "BZh", 3, bzip2_start, bzip2_step, bzip2_end},
    {"xz", "\xfd\x37\x7a\x58\x5a\x00", 6, xz_start, xz_step, xz_end},
    {"zstd", "\x28\xb5\x2f\xfd", 4, zstd_start, zstd_step, zstd_end},
    {"lz4", "\x04\x22\x4d\x18", 4, lz4_start, lz4_step, lz4_end},
    {"lz4", "\x02\x21\x4c\x18", 4, legacy_start, legacy_step, legacy_end},
};

static const struct codec *codec_of(struct cursor bytes)
{
    for (size_t i = 0; i < COUNT_OF(codecs); i++)
        if (cursor_peek(&bytes, codecs[i].magic_size) &&
            memcmp(bytes.at, codecs[i].magic, codecs[i].magic_size) == 0)
            return &codecs[i];
    return NULL;
}

/* zstd and lz4 share these:  | magic, one of sixteen (4) | size (4) | anything | */
static bool is_skippable(struct cursor bytes)
{
    return cursor_peek(&bytes, sizeof(uint32_t)) && load_le32(bytes.at) >> 4 == 0x184d2a5;
}

static void end_codec(struct decompressor *state)
{
    if (state->codec)
        state->codec->end(state);
    memset(&state->gzip, 0, offsetof(struct decompressor, to_skip) - offsetof(struct decompressor, gzip));
}

/* Takes one step towards the next stream. Returns NULL, or what is wrong. */
static const char *approach_stream(struct decompressor *state)
{
    struct cursor *input = &state->input;

    if (state->to_skip) {
        size_t size = state->to_skip < input->left ? (size_t)state->to_skip : input->left;
        state->to_skip -= size;
        cursor_skip(input, size);
    } else if (state->codec && state->codec->start == legacy_start && take_legacy_size(state)) {
        state->is_between_streams = false;
    } else if (!*input->at) { /* tapes and tar pad a file with zeros */
        cursor_skip(input, 1);
    } else if (is_skippable(*input) && input->left >= SKIPPABLE_HEADER_SIZE) {
        state->to_skip = (uint64_t)SKIPPABLE_HEADER_SIZE + load_le32(input->at + sizeof(uint32_t));
    } else {
        const struct codec *codec = codec_of(*input);
        if (!codec)
            return input->left < SKIPPABLE_HEADER_SIZE ? cut_short : "something else follows it";
        end_codec(state);
        state->codec = codec;
        state->is_between_streams = false;
        return codec->start(state) ? NULL : no_memory;
    }
    return NULL;
}

static ptrdiff_t read_more(struct decompressor *state, struct flowid_problem *problem)
{
    size_t kept = state->input.left;

    memmove(state->buffer, state->input.at, kept);
    ptrdiff_t got = state->raw->read(state->raw, state->buffer + kept, sizeof state->buffer - kept, problem);
    state->input = (struct cursor){state->buffer, kept + (got > 0 ? (size_t)got : 0)};
    state->has_input_ended = !got;
    return got;
}

/* A fault is reported only after the bytes that came before it. */
static ptrdiff_t read_decompressed(struct source *source, uint8_t *bytes, size_t size,
                                   struct flowid_problem *problem)
{
    struct decompressor *state = (struct decompressor *)source;

    while (!state->fault) {
        bool needs_input;
        if (state->is_between_streams) {
            needs_input = state->input.left < (state->has_input_ended ? 1 : SKIPPABLE_HEADER_SIZE);
            state->fault = needs_input ? NULL : approach_stream(state);
        } else {
            size_t made = size;
            state->fault = state->codec->step(state, bytes, &made);
            if (made)
                return (ptrdiff_t)made;
            needs_input = !state->input.left && !state->fault;
        }
        if (needs_input && state->has_input_ended) {
            if (state->is_between_streams && !state->to_skip)
                return 0;
            state->fault = cut_short;
        }
        ptrdiff_t got = needs_input && !state->fault ? read_more(state, problem) : 0;
        if (got < 0)
            return got;
    }
    source->is_cut_short = state->fault == cut_short;
    if (state->fault == no_memory)
        note_own_failure(source->control);
    fail(problem, "cannot decompress the %s data: %s", state->codec ? state->codec->name : "zstd or lz4",
         state->fault);
    return SOURCE_FAILED;
}

static void close_decompressed(struct source *source)
{
    struct decompressor *state = (struct decompressor *)source;

    end_codec(state);
    state->raw->close(state->raw);
    free(state);
}

static bool is_raw_intact(struct source *source)
{
    struct source *raw = ((struct decompressor *)source)->raw;
    return raw->is_intact(raw);
}

struct source *decompress(struct source *raw, struct flowid_span magic, struct flowid_problem *problem)
{
    if (!codec_of(cursor_over(magic)) && !is_skippable(cursor_over(magic)))
        return raw;

    struct decompressor *state = calloc(1, sizeof *state);
    if (state) {
        state->source = (struct source){read_decompressed, close_decompressed,
                                        raw->is_stream,    NULL,
                                        raw->control,      raw->is_intact ? is_raw_intact : NULL,
                                        raw->status,       false};
        state->raw = raw;
        state->is_between_streams = true;
        state->input.at = state->buffer;
        return &state->source;
    }
    note_own_failure(raw->control);
    raw->close(raw);
    fail_for_memory(problem);
    return NULL;
}
