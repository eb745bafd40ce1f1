/* Words a problem so that it is safe to print. */
#include "support/problem.h"

#include <stdio.h>

/* The size of the UTF-8 character that starts here if it has been cut short; else 0. */
static size_t cut_size(const uint8_t *at)
{
    size_t wanted = *at >= 0xf0 ? 4 : *at >= 0xe0 ? 3 : *at >= 0xc2 ? 2 : 1, size = 1;

    while (size < wanted && (at[size] & 0xc0) == 0x80)
        size++;
    return size < wanted ? size : 0;
}

void word_safely(char *text, size_t size, const char *format, va_list arguments)
{
    char *kept = text;

    vsnprintf(text, size, format, arguments);
    for (const uint8_t *at = (const uint8_t *)text; *at;) {
        size_t cut = cut_size(at);
        if (!cut)
            *kept++ = (char)(*at < ' ' || *at == 0x7f ? '?' : *at);
        at += cut ? cut : 1;
    }
    *kept = '\0';
}

bool fail_with_list(struct flowid_problem *problem, const char *format, va_list arguments)
{
    word_safely(problem->text, sizeof problem->text, format, arguments);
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
    word_safely(text, sizeof text, format, arguments);
    va_end(arguments);
    notes->on_note(notes->context, level, text);
}

bool fail_for_memory(struct flowid_problem *problem)
{
    return fail(problem, "%s", flowid_error_text(FLOWID_ERROR_MEMORY));
}
