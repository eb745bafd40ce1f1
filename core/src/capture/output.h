/* What the library's own callers can ask of an output. */
#ifndef FLOWID_CAPTURE_OUTPUT_H
#define FLOWID_CAPTURE_OUTPUT_H

#include "capture/encoder.h"
#include "io/sink.h"

/* Opens the sink of a capture by the rules of flowid_output_open(). Close it even after a failure. */
bool open_capture_sink(struct sink *sink, const char *path, bool overwrite, const struct flowid_input *input,
                       struct flowid_problem *problem);

/* flowid_output_open() with options. */
struct flowid_output *output_open(const char *path, bool overwrite, const struct flowid_input *input,
                                  struct encoder_options options, struct flowid_problem *problem);

/* Appends a remark that Wireshark shows among the capture's properties. It needs pcapng. */
void output_remark(struct flowid_output *output, const char *text);

#endif
