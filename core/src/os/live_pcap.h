/* libpcap for live capture. On Windows these names go to Npcap, while the libpcap that is linked in serves
 * files. */
#ifndef FLOWID_OS_LIVE_PCAP_H
#define FLOWID_OS_LIVE_PCAP_H

#include "os/pcap.h"

/* Call first. */
bool os_load_pcap(struct flowid_problem *problem);

/* Waits until a live capture has something to say, or for `milliseconds`. */
void os_await_packets(pcap_t *pcap, int milliseconds);

#ifdef _WIN32
#define NPCAP_CALLS(each)                                                                                    \
    each(activate) each(breakloop) each(close) each(compile) each(create) each(datalink) each(dispatch)      \
        each(freecode) each(geterr) each(getevent) each(set_buffer_size) each(set_promisc) each(set_snaplen) \
            each(set_timeout) each(set_tstamp_precision) each(setfilter) each(setnonblock) each(stats)       \
                each(statustostr)
#define NPCAP_MEMBER(name) __typeof__(pcap_##name) *call_##name;

extern struct npcap {
    NPCAP_CALLS(NPCAP_MEMBER)
} npcap;

#define pcap_activate npcap.call_activate
#define pcap_breakloop npcap.call_breakloop
#define pcap_close npcap.call_close
#define pcap_compile npcap.call_compile
#define pcap_create npcap.call_create
#define pcap_datalink npcap.call_datalink
#define pcap_dispatch npcap.call_dispatch
#define pcap_freecode npcap.call_freecode
#define pcap_geterr npcap.call_geterr
#define pcap_set_buffer_size npcap.call_set_buffer_size
#define pcap_set_promisc npcap.call_set_promisc
#define pcap_set_snaplen npcap.call_set_snaplen
#define pcap_set_timeout npcap.call_set_timeout
#define pcap_set_tstamp_precision npcap.call_set_tstamp_precision
#define pcap_setfilter npcap.call_setfilter
#define pcap_setnonblock npcap.call_setnonblock
#define pcap_stats npcap.call_stats
#define pcap_statustostr npcap.call_statustostr
#endif

#endif
