/* libpcap, where getting at it differs between systems. */
#ifndef FLOWID_OS_PCAP_H
#define FLOWID_OS_PCAP_H

#include "os/os.h"

#include <pcap/pcap.h>

/* Call before any of libpcap's functions. */
bool os_load_pcap(struct flowid_problem *problem);

/* Opens bytes as if they were a capture file. They must outlive the handle. NULL on failure. */
pcap_t *os_open_pcap_bytes(void *bytes, size_t size, char error[PCAP_ERRBUF_SIZE]);

/* Waits until a live capture has something to say, or for `milliseconds`. */
void os_await_packets(pcap_t *pcap, int milliseconds);

#endif
