/* Failing with a message, and notes for the user. */
#ifndef FLOWID_SUPPORT_PROBLEM_H
#define FLOWID_SUPPORT_PROBLEM_H

#include "support/bytes.h"

#include <stdarg.h>

/* As vsnprintf(), for text that quotes untrusted input and ends up on terminals: it has no control
 * characters, and no half of a character. */
FLOWID_PRINTF(3, 0) void word_safely(char *text, size_t size, const char *format, va_list arguments);

/* Words the problem. Returns false, for `return fail(problem, ...)`. */
FLOWID_PRINTF(2, 3) bool fail(struct flowid_problem *problem, const char *format, ...);

FLOWID_PRINTF(2, 0)
bool fail_with_list(struct flowid_problem *problem, const char *format, va_list arguments);
bool fail_for_memory(struct flowid_problem *problem);

FLOWID_PRINTF(3, 4)
void note(const struct flowid_notes *notes, enum flowid_note_level level, const char *format, ...);

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

#endif
