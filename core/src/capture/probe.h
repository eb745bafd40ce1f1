/* Finds the files of an input. */
#ifndef FLOWID_CAPTURE_PROBE_H
#define FLOWID_CAPTURE_PROBE_H

#include "capture/input_file.h"

bool probe_inputs(struct flowid_input *input, struct flowid_problem *problem);

#endif
