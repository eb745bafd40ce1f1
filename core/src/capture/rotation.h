/* What a sensor does to its files while they are searched: it writes, renames and compresses them. */
#ifndef FLOWID_CAPTURE_ROTATION_H
#define FLOWID_CAPTURE_ROTATION_H

#include "capture/head.h"

/* The name that compressing the file has given it, if there is such a file. Free it. */
char *find_compressed(const char *path);

/* Looks under `folder` for the file that `head` was read from. `before` is what that file was, and `since` a
 * time before it was moved. Free it. NULL if it is gone. */
char *find_moved(const char *folder, const struct file_head *head, const struct os_file *before,
                 int64_t since, struct source_control *control);

/* Whether a file that ends in the middle of a record is still being written. `before` is what it was when it
 * was listed. It may take a moment to tell. */
bool is_being_written(const char *path, const struct os_file *before);

/* Whether `packed` has more than the plain file, as while that is being unpacked from it. */
bool has_less_than_copy(const struct os_file *status, const char *packed,
                        const struct os_file *packed_status);

#endif
