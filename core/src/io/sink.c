#include "io/sink.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FILE_MODE = 0666,
    NAME_ATTEMPTS = 100,
};

static bool fail_with(struct sink *sink, int error, struct flowid_problem *problem)
{
    sink->error = error;
    if (error == EEXIST && sink->path)
        return fail(problem, "%s already exists; --force overwrites it", sink->path);
    return fail(problem, "cannot write %s: %s", sink->path ? sink->path : "the output", strerror(error));
}

static char *descriptor_path(int fd, char path[32])
{
    snprintf(path, 32, "/proc/self/fd/%d", fd);
    return path;
}

static int link_descriptor(int fd, const char *path)
{
    char own[32];
    return linkat(AT_FDCWD, descriptor_path(fd, own), AT_FDCWD, path, AT_SYMLINK_FOLLOW);
}

/* Gives the file, which is made now if there is none yet, a name of its own beside the final one. */
static bool take_temporary_name(struct sink *sink)
{
    char *copy = strdup(sink->path);
    const char *folder = copy ? dirname(copy) : NULL;

    for (int attempt = 0; folder && attempt < NAME_ATTEMPTS && !sink->temporary_path; attempt++) {
        char *name;
        if (asprintf(&name, "%s/.flowid-%d-%d.part", folder, getpid(), attempt) < 0)
            break;
        bool is_taken =
            sink->fd >= 0 ? link_descriptor(sink->fd, name) == 0
                          : (sink->fd = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE)) >= 0;
        if (is_taken)
            sink->temporary_path = name;
        else
            free(name);
    }
    free(copy);
    return sink->temporary_path;
}

/* A file with no name leaves nothing behind even after SIGKILL. Not every file system has them. */
static bool open_unnamed(struct sink *sink)
{
    char *copy = strdup(sink->path), own[32];

    sink->fd = copy ? open(dirname(copy), O_TMPFILE | O_WRONLY | O_CLOEXEC, FILE_MODE) : -1;
    free(copy);
    if (sink->fd >= 0 && access(descriptor_path(sink->fd, own), F_OK) != 0) {
        close(sink->fd);
        sink->fd = -1;
    }
    return sink->fd >= 0;
}

bool sink_open(struct sink *sink, const char *path, bool overwrite, struct flowid_problem *problem)
{
    bool is_stdout = strcmp(path, "-") == 0;
    struct stat status;
    bool exists = !is_stdout && stat(path, &status) == 0;

    *sink = (struct sink){.fd = -1, .may_overwrite = overwrite};
    sink->is_direct = is_stdout || (exists && !S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode));
    /* Overwriting through a symbolic link replaces its target, not the link. */
    sink->path = exists && overwrite && !sink->is_direct ? realpath(path, NULL)
                                                         : strdup(is_stdout ? "standard output" : path);
    if (!sink->path)
        return fail_with(sink, errno, problem);
    if (sink->is_direct) {
        sink->fd = is_stdout ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_WRONLY | O_CLOEXEC);
        return sink->fd >= 0 || fail_with(sink, errno, problem);
    }
    if (exists && S_ISBLK(status.st_mode))
        return fail(problem, "%s is a disk, not a file", path);
    if (!overwrite && lstat(path, &status) == 0)
        return fail_with(sink, EEXIST, problem);
    if (!open_unnamed(sink) && !take_temporary_name(sink))
        return fail_with(sink, errno, problem);
    /* A capture that was private stays so. */
    return !exists || fchmod(sink->fd, status.st_mode & ACCESSPERMS) == 0 || errno == EPERM ||
           fail_with(sink, errno, problem);
}

bool sink_flush(struct sink *sink, struct flowid_problem *problem)
{
    struct cursor rest = cursor_over(buffer_span(&sink->pending));

    if (sink->error || sink->pending.failed)
        return fail_with(sink, sink->error ? sink->error : ENOMEM, problem);
    while (rest.left) {
        ssize_t written = write(sink->fd, rest.at, rest.left);
        if (written >= 0)
            cursor_skip(&rest, (size_t)written);
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = sink->fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return fail_with(sink, errno, problem);
    }
    sink->pending.size = 0;
    return true;
}

static int rename_into_place(const struct sink *sink)
{
    if (!sink->may_overwrite) {
        int status = renameat2(AT_FDCWD, sink->temporary_path, AT_FDCWD, sink->path, RENAME_NOREPLACE);
        if (status == 0 || errno == EEXIST)
            return status;
        if (access(sink->path, F_OK) == 0) {
            errno = EEXIST;
            return -1;
        }
    }
    return rename(sink->temporary_path, sink->path);
}

bool sink_commit(struct sink *sink, struct flowid_problem *problem)
{
    if (!sink_flush(sink, problem))
        return false;
    if (sink->is_direct)
        return true;
    /* Network file systems report a full disk only on close. */
    int copy = dup(sink->fd);
    if (copy < 0 || close(copy) != 0 || (!sink->temporary_path && !take_temporary_name(sink)) ||
        rename_into_place(sink) != 0)
        return fail_with(sink, errno, problem);
    free(sink->temporary_path);
    sink->temporary_path = NULL;
    return true;
}

void sink_close(struct sink *sink)
{
    if (sink->temporary_path)
        unlink(sink->temporary_path);
    if (sink->fd >= 0)
        close(sink->fd);
    free(sink->temporary_path);
    free(sink->path);
    buffer_release(&sink->pending);
}
