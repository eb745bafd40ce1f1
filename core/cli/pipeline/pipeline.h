/* Reads the inputs, decodes them, and hands the packets on in order, with their fragments resolved. */
#ifndef FLOWID_CLI_PIPELINE_H
#define FLOWID_CLI_PIPELINE_H

#include "pipeline/input.h"

enum {
    SLICE_SIZE = 128,
    MAX_WORKERS = 2,
};

/* Up to SLICE_SIZE records, each with its packet. Those that are not frames have an empty one. */
struct slice {
    const struct flowid_record *records;
    const struct flowid_packet *packets;
    size_t count;
};

struct consumer {
    void *context;
    /* Called by one worker at a time. */
    void (*consume)(void *context, struct slice slice);
    /* Optional. Says which packets `consume` is to get. The workers call it side by side. */
    void (*sift)(size_t worker, const struct flowid_packet *packets, size_t count, bool *is_wanted);
    /* Optional. Called whenever a stream may keep us waiting. */
    void (*flush)(void *context);
    bool needs_bytes; /* and the records that are not frames */
    bool prints_as_it_goes;
};

/* Reads all of the input. */
void run_pipeline(struct flowid_input *input, const struct consumer *consumer);

/* Prints the summary, which starts with `result` if that is not NULL, and closes the input. */
enum status finish_input(struct flowid_input *input, const char *result);

#endif
