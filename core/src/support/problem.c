/* Words a problem so that it is safe to print. */
#include "support/problem.h"

#include <stdio.h>

/* The text quotes untrusted input and ends up on terminals. */
FLOWID_PRINTF(3, 0) static void word(char *text, size_t size, const char *format, va_list arguments)
{
    vsnprintf(text, size, format, arguments);
    for (char *at = text; *at; at++)
        if ((unsigned char)*at < ' ' || *at == '\x7f')
            *at = '?';
}

bool fail_with_list(struct flowid_problem *problem, const char *format, va_list arguments)
{
    word(problem->text, sizeof problem->text, format, arguments);
    return false;
}

bool fail(struct flowid_problem *problem, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    fail_with_list(problem, format, arguments);
    va_end(arguments);
    return false;
}

void note(const struct flowid_notes *notes, enum flowid_note_level level, const char *format, ...)
{
    char text[2048];
    va_list arguments;

    if (!notes->on_note)
        return;
    va_start(arguments, format);
    word(text, sizeof text, format, arguments);
    va_end(arguments);
    notes->on_note(notes->context, level, text);
}

bool fail_for_memory(struct flowid_problem *problem)
{
    return fail(problem, "%s", flowid_error_text(FLOWID_ERROR_MEMORY));
}
