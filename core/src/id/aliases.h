/* The endpoints behind a tuple's aliases. */
#ifndef FLOWID_ID_ALIASES_H
#define FLOWID_ID_ALIASES_H

#include "id/digest.h"

struct alias_endpoints {
    struct endpoints ends;
    unsigned monitors;
};

/* False for most traffic, which then skips the alias rules. */
static inline bool may_have_aliases(const struct flowid_tuple *tuple)
{
    return !is_ipv4_tcp_or_udp(tuple) || load_be32(tuple->src) == load_be32(tuple->dst);
}

/* The results point into `tuple` and `extras`. */
size_t alias_endpoints(const struct flowid_tuple *tuple, const struct flowid_extras *extras,
                       struct alias_endpoints aliases[FLOWID_MAX_ALIASES]);

#endif
