/* SipHash-1-3 (Aumasson and Bernstein). OpenSSL has it only behind EVP_MAC, which needs an allocated
 * context per thread; the tests hold this one against it. */
#ifndef FLOWID_ID_SIPHASH_H
#define FLOWID_ID_SIPHASH_H

#include "support/bytes.h"

static inline uint64_t rotate64(uint64_t value, unsigned bits)
{
    return value << bits | value >> (64 - bits);
}

static inline void sip_round(uint64_t v[4])
{
    v[0] += v[1];
    v[2] += v[3];
    v[1] = rotate64(v[1], 13) ^ v[0];
    v[3] = rotate64(v[3], 16) ^ v[2];
    v[0] = rotate64(v[0], 32) + v[3];
    v[2] += v[1];
    v[1] = rotate64(v[1], 17) ^ v[2];
    v[3] = rotate64(v[3], 21) ^ v[0];
    v[2] = rotate64(v[2], 32);
}

static inline void sip_absorb(uint64_t v[4], uint64_t word)
{
    v[3] ^= word;
    sip_round(v);
    v[0] ^= word;
}

static inline uint64_t siphash13(const uint8_t key[16], const uint8_t *bytes, size_t size)
{
    uint64_t k0 = load_le64(key), k1 = load_le64(key + sizeof k0);
    uint64_t v[4] = {k0 ^ UINT64_C(0x736f6d6570736575), k1 ^ UINT64_C(0x646f72616e646f6d),
                     k0 ^ UINT64_C(0x6c7967656e657261), k1 ^ UINT64_C(0x7465646279746573)};
    uint64_t last = (uint64_t)size << 56;
    size_t at = 0;

    for (; size - at >= sizeof last; at += sizeof last)
        sip_absorb(v, load_le64(bytes + at));
    for (unsigned shift = 0; at < size; at++, shift += 8)
        last |= (uint64_t)bytes[at] << shift;
    sip_absorb(v, last);
    v[2] ^= 0xff;
    sip_round(v);
    sip_round(v);
    sip_round(v);
    return v[0] ^ v[1] ^ v[2] ^ v[3];
}

#endif
