/* Reads an input's files in time order, in one thread. */
#ifndef FLOWID_CAPTURE_MERGE_H
#define FLOWID_CAPTURE_MERGE_H

#include "capture/input_file.h"

/* Replaces the batch with the next records, which may be none. False at the end. */
bool merge_fill(struct flowid_input *input, struct flowid_batch *batch);

#endif
