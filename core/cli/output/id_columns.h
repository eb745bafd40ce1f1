/* The columns that `id`, `packets` and `flows` share: a packet's tuples and identifiers. */
#ifndef FLOWID_CLI_ID_COLUMNS_H
#define FLOWID_CLI_ID_COLUMNS_H

#include "output/rows.h"

#include <flowid/packet.h>

#define ID_FIELDS_HELP                                                                                       \
    "proto, src, sport, dst, dport (for ICMP, the type and the code),\n"                                     \
    "community_id, quoted_id, alias_id, any, hash, hash_side, hash_bidir"

/* The subject of these columns. */
struct identified {
    const struct flowid_packet *packet;
    const struct flowid_packet_id *ids;
    size_t id_count;
    const void *owner; /* for the command's own columns */
};

extern const struct column id_columns[];

/* Adds a row for each of up to FLOWID_MAX_MATCHES packets. Under --verbose, says what was hashed. */
void add_identified_rows(const struct flowid_packet *const *packets, const void *const *owners, size_t count);

/* A packet with this one layer. */
void make_lone_packet(const struct flowid_tuple *tuple, struct flowid_packet *packet);

extern const struct cli_option verbose_options[];

#endif
