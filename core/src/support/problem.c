/* Words a problem so that it is safe to print. */
#include "support/problem.h"

#include <stdarg.h>
#include <stdio.h>

bool fail(struct flowid_problem *problem, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(problem->text, sizeof problem->text, format, arguments);
    va_end(arguments);
    /* The text quotes untrusted input and ends up on terminals. */
    for (char *at = problem->text; *at; at++)
        if ((unsigned char)*at < ' ' || *at == '\x7f')
            *at = '?';
    return false;
}

bool fail_for_memory(struct flowid_problem *problem)
{
    return fail(problem, "%s", flowid_error_text(FLOWID_ERROR_MEMORY));
}
