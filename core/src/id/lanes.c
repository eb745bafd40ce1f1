/* Queues tuples for the SHA-1 kernels, and picks the kernel. */
#include "id/lanes.h"

static bool can_run(enum flowid_kernel kernel)
{
#ifdef FLOWID_X86_KERNELS
    if (kernel == FLOWID_KERNEL_AVX2)
        return __builtin_cpu_supports("avx2");
    if (kernel == FLOWID_KERNEL_AVX512)
        return __builtin_cpu_supports("avx512f");
#endif
    return kernel == FLOWID_KERNEL_PORTABLE;
}

static const struct kernel {
    enum flowid_kernel id;
    const char *name;
    sha1_kernel *run;
} * look_up(enum flowid_kernel wanted)
{
    static const struct kernel widest_first[] = {
#ifdef FLOWID_X86_KERNELS
        {FLOWID_KERNEL_AVX512, "avx512", sha1_avx512},
        {FLOWID_KERNEL_AVX2, "avx2", sha1_avx2},
#endif
        {FLOWID_KERNEL_PORTABLE, "portable", sha1_portable},
    };

    for (size_t i = 0; i < COUNT_OF(widest_first); i++)
        if ((wanted == FLOWID_KERNEL_BEST || wanted == widest_first[i].id) && can_run(widest_first[i].id))
            return &widest_first[i];
    return NULL;
}

sha1_kernel *kernel_find(enum flowid_kernel kernel)
{
    const struct kernel *found = look_up(kernel);
    return found ? found->run : NULL;
}

const char *flowid_kernel_name(enum flowid_kernel kernel)
{
    const struct kernel *found = look_up(kernel);
    return found ? found->name : NULL;
}

void lanes_start(struct lanes *lanes, sha1_kernel *kernel, uint16_t seed)
{
    memset(&lanes->block, 0, offsetof(struct lane_block, digest));
    lanes->kernel = kernel;
    lanes->count = 0;
    lanes->seed = seed;
}

static inline void lay_out(struct lanes *lanes, const struct endpoints *ends, size_t address_words)
{
    uint32_t(*row)[LANE_COUNT] = lanes->block.words;
    const uint8_t *const addresses[] = {ends->first, ends->second};
    size_t lane = lanes->count;
    /* The two bytes of seed shift every address word by half. */
    uint32_t previous = lanes->seed;

#pragma GCC unroll 8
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

void lanes_add(struct lanes *lanes, const struct endpoints *ends, struct flowid_digest *result)
{
    if (ends->address_size == FLOWID_IPV4_SIZE)
        lay_out(lanes, ends, FLOWID_IPV4_SIZE / sizeof(uint32_t));
    else
        lay_out(lanes, ends, FLOWID_IPV6_SIZE / sizeof(uint32_t));
    lanes_commit(lanes, result);
}

void lanes_flush(struct lanes *lanes)
{
    /* An IPv4 input writes only this many words, and leaves the others as they are. */
    enum {
        IPV4_WORDS = 5
    };
    struct lane_block *block = &lanes->block;
    size_t count = lanes->count;

    lanes->kernel(block, count);
    for (size_t lane = 0; lane < count; lane++) {
        uint8_t *result = lanes->results[lane]->bytes;
        for (size_t word = 0; word < DIGEST_WORDS; word++)
            store_be32(result + word * sizeof(uint32_t), block->digest[word][lane]);
    }
    memset(block->words[IPV4_WORDS], 0, (MESSAGE_WORDS - IPV4_WORDS) * sizeof block->words[0]);
    lanes->count = 0;
}

bool flowid_community_id_batch_with(enum flowid_kernel kernel, const struct flowid_tuple *tuples,
                                    size_t count, uint16_t seed, struct flowid_digest *digests)
{
    sha1_kernel *run = kernel_find(kernel);
    struct lanes lanes;

    if (!run)
        return false;
    lanes_start(&lanes, run, seed);
    for (size_t i = 0; i < count; i++)
        lanes_add_tuple(&lanes, &tuples[i], &digests[i]);
    lanes_flush(&lanes);
    return true;
}

void flowid_community_id_batch(const struct flowid_tuple *tuples, size_t count, uint16_t seed,
                               struct flowid_digest *digests)
{
    flowid_community_id_batch_with(FLOWID_KERNEL_BEST, tuples, count, seed, digests);
}
