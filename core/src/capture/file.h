/* One capture file, read a batch of records at a time. */
#ifndef FLOWID_CAPTURE_FILE_H
#define FLOWID_CAPTURE_FILE_H

#include "capture/parser.h"

enum {
    FIRST_READ_SIZE = 2 << 10,
    BATCH_SIZE = 128 << 10,
    SMALL_BATCH_SIZE = 16 << 10,
};

/* Takes the source over. */
void capture_file_start(struct capture_file *file, struct source *source, const char *name,
                        struct interface_pool *pool);
void capture_file_close(struct capture_file *file);

/* Replaces the batch with about `size` bytes of records. It is empty only if the state has changed, or
 * the source would have to wait. */
void capture_file_fill(struct capture_file *file, struct flowid_batch *batch, size_t size);

/* For a caller who reads by itself. Adds the whole records among `bytes` to the batch, up to its limit. */
void capture_file_parse(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch);

/* Says that no more bytes follow the `rest` that made no record. */
void capture_file_end(struct capture_file *file, struct flowid_span rest);

/* How many bytes the record that parsing stopped at takes, as far as that is known. */
size_t capture_file_needs(const struct capture_file *file);

/* Names the file, the place and the cause of a state after FILE_ENDED. */
void capture_file_describe(const struct capture_file *file, struct flowid_problem *problem);

#endif
