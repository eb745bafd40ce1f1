/* libpcap, where getting at it differs between systems. */
#ifndef FLOWID_OS_PCAP_H
#define FLOWID_OS_PCAP_H

#include "os/os.h"

#include <pcap/pcap.h>

/* Opens bytes as if they were a capture file. They must outlive the handle. NULL on failure. */
pcap_t *os_open_pcap_bytes(void *bytes, size_t size, char error[PCAP_ERRBUF_SIZE]);

#endif
