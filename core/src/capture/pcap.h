/* Parses pcap. */
#ifndef FLOWID_CAPTURE_PCAP_H
#define FLOWID_CAPTURE_PCAP_H

#include "capture/parser.h"

void parse_pcap(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch);

/* Guesses how far into `bytes`, which start anywhere in the file, the first record is. SIZE_MAX for none. */
size_t find_pcap_record(const struct capture_file *file, struct cursor bytes);

#endif
