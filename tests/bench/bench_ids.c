/* bench_ids LIBNDPI: nanoseconds per whole ID, from tuple to base64, ours and nDPI's in turn. */
#include <flowid/community_id.h>

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum {
    TUPLES = 4096,
    ROUNDS = 101,
};

typedef int ndpi_hash(uint8_t proto, uint32_t src, uint32_t dst, uint16_t sport, uint16_t dport,
                      uint8_t icmp_type, uint8_t icmp_code, char *text, uint8_t size);

static struct flowid_tuple tuples[TUPLES];
static struct flowid_digest digests[TUPLES];
static char ours[TUPLES][FLOWID_ID_TEXT_SIZE], theirs[TUPLES][64];

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

static uint32_t host_order(const uint8_t *address)
{
    return (uint32_t)address[0] << 24 | (uint32_t)address[1] << 16 | (uint32_t)address[2] << 8 | address[3];
}

static void make_tuples(void)
{
    uint64_t state = 1;

    for (size_t i = 0; i < TUPLES; i++) {
        state = state * UINT64_C(6364136223846793005) + 1;
        tuples[i] = (struct flowid_tuple){
            .sport = (uint16_t)(state >> 20), .dport = 443, .proto = i % 5 ? 6 : 17, .address_size = 4};
        memcpy(tuples[i].src, &state, 4);
        memcpy(tuples[i].dst, (uint8_t *)&state + 4, 4);
    }
}

static double time_batch(enum flowid_kernel kernel)
{
    double start = now();

    flowid_community_id_batch_with(kernel, tuples, TUPLES, 0, digests);
    for (size_t i = 0; i < TUPLES; i++)
        flowid_id_format(&digests[i], FLOWID_BASE64, ours[i]);
    return (now() - start) / TUPLES;
}

int main(int argc, char **argv)
{
    void *library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : NULL;
    ndpi_hash *ndpi = library ? (ndpi_hash *)dlsym(library, "ndpi_flowv4_flow_hash") : NULL;

    if (!ndpi) {
        fputs("usage: bench_ids LIBNDPI\n", stderr);
        return 2;
    }
    make_tuples();
    printf("%s\n", flowid_kernel_name(FLOWID_KERNEL_BEST));
    for (int round = 0; round < ROUNDS; round++) {
        double start = now();
        for (size_t i = 0; i < TUPLES; i++)
            ndpi(tuples[i].proto, host_order(tuples[i].src), host_order(tuples[i].dst), tuples[i].sport,
                 tuples[i].dport, 0, 0, theirs[i], sizeof theirs[i]);
        double middle = now();
        for (size_t i = 0; i < TUPLES; i++) {
            struct flowid_digest digest = flowid_community_id(&tuples[i], 0);
            flowid_id_format(&digest, FLOWID_BASE64, ours[i]);
        }
        double single = (now() - middle) / TUPLES, portable = time_batch(FLOWID_KERNEL_PORTABLE);
        printf("%.1f %.1f %.1f %.1f\n", (middle - start) / TUPLES, single, portable,
               time_batch(FLOWID_KERNEL_BEST));
    }
    size_t agreeing = 0;
    for (size_t i = 0; i < TUPLES; i++)
        agreeing += strcmp(ours[i], theirs[i]) == 0;
    printf("%zu %d\n", agreeing, TUPLES);
    return 0;
}
