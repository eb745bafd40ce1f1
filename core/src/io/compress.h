/* Compression by a file's ending. */
#ifndef FLOWID_IO_COMPRESS_H
#define FLOWID_IO_COMPRESS_H

#include "support/buffer.h"

/* ".gz" and its kin, and then NULL. */
const char *compressed_ending(size_t index);

/* The length of a name without such an ending. */
size_t length_without_compression(const char *name);

/* Appends the bytes as one whole stream of the format that `name` ends in. Every reader of these formats
 * takes streams that follow each other, so a file that is written piece by piece is valid after each. */
bool compress_for(const char *name, struct flowid_span bytes, struct buffer *out);

#endif
