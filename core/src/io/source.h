/* Where bytes come from: a file or a pipe, decompressed if need be, or a live capture. */
#ifndef FLOWID_IO_SOURCE_H
#define FLOWID_IO_SOURCE_H

#include "support/problem.h"

#include <stdatomic.h>
#include <sys/types.h>

/* Shared between the thread that reads and the one that watches. */
struct source_control {
    atomic_bool stop; /* a source that waits then ends */
    bool never_waits;
    _Atomic uint64_t position, dropped;
};

enum {
    SOURCE_FAILED = -1,
    SOURCE_WOULD_WAIT = -2,
};

struct source {
    /* Returns as soon as it has some bytes; 0 at the end, or one of the above. The problem has no file name.
     */
    ssize_t (*read)(struct source *source, uint8_t *bytes, size_t size, struct flowid_problem *problem);
    void (*close)(struct source *source);
    bool is_stream;
};

/* "-" is standard input. `control` may be NULL. NULL on failure. */
struct source *source_open(const char *path, struct source_control *control, struct flowid_problem *problem);

static inline const char *source_name(const char *path)
{
    return path[0] == '-' && !path[1] ? "standard input" : path;
}

enum readiness {
    IS_READY,
    IS_STOPPED,
    IS_NOT_READY, /* and it must not wait */
};

/* Waits until `fd` can be read. */
enum readiness source_wait(int fd, const struct source_control *control);

enum {
    MAGIC_SIZE = 6
};

/* Wraps `raw`, and takes it over, if `magic` is that of a compressed file; else returns it as it is. */
struct source *decompress(struct source *raw, struct flowid_span magic, struct flowid_problem *problem);

#endif
