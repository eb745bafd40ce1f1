/* An input, and each of its files. */
#ifndef FLOWID_CAPTURE_INPUT_FILE_H
#define FLOWID_CAPTURE_INPUT_FILE_H

#include "capture/libpcap.h"

enum {
    FIRST_READ_SIZE = 2 << 10,
    BATCH_SIZE = 128 << 10,
    SMALL_BATCH_SIZE = 16 << 10,
};

/* A file while it is open. */
struct reading {
    struct capture_file file;
    struct flowid_batch batch;
    size_t next; /* in the batch */
};

struct input_file {
    char *path;
    size_t order; /* as named; it breaks ties in time */
    int64_t first_time;
    struct os_file status;   /* as the probe found it */
    struct reading *reading; /* NULL until its time comes, so that a folder of any size can be read */
};

/* What the files have in common, which decides the format of an output. */
struct probe {
    bool any_pcapng, links_differ, is_big_endian;
    struct flowid_interface common; /* the first link type, the finest resolution, the longest snap length */
    uint32_t link_flags;
    bool has_interface;
    struct buffer comments; /* of the files' first sections: a 16-bit length in host order, then the text */
};

struct flowid_input {
    struct flowid_input_options options;
    struct source_control control;
    struct flowid_input_status status;
    struct probe probe;
    struct interface_pool interfaces;
    struct packet_filter filter;
    bool was_cut; /* a file ended mid-record, and a sweep forgave it */

    struct input_file *files; /* by first time */
    size_t file_count, file_capacity, started_count;
    struct input_file **heap; /* those being read, by their next record's time */
    size_t heap_size;
};

static inline void input_report(const struct flowid_input *input, bool is_error,
                                const struct flowid_problem *problem)
{
    if (input->options.on_problem)
        input->options.on_problem(input->options.context, is_error, problem->text);
}

/* Interfaces go to `pool`. */
bool input_file_open(struct flowid_input *input, struct input_file *member, struct interface_pool *pool,
                     struct flowid_problem *problem);
void input_file_close(struct input_file *member);

/* Closes one that has no more to give, and reports it if that is through damage. */
void input_file_retire(struct flowid_input *input, struct input_file *member);

#endif
