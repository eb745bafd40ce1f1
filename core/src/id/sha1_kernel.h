/* SHA-1 of many short messages side by side. */
#ifndef FLOWID_ID_SHA1_KERNEL_H
#define FLOWID_ID_SHA1_KERNEL_H

#include "support/bytes.h"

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

#endif
