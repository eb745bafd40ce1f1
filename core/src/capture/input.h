/* Opens an input for the library's own use. */
#ifndef FLOWID_CAPTURE_INPUT_H
#define FLOWID_CAPTURE_INPUT_H

#include "capture/input_file.h"

/* flowid_input_open(), with notes of every level. */
struct flowid_input *input_open(const struct flowid_input_options *options, struct flowid_notes notes,
                                struct head_cache cache, struct flowid_problem *problem);

#endif
