/* The line on a terminal that says how far a run has come. */
#include "cli.h"

#include <stdatomic.h>

void show_progress(void *context, const struct flowid_search_progress *progress)
{
    uint64_t packets = progress->frames, position = progress->position, size = progress->size;
    static _Atomic int64_t next_time;
    int64_t now = os_steady_now(), due = next_time;
    char text[128];

    (void)context;
    if (!due)
        next_time = os_is_terminal(OS_STDERR) && !is_quiet ? now + FLOWID_SECOND : INT64_MAX;
    if (!due || now < due || !atomic_compare_exchange_strong(&next_time, &due, now + FLOWID_SECOND / 4))
        return;
    int length = snprintf(text, sizeof text, "flowid: %" PRIu64 " packet%s", packets, plural(packets));
    if (size && position <= size)
        snprintf(text + length, sizeof text - (size_t)length, ", %.0f%% of %.1f MB",
                 100.0 * (double)position / (double)size, (double)size / 1e6);
    show_passing_line(text);
}
