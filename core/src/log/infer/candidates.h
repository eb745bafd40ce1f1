/* The tuples that a record's tokens allow. */
#ifndef FLOWID_LOG_INFER_CANDIDATES_H
#define FLOWID_LOG_INFER_CANDIDATES_H

#include "log/infer/pairing.h"

enum doubt {
    DOUBT_NONE, /* the first tuple is the record's own */
    DOUBT_PROTO,
    DOUBT_ICMP,
    DOUBT_WAYS,
};

struct candidates {
    size_t count;
    enum doubt doubt;
    enum confidence confidence; /* of the surest pair of endpoints */
    struct flowid_tuple tuples[FLOWID_LOG_MAX_CANDIDATES];
};

/* Leaves out one that is there already, or past the limit. Between mapped addresses, adds the IPv4 one too.
 */
void candidates_add(struct candidates *candidates, const struct flowid_tuple *tuple);

/* `default_proto` is for a record that names none, or -1. */
void candidates_make(struct candidates *candidates, struct tokens *tokens, int default_proto);

/* For a record whose own tuple is known, and is the first: adds that flow's other stages. */
void candidates_add_stages(struct candidates *candidates, struct tokens *tokens);

#endif
