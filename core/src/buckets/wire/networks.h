/* The library's own question about the local networks. */
#ifndef FLOWID_BUCKETS_NETWORKS_H
#define FLOWID_BUCKETS_NETWORKS_H

#include <flowid/buckets_key.h>

/* `address` has 16 bytes, whatever its `size`. */
bool address_is_local(const struct flowid_networks *local, const uint8_t *address, uint8_t size);

#endif
