/* A queue of Community ID inputs, laid out so that a kernel hashes many of them side by side. */
#ifndef FLOWID_ID_LANES_H
#define FLOWID_ID_LANES_H

#include "id/endpoints.h"

enum {
    LANE_COUNT = 64,
    MESSAGE_WORDS = 11, /* the longest input and SHA-1's end marker; the rest of the block is zero */
    DIGEST_WORDS = 5,
};

#define SHA1_END_MARKER UINT32_C(0x80000000)

/* One SHA-1 block per lane, a row per word. */
struct lane_block {
    _Alignas(64) uint32_t words[MESSAGE_WORDS][LANE_COUNT];
    uint32_t bits[LANE_COUNT];
    uint32_t digest[DIGEST_WORDS][LANE_COUNT];
};

/* Hashes at least the first `count` lanes. */
typedef void sha1_kernel(struct lane_block *block, size_t count);

sha1_kernel sha1_portable, sha1_avx2, sha1_avx512;

/* NULL if this processor cannot run it. */
sha1_kernel *kernel_find(enum flowid_kernel kernel);

struct lanes {
    struct lane_block block;
    struct flowid_digest *results[LANE_COUNT];
    sha1_kernel *kernel;
    size_t count;
    uint16_t seed;
};

void lanes_start(struct lanes *lanes, sha1_kernel *kernel, uint16_t seed);

/* Hashes what is queued and stores the results. */
void lanes_flush(struct lanes *lanes);

static inline void lanes_lay_out(struct lanes *lanes, const struct endpoints *ends, size_t address_words)
{
    uint32_t(*row)[LANE_COUNT] = lanes->block.words;
    const uint8_t *const addresses[] = {ends->first, ends->second};
    size_t lane = lanes->count;
    /* The two bytes of seed shift every address word by half. */
    uint32_t previous = lanes->seed;

    for (size_t i = 0; i < 2 * address_words; i++) {
        uint32_t word = load_be32(addresses[i / address_words] + i % address_words * sizeof word);
        (*row++)[lane] = previous << 16 | word >> 16;
        previous = word;
    }
    row[0][lane] = previous << 16 | (uint32_t)ends->proto << 8;
    row[1][lane] = ends->has_ports ? ends->ports : SHA1_END_MARKER;
    row[2][lane] = ends->has_ports ? SHA1_END_MARKER : 0;
    lanes->block.bits[lane] = 32 * (2 * (uint32_t)address_words + 1 + ends->has_ports);
}

/* `result` is written by this or a later call, at the latest by lanes_flush(). */
static inline void lanes_add(struct lanes *lanes, const struct endpoints *ends, struct flowid_digest *result)
{
    if (ends->address_size == FLOWID_IPV4_SIZE)
        lanes_lay_out(lanes, ends, FLOWID_IPV4_SIZE / sizeof(uint32_t));
    else
        lanes_lay_out(lanes, ends, FLOWID_IPV6_SIZE / sizeof(uint32_t));
    lanes->results[lanes->count++] = result;
    if (lanes->count == LANE_COUNT)
        lanes_flush(lanes);
}

#endif
