/* The tuples that a record's clues allow. */
#ifndef FLOWID_LOG_LOOSE_READINGS_H
#define FLOWID_LOG_LOOSE_READINGS_H

#include "log/loose/pairing.h"

enum doubt {
    DOUBT_NONE, /* the first tuple is the record's own */
    DOUBT_PROTO,
    DOUBT_ICMP,
    DOUBT_WAYS,
};

struct readings {
    size_t count;
    enum doubt doubt;
    struct flowid_tuple tuples[FLOWID_LOG_MAX_CANDIDATES];
};

/* Leaves out one that is there already, or past the limit. Between mapped addresses, adds the IPv4 one too.
 */
void readings_add(struct readings *readings, const struct flowid_tuple *tuple);

/* `default_proto` is for a record that names none, or -1. */
void readings_make(struct readings *readings, struct clues *clues, int default_proto);

/* For a record whose own tuple is known, and is the first: adds that flow's other stages. */
void readings_add_stages(struct readings *readings, struct clues *clues);

#endif
