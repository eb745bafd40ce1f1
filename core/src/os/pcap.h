/* libpcap, where getting at it differs between systems. */
#ifndef FLOWID_OS_PCAP_H
#define FLOWID_OS_PCAP_H

#include "os/os.h"

#include <pcap/pcap.h>

/* Call before any of libpcap's functions. */
bool os_load_pcap(struct flowid_problem *problem);

/* Waits until a live capture has something to say, or for `milliseconds`. */
void os_await_packets(pcap_t *pcap, int milliseconds);

#endif
