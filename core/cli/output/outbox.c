/* A thread does the writing, since making standard output non-blocking would change it for other programs
 * too. */
#include "output/outbox.h"

#include <errno.h>
#include <stdatomic.h>

#define PATIENCE (2 * FLOWID_SECOND)

enum {
    MAX_QUEUED = 4 << 20,
    PIECE_SIZE = 512, /* a pipe takes so much whole or not at all */
};

static struct os_monitor *monitor;
static struct buffer queue;
static atomic_size_t queued_bytes, queued_lines;
static atomic_int failure;
static uint64_t dropped, dropped_told;

static size_t whole_lines(struct flowid_span text, size_t *count)
{
    size_t size = 0;

    *count = 0;
    for (const uint8_t *end;
         (end = memchr(text.data + size, '\n', text.size - size)) && (!size || end < text.data + PIECE_SIZE);
         ++*count)
        size = (size_t)(end - text.data) + 1;
    return size;
}

static void write_queue(void *unused)
{
    (void)unused;
    while (!failure) {
        os_enter(monitor);
        while (!queue.size)
            os_wait(monitor);
        struct buffer taken = queue;
        queue = (struct buffer){0};
        os_leave(monitor);
        for (size_t at = 0, size, count; at < taken.size && !failure; at += size) {
            size = whole_lines((struct flowid_span){taken.data + at, taken.size - at}, &count);
            if (!os_write(OS_STDOUT, taken.data + at, size))
                failure = errno;
            queued_bytes -= size;
            queued_lines -= count;
        }
        buffer_release(&taken);
    }
}

void outbox_open(void)
{
    static struct os_thread *writer; /* never joined, as it may never return from a write */

    monitor = allocated(os_monitor_new());
    writer = os_thread_start(write_queue, NULL);
    if (!writer)
        die("cannot start a thread");
}

void outbox_add(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    char *line = allocated(format_text_with(format, arguments));
    va_end(arguments);
    if (queued_bytes + strlen(line) > MAX_QUEUED) {
        if (dropped++ == dropped_told)
            warn("standard output is not being read, and %d MiB are queued: dropping new lines",
                 MAX_QUEUED >> 20);
    } else {
        queued_bytes += strlen(line);
        queued_lines++;
        os_enter(monitor);
        memcpy(allocated(buffer_extend(&queue, strlen(line))), line, strlen(line));
        os_wake_all(monitor);
        os_leave(monitor);
    }
    free(line);
}

void outbox_check(void)
{
    if (failure == EPIPE)
        exit(STATUS_DONE);
    if (failure)
        die("cannot write standard output: %s", strerror(failure));
    if (dropped > dropped_told && queued_bytes < MAX_QUEUED / 2) {
        warn("standard output is read again; %" PRIu64 " line%s dropped", dropped - dropped_told,
             plural(dropped - dropped_told));
        dropped_told = dropped;
    }
}

void outbox_close(void)
{
    size_t left = queued_lines;

    for (int64_t since = os_steady_now(); left && !failure && os_steady_now() - since < PATIENCE;
         os_sleep(5)) {
        since = queued_lines == left ? since : os_steady_now();
        left = queued_lines;
    }
    outbox_check();
    if (left)
        warn("standard output is not being read; %" PRIu64 " line%s dropped", left + dropped - dropped_told,
             plural(left + dropped - dropped_told));
}
