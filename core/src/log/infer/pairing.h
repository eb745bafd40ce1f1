/* Which ports go with which addresses, and which of those endpoints with each other. */
#ifndef FLOWID_LOG_INFER_PAIRING_H
#define FLOWID_LOG_INFER_PAIRING_H

#include "log/infer/pairs.h"

/* Both may change the tokens' labels. */
void pair_endpoints(struct tokens *tokens, struct pairs *pairs);

/* The same for protocols without ports. */
void pair_addresses(const struct tokens *tokens, struct pairs *pairs);

/* By their names, or because the port follows the address. */
bool is_port_of(const struct tokens *tokens, const struct address_token *address,
                const struct number_token *port);

#endif
