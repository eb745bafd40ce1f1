/* Where bytes come from: a file or a pipe, decompressed if need be, or a live capture. */
#ifndef FLOWID_IO_SOURCE_H
#define FLOWID_IO_SOURCE_H

#include "os/os.h"
#include "support/problem.h"

#include <stdatomic.h>

/* Shared by an input's sources, and between the threads that read and the one that watches. */
struct source_control {
    atomic_bool stop;       /* a source that waits then ends */
    atomic_bool has_failed; /* bytes were lost for want of memory or descriptors, not through damage */
    bool never_waits;
    bool waits_briefly; /* a stream then says now and again that it would wait */
    _Atomic uint64_t position, dropped;
    /* Files beyond this many are opened anew for each read, so that any number can be read together. */
    size_t max_held_open;
    atomic_size_t held_open;
};

enum {
    SOURCE_FAILED = -1,
    SOURCE_WOULD_WAIT = -2,
};

/* Problems have no file name. */
struct source {
    /* Returns as soon as it has some bytes; 0 at the end, or one of the above. */
    ptrdiff_t (*read)(struct source *source, uint8_t *bytes, size_t size, struct flowid_problem *problem);
    void (*close)(struct source *source);
    bool is_stream;
    /* NULL unless it is a file that is not compressed. Falls short only at the end. Safe in any thread. */
    ptrdiff_t (*read_at)(struct source *source, uint8_t *bytes, size_t size, uint64_t offset,
                         struct flowid_problem *problem);
    struct source_control *control; /* or NULL */
    /* NULL unless it is a file. False once what was read of it may no longer be there. Safe in any thread. */
    bool (*is_intact)(struct source *source);
    struct os_file status; /* when it was opened */
    bool is_cut_short;     /* a read has failed since compressed data ends too soon */
};

/* "-" is standard input. `control` may be NULL. NULL on failure. */
struct source *source_open(const char *path, struct source_control *control, struct flowid_problem *problem);

/* The bytes must outlive it. NULL if there is no memory. */
struct source *source_of_bytes(struct flowid_span bytes);

static inline bool is_standard_stream(const char *path)
{
    return path[0] == '-' && !path[1];
}

static inline const char *source_name(const char *path)
{
    return is_standard_stream(path) ? "standard input" : path;
}

/* Of the path or, if that is "-", of the standard stream. */
static inline bool describe_path(const char *path, int standard_stream, struct os_file *file)
{
    return is_standard_stream(path) ? os_describe_open(standard_stream, file) : os_describe(path, file);
}

static inline void note_own_failure(struct source_control *control)
{
    if (control)
        control->has_failed = true;
}

#endif
