/* Buffered output to a pipe or device, or to a file that has no name until it is whole. */
#ifndef FLOWID_IO_SINK_H
#define FLOWID_IO_SINK_H

#include "support/buffer.h"
#include "support/problem.h"

struct sink {
    struct buffer pending; /* append to it freely */
    struct buffer packed;
    char *path, *temporary_path, *compressed_name;
    int fd, error;
    bool is_direct, may_overwrite;
};

/* "-" is standard output. Close it even after a failure. */
bool sink_open(struct sink *sink, const char *path, bool overwrite, struct flowid_problem *problem);
/* For a file of our own: it takes the place of whatever has that name, and follows no link. */
bool sink_open_replacement(struct sink *sink, const char *path, unsigned permissions,
                           struct flowid_problem *problem);

/* From now on, each flush is compressed as the ending of `name` says. */
bool sink_compress(struct sink *sink, const char *name, struct flowid_problem *problem);

/* Gives the file its name now. Later flushes add to it. */
bool sink_publish(struct sink *sink, struct flowid_problem *problem);

bool sink_flush(struct sink *sink, struct flowid_problem *problem);
bool sink_commit(struct sink *sink, struct flowid_problem *problem);
void sink_close(struct sink *sink);

/* Whether this is the name of a sink's file that is not whole yet, or never became so. */
bool is_unfinished_output(const char *name);

#endif
