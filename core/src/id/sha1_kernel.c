/* SHA-1 (FIPS 180-4) of one block per lane, in the compiler's vector types. The build compiles this file
 * once per instruction set, naming it KERNEL_NAME and giving it KERNEL_LANES lanes. */
#include "id/sha1_kernel.h"

typedef uint32_t vector __attribute__((vector_size(KERNEL_LANES * sizeof(uint32_t))));

enum {
    BLOCK_WORDS = 16,
    ROUNDS = 80,
};

/* A macro, since passing a vector by value depends on the instruction set. */
#define ROTATE(value, bits) ((value) << (bits) | (value) >> (32 - (bits)))

static inline void hash_vector(struct lane_block *block, size_t lane)
{
    static const uint32_t initial[DIGEST_WORDS] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476,
                                                   0xc3d2e1f0};
    const vector zero = {0};
    vector w[BLOCK_WORDS] = {0};
    vector a = zero + initial[0], b = zero + initial[1], c = zero + initial[2];
    vector d = zero + initial[3], e = zero + initial[4];

#pragma GCC unroll 16
    for (size_t i = 0; i < MESSAGE_WORDS; i++)
        memcpy(&w[i], &block->words[i][lane], sizeof(vector));
    memcpy(&w[BLOCK_WORDS - 1], &block->bits[lane], sizeof(vector));

#pragma GCC unroll 80
    for (unsigned t = 0; t < ROUNDS; t++) {
        if (t >= BLOCK_WORDS) {
            vector mixed = w[(t - 3) % 16] ^ w[(t - 8) % 16] ^ w[(t - 14) % 16] ^ w[t % 16];
            w[t % 16] = ROTATE(mixed, 1);
        }
        e += w[t % 16];
        if (t < 20)
            e += (d ^ (b & (c ^ d))) + 0x5a827999U;
        else if (t < 40)
            e += (b ^ c ^ d) + 0x6ed9eba1U;
        else if (t < 60)
            e += ((b & c) | (d & (b | c))) + 0x8f1bbcdcU;
        else
            e += (b ^ c ^ d) + 0xca62c1d6U;
        vector next = e + ROTATE(a, 5);
        e = d;
        d = c;
        c = ROTATE(b, 30);
        b = a;
        a = next;
    }

    vector state[DIGEST_WORDS] = {a, b, c, d, e};
#pragma GCC unroll 5
    for (size_t i = 0; i < DIGEST_WORDS; i++) {
        state[i] += initial[i];
        memcpy(&block->digest[i][lane], &state[i], sizeof(vector));
    }
}

void KERNEL_NAME(struct lane_block *block, size_t count)
{
    for (size_t lane = 0; lane < count; lane += KERNEL_LANES)
        hash_vector(block, lane);
}
