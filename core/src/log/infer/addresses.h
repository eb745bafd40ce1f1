/* Addresses in running text. */
#ifndef FLOWID_LOG_INFER_ADDRESSES_H
#define FLOWID_LOG_INFER_ADDRESSES_H

#include "log/infer/tokens.h"

/* Reads an address, with any port, from the start of `text`. Returns how many bytes it took, or 0. Where
 * there is a second reading, `other` has it; else its size is 0. */
size_t scan_address(struct services *services, struct flowid_span text, struct address_token *address,
                    struct address_token *other);

/* The size of the "-192.0.2.255" that `text` starts with, if that makes a range of `first`. Else 0. */
size_t scan_range_end(struct services *services, struct flowid_span text, const struct address_token *first);

#endif
