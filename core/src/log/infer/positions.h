/* Endpoints from values that have no names. */
#ifndef FLOWID_LOG_INFER_POSITIONS_H
#define FLOWID_LOG_INFER_POSITIONS_H

#include "log/infer/pairs.h"

/* Pairs by the order of values that have no names. */
void pair_by_position(const struct tokens *tokens, struct pairs *pairs);

#endif
