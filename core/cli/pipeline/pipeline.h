/* Reads the inputs, decodes them, and hands the packets on in order, with their fragments resolved. */
#ifndef FLOWID_CLI_PIPELINE_H
#define FLOWID_CLI_PIPELINE_H

#include "pipeline/input.h"

enum {
    SLICE_SIZE = 128
};

/* Up to SLICE_SIZE frames, each with its packet. */
struct slice {
    const struct flowid_record *records;
    const struct flowid_packet *packets;
    size_t count;
};

struct consumer {
    void *context;
    /* Called by one worker at a time. */
    void (*consume)(void *context, struct slice slice);
    /* Optional. Called whenever a stream may keep us waiting. */
    void (*flush)(void *context);
    /* Optional, for a live capture that never waits. Called while no packets come. */
    void (*pass_time)(void *context, int64_t now);
    bool prints_as_it_goes;
};

/* Reads all of the input. */
void run_pipeline(struct flowid_input *input, const struct consumer *consumer);

/* Prints the summary, which starts with `result` if that is not NULL, and closes the input. */
enum status finish_input(struct flowid_input *input, const char *result);

#endif
