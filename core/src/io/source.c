#include "io/source.h"

#include "support/bytes.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct file_source {
    struct source source;
    int fd;
    struct source_control *control;
    uint8_t magic[MAGIC_SIZE];
    struct cursor unread_magic;
};

enum readiness source_wait(int fd, const struct source_control *control)
{
    enum {
        CHECK_INTERVAL_MS = 100
    };
    struct pollfd wanted = {.fd = fd, .events = POLLIN};

    while (!control || !atomic_load(&control->stop)) {
        bool may_wait = !control || !control->never_waits;
        int ready = poll(&wanted, 1, may_wait ? CHECK_INTERVAL_MS : 0);
        if (ready > 0 || (ready < 0 && errno != EINTR))
            return IS_READY;
        if (!may_wait)
            return IS_NOT_READY;
    }
    return IS_STOPPED;
}

static ssize_t read_file(struct source *source, uint8_t *bytes, size_t size, struct flowid_problem *problem)
{
    struct file_source *file = (struct file_source *)source;
    ssize_t got;

    if (file->unread_magic.left) {
        size = min_size(size, file->unread_magic.left);
        memcpy(bytes, file->unread_magic.at, size);
        cursor_skip(&file->unread_magic, size);
        return (ssize_t)size;
    }
    do {
        enum readiness readiness = source->is_stream ? source_wait(file->fd, file->control) : IS_READY;
        if (readiness != IS_READY)
            return readiness == IS_STOPPED ? 0 : SOURCE_WOULD_WAIT;
        got = read(file->fd, bytes, size);
    } while (got < 0 && (errno == EINTR || errno == EAGAIN));
    if (got < 0)
        fail(problem, "%s", strerror(errno));
    else if (file->control)
        atomic_fetch_add(&file->control->position, (uint64_t)got);
    return got;
}

static void close_file(struct source *source)
{
    struct file_source *file = (struct file_source *)source;

    close(file->fd);
    free(file);
}

struct source *source_open(const char *path, struct source_control *control, struct flowid_problem *problem)
{
    int fd =
        strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    struct file_source *file = fd >= 0 && fstat(fd, &status) == 0 ? malloc(sizeof *file) : NULL;

    if (!file) {
        fail(problem, "%s", strerror(errno));
        if (fd >= 0)
            close(fd);
        return NULL;
    }
    *file = (struct file_source){
        .source = {read_file, close_file, !S_ISREG(status.st_mode)}, .fd = fd, .control = control};

    size_t size = 0;
    for (ssize_t got = 1; got > 0 && size < sizeof file->magic; size += (size_t)got) {
        got = read_file(&file->source, file->magic + size, sizeof file->magic - size, problem);
        if (got < 0) {
            close_file(&file->source);
            return NULL;
        }
    }
    file->unread_magic = (struct cursor){file->magic, size};
    return decompress(&file->source, cursor_rest(&file->unread_magic), problem);
}
