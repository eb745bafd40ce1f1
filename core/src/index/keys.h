/* What an index files packets under. A key is a kind and a value of 32 bits. Two things with one key cost
 * only time, since the blocks that an index lists are matched as in a scan. */
#ifndef FLOWID_INDEX_KEYS_H
#define FLOWID_INDEX_KEYS_H

#include <flowid/community_id.h>

#include "support/bytes.h"

#include <zlib.h>

enum key_kind {
    KEY_BLOCKS, /* its values are below */
    KEY_VLAN,
    KEY_PROTO,
    KEY_PORT,
    KEY_IPV4,
    KEY_IPV6_32, /* an address's first 32 bits */
    KEY_IPV6_48, /* these three are CRC-32s of that many bits */
    KEY_IPV6_64,
    KEY_IPV6_128,
    KEY_ID,
    KEY_HASH,
    KEY_KIND_COUNT,
};

enum {
    BLOCKS_OF_METADATA,   /* records that any output needs, such as interfaces */
    BLOCKS_OF_STATISTICS, /* those that only the copy of a single file keeps */
    BLOCKS_OF_FRAGMENTS,
};

static inline uint64_t index_key(enum key_kind kind, uint32_t value)
{
    return (uint64_t)kind << 32 | value;
}

static inline uint32_t value_of_id(const struct flowid_digest *id)
{
    return load_be32(id->bytes);
}

static inline uint32_t value_of_ipv6(const uint8_t *address, enum key_kind kind)
{
    return kind == KEY_IPV6_32 ? load_be32(address)
                               : (uint32_t)crc32(0, address,
                                                 kind == KEY_IPV6_48   ? 6
                                                 : kind == KEY_IPV6_64 ? 8
                                                                       : FLOWID_IPV6_SIZE);
}

#endif
