/* A queue of Community ID inputs, laid out so that a kernel hashes many of them side by side. */
#ifndef FLOWID_ID_LANES_H
#define FLOWID_ID_LANES_H

#include "id/endpoints.h"
#include "id/sha1_kernel.h"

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

static inline void lanes_commit(struct lanes *lanes, struct flowid_digest *result)
{
    lanes->results[lanes->count++] = result;
    if (lanes->count == LANE_COUNT)
        lanes_flush(lanes);
}

/* `result` is written by this or a later call, at the latest by lanes_flush(). */
void lanes_add(struct lanes *lanes, const struct endpoints *ends, struct flowid_digest *result);

/* The same for a tuple's standard ID. TCP and UDP over IPv4, which is most traffic, stays in registers. */
static inline void lanes_add_tuple(struct lanes *lanes, const struct flowid_tuple *tuple,
                                   struct flowid_digest *result)
{
    if (!is_ipv4_tcp_or_udp(tuple)) {
        struct endpoints ends = endpoints_of(tuple);
        lanes_add(lanes, &ends, result);
        return;
    }
    uint64_t src = (uint64_t)load_be32(tuple->src) << 16 | tuple->sport;
    uint64_t dst = (uint64_t)load_be32(tuple->dst) << 16 | tuple->dport;
    uint64_t swap = (src ^ dst) & (0 - (uint64_t)(src > dst)), first = src ^ swap, second = dst ^ swap;
    uint32_t(*row)[LANE_COUNT] = lanes->block.words;
    size_t lane = lanes->count;

    row[0][lane] = (uint32_t)lanes->seed << 16 | (uint32_t)(first >> 32);
    row[1][lane] = ((uint32_t)first & 0xffff0000) | (uint32_t)(second >> 32);
    row[2][lane] = ((uint32_t)second & 0xffff0000) | (uint32_t)tuple->proto << 8;
    row[3][lane] = port_pair((uint16_t)first, (uint16_t)second);
    row[4][lane] = SHA1_END_MARKER;
    lanes->block.bits[lane] = 4 * 32;
    lanes_commit(lanes, result);
}

#endif
