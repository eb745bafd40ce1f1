/* What we take from libpcap: live capture and BPF filters. */
#ifndef FLOWID_CAPTURE_LIBPCAP_H
#define FLOWID_CAPTURE_LIBPCAP_H

#include "capture/file.h"

/* The interface's packets as the bytes of a pcap file. `filter` may be NULL. */
struct source *live_open(const char *interface, const char *filter, struct source_control *control,
                         struct flowid_problem *problem);

/* A filter is compiled once for each link type and byte order that it meets. */
struct packet_filter {
    const char *text;
    struct compiled_filter *compiled;
};

/* False, once for each, if the filter does not compile for it. Such frames never pass. */
bool filter_prepare(struct packet_filter *filter, uint32_t link, bool is_big_endian,
                    struct flowid_problem *problem);

/* Metadata always passes. */
bool filter_passes(struct packet_filter *filter, const struct flowid_record *record);
void filter_release(struct packet_filter *filter);

#endif
