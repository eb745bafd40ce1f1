/* Builds the index of one capture. Several threads may each do so at once. */
#ifndef FLOWID_INDEX_BUILD_H
#define FLOWID_INDEX_BUILD_H

#include "index/format.h"

struct build_options {
    const struct index_settings *settings;
    const struct flowid_ports *ports;
    size_t threads;
    bool must_be_capture; /* else a file that is none is no error */
    struct flowid_notes notes;
    /* Gets the context of `notes`, and how much has been read since the last call. */
    void (*on_progress)(void *context, uint64_t packets, uint64_t bytes);
};

/* Returns the index's size, or 0 if there is none. A note has then said why. */
uint64_t build_index(const char *capture, const char *path, const struct build_options *options);

#endif
