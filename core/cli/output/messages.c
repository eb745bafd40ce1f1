/* Warnings, summaries and errors, on standard error. */
#include "cli.h"

#include <stdarg.h>

bool is_quiet;

/* Guarded by the lock on stderr: any worker can warn. */
static bool has_passing_line;

void show_passing_line(const char *text)
{
    os_lock_stream(stderr);
    if (text || has_passing_line)
        fprintf(stderr, "\r\033[K%s", text ? text : "");
    fflush(stderr);
    has_passing_line = text;
    os_unlock_stream(stderr);
}

FLOWID_PRINTF(1, 0) static void say(const char *format, va_list arguments)
{
    char text[2048];

    word_safely(text, sizeof text, format, arguments);
    show_passing_line(NULL);
    fprintf(stderr, "flowid: %s\n", text);
    fflush(stderr);
}

#define SAY(format)                                                                                          \
    do {                                                                                                     \
        va_list arguments;                                                                                   \
        va_start(arguments, format);                                                                         \
        say(format, arguments);                                                                              \
        va_end(arguments);                                                                                   \
    } while (0)

void warn(const char *format, ...)
{
    SAY(format);
}

void inform(const char *format, ...)
{
    if (!is_quiet)
        SAY(format);
}

void print_note(void *context, enum flowid_note_level level, const char *text)
{
    (void)context;
    if (level != FLOWID_NOTE_INFO || !is_quiet)
        warn("%s", text);
}

void die(const char *format, ...)
{
    SAY(format);
    exit(STATUS_ERROR);
}

void *allocated(void *pointer)
{
    if (!pointer)
        die("%s", flowid_error_text(FLOWID_ERROR_MEMORY));
    return pointer;
}

void die_on(enum flowid_error error)
{
    if (error)
        die("%s", flowid_error_text(error));
}
