/* Builds the index of one capture. Several threads may each do so at once. */
#ifndef FLOWID_CLI_INDEXING_H
#define FLOWID_CLI_INDEXING_H

#include "cli.h"

#include "index/format.h"

#include <stdatomic.h>

/* Of all captures together. */
extern struct indexing_progress {
    uint64_t size;
    _Atomic uint64_t done, packets;
} indexing_progress;

struct indexing_result {
    bool has_error;
    uint64_t capture_size, index_size; /* the latter is 0 if there is no index */
};

/* Reports its own errors. That a file is no capture is one only if it `must_be_capture`. */
struct indexing_result build_index(const char *capture, const char *path,
                                   const struct index_settings *settings, bool must_be_capture,
                                   size_t threads);

#endif
