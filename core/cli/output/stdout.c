/* A buffer of our own: a listing makes a dozen tiny writes a row, and stdio is slow at those. */
#include "cli.h"

#include <errno.h>
#include <stdarg.h>

static char pending[64 << 10];
static size_t pending_size;

static void write_through(const void *bytes, size_t size)
{
    if (os_write(OS_STDOUT, bytes, size))
        return;
    if (errno == EPIPE)
        exit(STATUS_DONE);
    die("cannot write standard output: %s", strerror(errno));
}

void out_flush(void)
{
    write_through(pending, pending_size);
    pending_size = 0;
}

void out_write(const void *bytes, size_t size)
{
    if (size > sizeof pending - pending_size)
        out_flush();
    if (size > sizeof pending) {
        write_through(bytes, size);
    } else if (size) {
        memcpy(pending + pending_size, bytes, size);
        pending_size += size;
    }
}

void out_format(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    char *text = format_text_with(format, arguments);
    va_end(arguments);
    out_text(allocated(text));
    free(text);
}
