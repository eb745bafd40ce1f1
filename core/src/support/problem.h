#ifndef FLOWID_SUPPORT_PROBLEM_H
#define FLOWID_SUPPORT_PROBLEM_H

#include <flowid/base.h>

/* Words the problem. Returns false, for `return fail(problem, ...)`. */
__attribute__((format(printf, 2, 3))) bool fail(struct flowid_problem *problem, const char *format, ...);

bool fail_for_memory(struct flowid_problem *problem);

#endif
