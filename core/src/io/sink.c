/* Writes a file under no name, or a passing one, and names it once it is whole. */
#include "io/sink.h"

#include "io/compress.h"
#include "io/source.h"
#include "support/strings.h"

#include <errno.h>
#include <stdlib.h>

#define PART_PREFIX ".flowid-"
#define PART_SUFFIX ".part"

enum {
    NAME_ATTEMPTS = 1000
};

bool is_unfinished_output(const char *name)
{
    return strncmp(name, PART_PREFIX, strlen(PART_PREFIX)) == 0 && ends_with(name, PART_SUFFIX);
}

static bool fail_with(struct sink *sink, int error, struct flowid_problem *problem)
{
    sink->error = error;
    if (error == EEXIST && sink->path)
        return fail(problem, "%s already exists; --force overwrites it", sink->path);
    return fail(problem, "cannot write %s: %s", sink->path ? sink->path : "the output", strerror(error));
}

static int folder_length(const char *path)
{
    return (int)(os_base_name(path) - path);
}

/* Gives the file, which is made now if there is none yet, a name of its own beside the final one. */
static bool take_temporary_name(struct sink *sink)
{
    for (int attempt = 0; attempt < NAME_ATTEMPTS; attempt++) {
        char *name = format_text("%.*s" PART_PREFIX "%lu-%d" PART_SUFFIX, folder_length(sink->path),
                                 sink->path, os_process_id(), attempt);
        if (name &&
            (sink->fd >= 0 ? os_give_name(sink->fd, name) : (sink->fd = os_open(name, OS_CREATE)) >= 0)) {
            sink->temporary_path = name;
            return true;
        }
        int error = name ? errno : ENOMEM;
        free(name);
        if ((errno = error) != EEXIST)
            break;
    }
    return false;
}

/* A file with no name leaves nothing behind even when the program is killed. */
static bool open_unnamed(struct sink *sink)
{
    char *folder = format_text("%.*s.", folder_length(sink->path), sink->path);

    sink->fd = folder ? os_open_unnamed(folder) : -1;
    free(folder);
    return sink->fd >= 0;
}

bool sink_open(struct sink *sink, const char *path, bool overwrite, struct flowid_problem *problem)
{
    bool is_stdout = is_standard_stream(path);
    struct os_file old, link;
    bool exists = !is_stdout && os_describe(path, &old);

    *sink = (struct sink){.fd = -1, .may_overwrite = overwrite};
    sink->is_direct = is_stdout || (exists && old.kind != OS_REGULAR && old.kind != OS_DISK);
    /* Overwriting through a symbolic link replaces its target, not the link. */
    sink->path = exists && overwrite && !sink->is_direct
                     ? os_real_path(path)
                     : format_text("%s", is_stdout ? "standard output" : path);
    if (!sink->path)
        return fail_with(sink, errno, problem);
    if (sink->is_direct) {
        sink->fd = is_stdout ? os_duplicate(OS_STDOUT) : os_open(path, OS_WRITE);
        return sink->fd >= 0 || fail_with(sink, errno, problem);
    }
    if (exists && old.kind == OS_DISK)
        return fail(problem, "%s is a disk, not a file", path);
    if (!overwrite && os_describe_link(path, &link))
        return fail_with(sink, EEXIST, problem);
    if (!open_unnamed(sink) && !take_temporary_name(sink))
        return fail_with(sink, errno, problem);
    /* A capture that was private stays so. */
    return !exists || os_set_permissions(sink->fd, old.permissions) || fail_with(sink, errno, problem);
}

bool sink_open_replacement(struct sink *sink, const char *path, unsigned permissions,
                           struct flowid_problem *problem)
{
    *sink = (struct sink){.fd = -1, .may_overwrite = true, .path = format_text("%s", path)};
    return (sink->path && (open_unnamed(sink) || take_temporary_name(sink)) &&
            os_set_permissions(sink->fd, permissions)) ||
           fail_with(sink, errno, problem);
}

bool sink_compress(struct sink *sink, const char *name, struct flowid_problem *problem)
{
    return (sink->compressed_name = format_text("%s", name)) || fail_with(sink, ENOMEM, problem);
}

bool sink_flush(struct sink *sink, struct flowid_problem *problem)
{
    struct buffer *bytes = sink->compressed_name && sink->pending.size ? &sink->packed : &sink->pending;

    if (sink->error || sink->pending.failed ||
        (bytes == &sink->packed && !compress_for(sink->compressed_name, buffer_span(&sink->pending), bytes)))
        return fail_with(sink, sink->error ? sink->error : ENOMEM, problem);
    if (!os_write(sink->fd, bytes->data, bytes->size))
        return fail_with(sink, errno, problem);
    sink->pending.size = sink->packed.size = 0;
    return true;
}

bool sink_publish(struct sink *sink, struct flowid_problem *problem)
{
    if (!sink_commit(sink, problem))
        return false;
    sink->is_direct = true;
    sink->fd = os_open(sink->path, OS_APPEND);
    return sink->fd >= 0 || fail_with(sink, errno, problem);
}

bool sink_commit(struct sink *sink, struct flowid_problem *problem)
{
    if (!sink_flush(sink, problem))
        return false;
    if (sink->is_direct)
        return true;
    if (!sink->temporary_path && !take_temporary_name(sink))
        return fail_with(sink, errno, problem);
    /* Network file systems report a full disk only on close. */
    bool was_stored = os_close(sink->fd);
    sink->fd = -1;
    if (!was_stored || !os_rename(sink->temporary_path, sink->path, sink->may_overwrite))
        return fail_with(sink, errno, problem);
    free(sink->temporary_path);
    sink->temporary_path = NULL;
    return true;
}

void sink_close(struct sink *sink)
{
    if (sink->fd >= 0)
        os_close(sink->fd);
    if (sink->temporary_path)
        os_remove(sink->temporary_path);
    free(sink->temporary_path);
    free(sink->path);
    free(sink->compressed_name);
    buffer_release(&sink->packed);
    buffer_release(&sink->pending);
}
