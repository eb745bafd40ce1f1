/* Gathers each capture's bytes in memory, and appends them all to their files when there are enough. */
#include "capture/many.h"

#include <errno.h>
#include <stdlib.h>

enum {
    MAX_PENDING = 128 << 20
};

static void note_entry(void *has_entries, const char *name)
{
    (void)name;
    *(bool *)has_entries = true;
}

bool many_start(struct many_outputs *many, const char *folder, bool overwrite,
                const struct flowid_input *input, struct flowid_problem *problem)
{
    bool has_entries = false;

    *many = (struct many_outputs){folder, input, .may_overwrite = overwrite};
    encoder_start(&many->encoder, input, (struct encoder_options){0});
    if (is_standard_stream(folder))
        return fail(problem, "--split writes a folder, so -w takes its name");
    if (!os_make_folder(folder) && (errno != EEXIST || !os_list_folder(folder, note_entry, &has_entries)))
        return fail(problem, "%s: %s", folder, strerror(errno));
    return overwrite || !has_entries ||
           fail(problem, "%s is not empty; --force overwrites the files in it that have the same names",
                folder);
}

void many_end(struct many_outputs *many)
{
    for (size_t i = 0; i < many_count(many); i++) {
        free(many_at(many, i)->name);
        buffer_release(&many_at(many, i)->encoding.kinds);
        buffer_release(&many_at(many, i)->pending);
    }
    buffer_release(&many->destinations);
    buffer_release(&many->waiting);
    encoder_end(&many->encoder);
}

bool many_add(struct many_outputs *many, const char *stem, struct flowid_problem *problem)
{
    struct destination destination = {.times = EMPTY_SPAN};

    if (!buffer_reserve(&many->destinations, sizeof destination) ||
        !(destination.name =
              format_text("%s.pcap%s", stem, encoder_makes_pcapng(&many->encoder) ? "ng" : "")))
        return fail_for_memory(problem);
    buffer_append(&many->destinations, &destination, sizeof destination);
    return true;
}

static bool write_out(struct many_outputs *many, struct destination *destination, const char *path,
                      struct flowid_problem *problem)
{
    int fd = os_open(path, destination->exists ? OS_APPEND : OS_CREATE);

    if (fd < 0 && errno == EEXIST && many->may_overwrite) {
        if (flowid_input_includes(many->input, path))
            return fail(problem, "%s is also an input, and an input is never overwritten", path);
        fd = os_remove(path) ? os_open(path, OS_CREATE) : -1;
    }
    bool is_written = fd >= 0 && os_write(fd, destination->pending.data, destination->pending.size);
    int error = errno;
    if (fd >= 0 && !os_close(fd) && is_written) {
        is_written = false;
        error = errno;
    }
    destination->exists = true;
    buffer_release(&destination->pending);
    return is_written || fail(problem, "%s: %s", path, strerror(error));
}

bool many_flush(struct many_outputs *many, struct flowid_problem *problem)
{
    bool is_written = true;

    for (size_t i = 0; is_written && i < many->waiting.size / sizeof i; i++) {
        struct destination *destination = many_at(many, ((const size_t *)many->waiting.data)[i]);
        char *path = join_path(many->folder, destination->name);
        is_written = path ? write_out(many, destination, path, problem) : fail_for_memory(problem);
        free(path);
    }
    many->waiting.size = many->pending_size = 0;
    return is_written;
}

bool many_write(struct many_outputs *many, size_t number, const struct flowid_record *frame,
                struct flowid_problem *problem)
{
    struct destination *destination = many_at(many, number);
    size_t before = destination->pending.capacity;

    if (!destination->pending.size)
        buffer_append(&many->waiting, &number, sizeof number);
    encode_frame(&many->encoder, &destination->encoding, frame, NULL, &destination->pending);
    destination->packets++;
    span_include(&destination->times, (struct time_span){frame->frame.time, frame->frame.time});
    many->pending_size += destination->pending.capacity - before;
    if (destination->pending.failed || many->waiting.failed || many->encoder.has_failed)
        return fail_for_memory(problem);
    /* Live packets cannot be read again. */
    return (many->pending_size < MAX_PENDING && !many->input->options.interface) || many_flush(many, problem);
}
