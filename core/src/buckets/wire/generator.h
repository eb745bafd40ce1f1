/* Marsaglia's multiply-with-carry generator, seeded as ucollect does it. */
#ifndef FLOWID_BUCKETS_WIRE_GENERATOR_H
#define FLOWID_BUCKETS_WIRE_GENERATOR_H

#include <stdint.h>

struct generator {
    uint32_t low, high;
};

static inline struct generator generator_from(uint64_t seed)
{
    uint64_t even = seed & UINT64_C(0x5555555555555555), odd = seed & UINT64_C(0xaaaaaaaaaaaaaaaa);
    return (struct generator){(uint32_t)(even | even >> 32 << 1), (uint32_t)(odd | odd >> 33)};
}

static inline uint32_t generator_next(struct generator *state)
{
    state->low = 36969 * (state->low & 0xffff) + (state->low >> 16);
    state->high = 18000 * (state->high & 0xffff) + (state->high >> 16);
    return (state->high << 16) + state->low;
}

#endif
