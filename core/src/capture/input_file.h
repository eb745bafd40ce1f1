/* An input, and each of its files. */
#ifndef FLOWID_CAPTURE_INPUT_FILE_H
#define FLOWID_CAPTURE_INPUT_FILE_H

#include "capture/head.h"
#include "capture/libpcap.h"
#include "support/heap.h"

/* A file while it is open. */
struct open_file {
    struct capture_file parser;
    struct flowid_batch batch;
    size_t next; /* in the batch */
};

struct input_file {
    char *path;
    const char *folder;    /* the one that was named, if the file was found in it */
    size_t order;          /* as named; it breaks ties in time */
    struct os_file status; /* as it was listed */
    struct file_head head;
    struct open_file *open;        /* NULL until its time comes, so that a folder of any size can be read */
    char *fault;                   /* why it could not be read to its end, until that is reported */
    bool is_ruled_out;             /* a catalogue says that a scan can pass it over */
    bool is_half_written;          /* so that its fault is no error */
    bool was_empty, is_unfinished; /* while it is probed */
};

/* What the files have in common, which decides the format of an output. */
struct probe {
    struct file_head
        common; /* the first link type and byte order, the finest resolution, the longest snap length */
    bool links_differ;
    struct buffer comments; /* of the files' first sections */
};

/* Spares the probe from opening the files that are known. Its call may be NULL. */
struct head_cache {
    void *context;
    bool (*find)(void *context, struct input_file *file); /* sets its head */
};

struct flowid_input {
    struct flowid_input_options options;
    struct source_control control;
    struct flowid_input_status status;
    struct probe probe;
    struct interface_pool interfaces;
    struct packet_filter filter;
    struct flowid_notes notes;
    struct head_cache cache;
    int64_t listed_at;
    atomic_uint lost_count;      /* files that were looked for in vain */
    struct buffer unfinished;    /* struct os_file: those with no header yet */
    struct buffer passed_over;   /* struct os_file: captures that are damaged, or copies of others */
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

bool input_file_start(struct flowid_input *input, struct input_file *file, struct flowid_problem *problem);
void input_file_close(struct input_file *file);

/* These two may be called in any thread, and keep a failure for input_file_report(). A file that has been
 * renamed or compressed since the probe is opened under its new name. */
bool input_file_open(struct flowid_input *input, struct input_file *file);
void input_file_finish(struct flowid_input *input, struct input_file *file,
                       const struct capture_file *parser);

/* Makes the parser's state say so if the file has been overwritten. Returns whether it has not. */
bool check_intact(struct capture_file *parser);

void input_file_report(struct flowid_input *input, struct input_file *file);

#endif
