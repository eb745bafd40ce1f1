/* Parses pcapng. */
#ifndef FLOWID_CAPTURE_PCAPNG_H
#define FLOWID_CAPTURE_PCAPNG_H

#include "capture/parser.h"

void parse_pcapng(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch);

/* Guesses how far into `bytes`, which are at `offset` in the file, the first block is. SIZE_MAX for none. */
size_t find_pcapng_block(const struct capture_file *file, struct cursor bytes, uint64_t offset);

#endif
