/* The logs at a path: itself, or each file of a folder. */
#ifndef FLOWID_LOG_LOG_FILES_H
#define FLOWID_LOG_LOG_FILES_H

#include "support/buffer.h"
#include "support/problem.h"

struct log_file {
    char *path;
    bool is_in_folder; /* so that it need not be a log at all */
};

/* Adds to `files`, an array of the above. */
bool list_log_files(const char *path, struct buffer *files, struct flowid_problem *problem);
void release_log_files(struct buffer *files);

static inline size_t log_file_count(const struct buffer *files)
{
    return files->size / sizeof(struct log_file);
}

static inline const struct log_file *log_file_at(const struct buffer *files, size_t index)
{
    return (const struct log_file *)files->data + index;
}

#endif
