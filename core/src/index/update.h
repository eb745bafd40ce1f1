/* Builds the indexes that are missing or out of date, and removes those of captures that are gone. */
#ifndef FLOWID_INDEX_UPDATE_H
#define FLOWID_INDEX_UPDATE_H

#include <flowid/search.h>

#include "index/format.h"

#include <stdatomic.h>

struct index_update {
    /* Of these, it takes the paths, ports, index folder, threads and callbacks. Any thread may call those. */
    struct flowid_search_options options;
    struct index_settings settings;
    bool checks_all; /* reads every index through, even one that the catalogue vouches for */

    atomic_size_t built, current, removed;
    _Atomic uint64_t capture_bytes, index_bytes; /* of those that were built */
    atomic_bool has_errors;
};

/* False if an input cannot be used at all. */
bool update_indexes(struct index_update *update, struct flowid_problem *problem);

#endif
