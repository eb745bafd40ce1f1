/* Parses pcapng. */
#ifndef FLOWID_CAPTURE_PCAPNG_H
#define FLOWID_CAPTURE_PCAPNG_H

#include "capture/parser.h"

void parse_pcapng(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch);

#endif
