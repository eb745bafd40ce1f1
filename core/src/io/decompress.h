/* Compressed files, told by their first bytes. */
#ifndef FLOWID_IO_DECOMPRESS_H
#define FLOWID_IO_DECOMPRESS_H

#include "io/source.h"

enum {
    MAGIC_SIZE = 6
};

/* Wraps `raw`, and takes it over, if `magic` is that of a compressed file; else returns it as it is. */
struct source *decompress(struct source *raw, struct flowid_span magic, struct flowid_problem *problem);

#endif
