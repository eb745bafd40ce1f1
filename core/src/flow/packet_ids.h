/* The IDs of some among many packets. */
#ifndef FLOWID_PACKET_PACKET_IDS_H
#define FLOWID_PACKET_PACKET_IDS_H

#include <flowid/packet.h>

/* flowid_packet_ids() for the packets at these indices; for the first `count` if `indices` is NULL. */
size_t packet_ids_at(const struct flowid_packet *packets, const uint32_t *indices, size_t count,
                     uint16_t seed, unsigned kinds, struct flowid_packet_id *ids);

#endif
