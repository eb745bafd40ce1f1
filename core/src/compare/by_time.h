/* Pairs connections that look alike, such as health checks, by when each point saw them. */
#ifndef FLOWID_COMPARE_BY_TIME_H
#define FLOWID_COMPARE_BY_TIME_H

#include "compare/pairs.h"

/* Marks those as ambiguous that time cannot tell apart. False if there is no memory. */
bool pair_by_time(struct pairing *pairing);

#endif
