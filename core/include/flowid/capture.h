/* Captures in and out: pcap and pcapng, compressed or not, from files, folders, pipes or an interface. */
#ifndef FLOWID_CAPTURE_H
#define FLOWID_CAPTURE_H

#include <flowid/packet.h>

enum {
    FLOWID_MAX_PCAP_FRAME = 1 << 20,
    FLOWID_MAX_PCAPNG_BLOCK = 16 << 20,
    FLOWID_MAX_INTERFACES = 1 << 16, /* in one file */
    FLOWID_MAX_BATCH = 2048,
};

struct flowid_interface {
    uint32_t serial; /* unique among all inputs, from 0 */
    uint32_t link, snap_length;
    uint8_t resolution;  /* of timestamps, as pcapng's if_tsresol: 6 is microseconds */
    int64_t time_offset; /* seconds */
};

enum flowid_record_kind {
    FLOWID_RECORD_FRAME,     /* whatever Wireshark gives a number; of link type NONE if it is no packet */
    FLOWID_RECORD_SECTION,   /* a pcap file's header, or a section header block */
    FLOWID_RECORD_INTERFACE, /* has no bytes in pcap */
    FLOWID_RECORD_OTHER,     /* secrets, names, statistics and unknown blocks */
};

/* One piece of a capture file. `interface` and `input` hold until the input is closed. */
struct flowid_record {
    struct flowid_frame frame;
    struct flowid_span block;                 /* as it is in the file */
    const struct flowid_interface *interface; /* or NULL */
    const char *input;
    uint64_t number; /* of a frame in its file, from 1 */
    uint8_t kind;    /* enum flowid_record_kind */
    bool is_pcapng, is_big_endian;
};

struct flowid_records {
    const struct flowid_record *list;
    size_t count;
};

/* ---- Input. Several files are merged in time order. ---- */

struct flowid_input_options {
    const char *const *paths; /* files, folders, or "-" for standard input */
    size_t path_count;
    const char *interface; /* instead of paths */
    const char *filter;    /* BPF, or NULL */
    bool never_wait;       /* once it is open, a stream that has nothing gives no records */
    void *context;
    /* For what does not end the input: a file that is skipped or, with `is_error`, one that is damaged. */
    void (*on_problem)(void *context, bool is_error, const char *text);
};

struct flowid_input_status {
    bool is_stream; /* live or a pipe: it has no size and may not end */
    size_t file_count;
    uint64_t size, position; /* in the files' own bytes */
    uint64_t dropped;        /* by a live capture; known once it has ended */
};

struct flowid_input;

/* NULL on failure. The strings in `options` must outlive the input. */
FLOWID_API struct flowid_input *flowid_input_open(const struct flowid_input_options *options,
                                                  struct flowid_problem *problem);
FLOWID_API void flowid_input_close(struct flowid_input *input);

/* Holds records and their bytes. With one each, threads can take turns to read, and work side by side. */
struct flowid_batch;

/* NULL if there is no memory. */
FLOWID_API struct flowid_batch *flowid_batch_new(void);
FLOWID_API void flowid_batch_free(struct flowid_batch *batch);

/* Gives the next records, up to FLOWID_MAX_BATCH and maybe none, which hold until `batch` is used again.
 * False at the end. */
FLOWID_API bool flowid_input_read(struct flowid_input *input, struct flowid_batch *batch,
                                  struct flowid_records *records);

/* Whether packets were lost for want of memory or descriptors, rather than through damage to a file. An
 * output of such an input should not be committed. */
FLOWID_API bool flowid_input_has_failed(const struct flowid_input *input);

/* Makes the input end after what has been read. Safe in a signal handler. */
FLOWID_API void flowid_input_stop(struct flowid_input *input);

/* Safe in any thread. */
FLOWID_API struct flowid_input_status flowid_input_status(const struct flowid_input *input);

/* Whether writing to `path`, which may be "-", would write over one of the input's captures. */
FLOWID_API bool flowid_input_includes(const struct flowid_input *input, const char *path);

/* For a plugin whose host does not say which capture it reads: a path to the one file that the process has
 * open twice for reading. False if there is none, or several, or the system does not tell. */
FLOWID_API bool flowid_find_file_open_twice(char *path, size_t size);

/* ---- Output ---- */

struct flowid_output;

/* Writes what `input` gives: one file in its own format, several as pcap if they are all pcap of one link
 * type, else as pcapng; a path that ends in .pcapng is always that. "-" is standard output.
 * A file appears under its name only on commit, and never in place of an input. NULL on failure. */
FLOWID_API struct flowid_output *flowid_output_open(const char *path, bool overwrite,
                                                    const struct flowid_input *input,
                                                    struct flowid_problem *problem);

/* Give it the frames that you want, and every record of the other kinds. */
FLOWID_API bool flowid_output_write(struct flowid_output *output, const struct flowid_record *record,
                                    struct flowid_problem *problem);
FLOWID_API bool flowid_output_flush(struct flowid_output *output, struct flowid_problem *problem);
FLOWID_API bool flowid_output_commit(struct flowid_output *output, struct flowid_problem *problem);

/* Whether a failure only means that the reader of a pipe has left. */
FLOWID_API bool flowid_output_reader_left(const struct flowid_output *output);

/* Discards a file that was not committed. */
FLOWID_API void flowid_output_close(struct flowid_output *output);

#endif
