/* What the fuzz targets share. */
#ifndef FLOWID_TESTS_FUZZ_H
#define FLOWID_TESTS_FUZZ_H

#include "support/buffer.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                                   \
    do {                                                                                                     \
        if (!(condition)) {                                                                                  \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition);                                  \
            abort();                                                                                         \
        }                                                                                                    \
    } while (0)

/* An input is a run of  | tag | seconds | size (2) | bytes |. */
struct piece {
    uint8_t tag, seconds;
    struct flowid_span bytes; /* in a block of just their size, until the next call */
};

static inline bool next_piece(struct cursor *input, struct piece *piece)
{
    static uint8_t *block;
    const uint8_t *header = cursor_take(input, 4);

    free(block);
    block = NULL;
    if (!header)
        return false;
    size_t size = min_size(load_be16(header + 2), input->left);
    block = malloc(size + !size);
    REQUIRE(block);
    *piece = (struct piece){header[0], header[1], {memcpy(block, input->at, size), size}};
    return cursor_skip(input, size);
}

struct memory_file {
    int fd;
    char path[32];
};

static inline void memory_file_fill(struct memory_file *file, const uint8_t *data, size_t size)
{
    if (!file->fd)
        file->fd = memfd_create("fuzz", 0);
    snprintf(file->path, sizeof file->path, "/proc/self/fd/%d", file->fd);
    REQUIRE(ftruncate(file->fd, 0) == 0 && pwrite(file->fd, data, size, 0) == (ssize_t)size);
    /* A new file that is cut would be watched for a while, in case it is still being written. */
    REQUIRE(futimens(file->fd, (struct timespec[2]){{0}}) == 0);
}

/* Reads every byte, so that ASan checks the span. */
static inline void touch(struct flowid_span bytes)
{
    static volatile uint8_t sum;

    for (size_t i = 0; i < bytes.size; i++)
        sum = (uint8_t)(sum + bytes.data[i]);
}

#endif
