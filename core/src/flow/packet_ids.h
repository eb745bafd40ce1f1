/* The IDs of some among many packets. */
#ifndef FLOWID_PACKET_PACKET_IDS_H
#define FLOWID_PACKET_PACKET_IDS_H

#include <flowid/packet.h>

/* flowid_packet_ids() for packets that lie apart. */
size_t packet_ids_of(const struct flowid_packet *const *packets, size_t count, uint16_t seed, unsigned kinds,
                     struct flowid_packet_id *ids);

#endif
