/* Parses pcap. */
#ifndef FLOWID_CAPTURE_PCAP_H
#define FLOWID_CAPTURE_PCAP_H

#include "capture/parser.h"

void parse_pcap(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch);

#endif
