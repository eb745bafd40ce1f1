/* An input, and each of its files. */
#ifndef FLOWID_CAPTURE_INPUT_FILE_H
#define FLOWID_CAPTURE_INPUT_FILE_H

#include "capture/libpcap.h"
#include "support/heap.h"

enum {
    FIRST_READ_SIZE = 2 << 10,
    BATCH_SIZE = 128 << 10,
    SMALL_BATCH_SIZE = 16 << 10,
};

/* A file while it is open. */
struct open_file {
    struct capture_file parser;
    struct flowid_batch batch;
    size_t next; /* in the batch */
};

struct input_file {
    char *path;
    size_t order; /* as named; it breaks ties in time */
    int64_t first_time;
    struct os_file status;  /* as the probe found it */
    struct open_file *open; /* NULL until its time comes, so that a folder of any size can be read */
    char *fault;            /* why it could not be read to its end, until that is reported */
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
    struct flowid_notes notes;
    bool forgives_cuts, was_cut; /* a file may end mid-record; one did */
    bool has_errors;

    struct input_file *files; /* by first time */
    size_t file_count, file_capacity, started_count;
    struct heap heap; /* for flowid_input_read(): those being read, by their next record's time */
};

FLOWID_PRINTF(3, 4)
void input_note(struct flowid_input *input, enum flowid_note_level level, const char *format, ...);

/* Reports, once for each link type, an interface whose frames the BPF filter cannot be used on. */
void input_check_filter(struct flowid_input *input, const struct flowid_record *interface);

/* Opens it for the first time. Its interfaces go to `pool`. */
bool input_file_start(struct flowid_input *input, struct input_file *file, struct interface_pool *pool,
                      struct flowid_problem *problem);
void input_file_close(struct input_file *file);

/* These two may be called in any thread, and keep a failure for input_file_report(). */
bool input_file_open(struct flowid_input *input, struct input_file *file);
void input_file_finish(struct flowid_input *input, struct input_file *file,
                       const struct capture_file *parser);

void input_file_report(struct flowid_input *input, struct input_file *file);

#endif
