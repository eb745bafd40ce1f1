/* Failing with a message. */
#ifndef FLOWID_SUPPORT_PROBLEM_H
#define FLOWID_SUPPORT_PROBLEM_H

#include "support/bytes.h"

/* Words the problem. Returns false, for `return fail(problem, ...)`. */
FLOWID_PRINTF(2, 3) bool fail(struct flowid_problem *problem, const char *format, ...);

bool fail_for_memory(struct flowid_problem *problem);

#endif
