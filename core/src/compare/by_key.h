/* Pairs connections by something that one at each point has, and no other. */
#ifndef FLOWID_COMPARE_BY_KEY_H
#define FLOWID_COMPARE_BY_KEY_H

#include "compare/pairs.h"

/* Also finds the clocks' offset, if there are pairs. False if there is no memory. */
bool pair_by_keys(struct pairing *pairing);

#endif
