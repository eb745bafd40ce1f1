/* What an IP header says beyond its tuple, for those who look past the decoder's layers. */
#ifndef FLOWID_PACKET_IP_H
#define FLOWID_PACKET_IP_H

#include <flowid/packet.h>

struct ip_payload {
    struct flowid_span bytes; /* those that were captured, after any options and extension headers */
    uint32_t length;          /* on the wire */
    uint16_t offset;          /* in its datagram */
    uint16_t id;              /* 0 in IPv6 */
    uint8_t ttl;
    bool has_more; /* fragments */
};

/* `layer` is one that was decoded from `frame`. False if its header is cut short, or in another fragment. */
bool find_ip_payload(const struct flowid_frame *frame, const struct flowid_layer *layer,
                     struct ip_payload *payload);

#endif
