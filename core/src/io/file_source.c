/* Files and pipes as sources. */
#include "io/decompress.h"
#include "support/strings.h"

#include <errno.h>
#include <stdlib.h>
#include <zlib.h>

enum {
    START_SIZE = 2048 /* enough to hold a capture's first packet, by which laps of a ring differ */
};

struct file_source {
    struct source source;
    int fd;     /* -1 if it is opened for each read */
    char *path; /* NULL if it can be read only in order */
    uint32_t start_checksum;
    size_t start_size;
    uint64_t offset;
    uint8_t magic[MAGIC_SIZE];
    struct cursor unread_magic;
};

static ptrdiff_t fail_with_errno(struct source_control *control, struct flowid_problem *problem)
{
    if (errno == ENOMEM || errno == EMFILE || errno == ENFILE)
        note_own_failure(control);
    fail(problem, "%s", strerror(errno));
    return SOURCE_FAILED;
}

static int reopen(const struct file_source *file, struct flowid_problem *problem)
{
    int fd = os_open(file->path, OS_READ);
    struct os_file now;

    if (fd >= 0 && os_describe_open(fd, &now) && os_is_same_file(&now, &file->source.status))
        return fd;
    fail(problem, "%s", fd < 0 ? strerror(errno) : "it was replaced while it was being read");
    note_own_failure(file->source.control);
    if (fd >= 0)
        os_close(fd);
    return -1;
}

static ptrdiff_t read_file_at(struct source *source, uint8_t *bytes, size_t size, uint64_t offset,
                              struct flowid_problem *problem)
{
    struct file_source *file = (struct file_source *)source;
    int fd = file->fd >= 0 ? file->fd : reopen(file, problem);
    size_t total = 0;
    ptrdiff_t got = 0;

    if (fd < 0)
        return SOURCE_FAILED;
    while (total < size && (got = os_read_at(fd, bytes + total, size - total, offset + total)) > 0)
        total += (size_t)got;
    if (got < 0)
        fail_with_errno(source->control, problem);
    else if (source->control)
        source->control->position += total;
    if (file->fd < 0)
        os_close(fd);
    return got < 0 ? SOURCE_FAILED : (ptrdiff_t)total;
}

static ptrdiff_t read_in_order(struct file_source *file, uint8_t *bytes, size_t size,
                               struct flowid_problem *problem)
{
    enum {
        CHECK_INTERVAL_MS = 100
    };
    struct source_control *control = file->source.control;
    bool may_wait = !control || !control->never_waits;

    while (!file->source.is_stream || !control || !control->stop) {
        if (file->source.is_stream && !os_await_input(file->fd, may_wait ? CHECK_INTERVAL_MS : 0)) {
            if (may_wait && !(control && control->waits_briefly))
                continue;
            return SOURCE_WOULD_WAIT;
        }
        ptrdiff_t got = os_read(file->fd, bytes, size);
        if (got >= 0 && control)
            control->position += (uint64_t)got;
        if (got >= 0)
            return got;
        if (errno != EINTR && errno != EAGAIN)
            return fail_with_errno(control, problem);
    }
    return 0;
}

static ptrdiff_t read_file(struct source *source, uint8_t *bytes, size_t size, struct flowid_problem *problem)
{
    struct file_source *file = (struct file_source *)source;

    if (file->unread_magic.left) {
        size = min_size(size, file->unread_magic.left);
        memcpy(bytes, file->unread_magic.at, size);
        cursor_skip(&file->unread_magic, size);
        return (ptrdiff_t)size;
    }
    if (!file->path)
        return read_in_order(file, bytes, size, problem);
    ptrdiff_t got = read_file_at(source, bytes, size, file->offset, problem);
    file->offset += got > 0 ? (uint64_t)got : 0;
    return got;
}

/* A ring writes over a file in place, so it stays the same file with other bytes. */
static bool is_intact(struct source *source)
{
    const struct file_source *file = (struct file_source *)source;
    struct os_file now;
    uint8_t start[START_SIZE];

    if (!(file->fd >= 0 ? os_describe_open(file->fd, &now) : os_describe(file->path, &now)) ||
        os_is_unchanged(&now, &source->status))
        return true;
    return now.size >= source->status.size &&
           read_file_at(source, start, file->start_size, 0, &(struct flowid_problem){""}) ==
               (ptrdiff_t)file->start_size &&
           crc32(0, start, (unsigned)file->start_size) == file->start_checksum;
}

static void let_go(struct file_source *file)
{
    if (file->fd < 0)
        return;
    os_close(file->fd);
    file->fd = -1;
    if (file->source.control)
        file->source.control->held_open--;
}

static void close_file(struct source *source)
{
    struct file_source *file = (struct file_source *)source;

    let_go(file);
    free(file->path);
    free(file);
}

static struct file_source *open_file(const char *path, struct source_control *control)
{
    int fd = is_standard_stream(path) ? os_duplicate(OS_STDIN) : os_open(path, OS_READ);
    struct os_file identity;
    struct file_source *file = fd >= 0 && os_describe_open(fd, &identity) ? malloc(sizeof *file) : NULL;

    if (!file) {
        int error = errno;
        if (fd >= 0)
            os_close(fd);
        errno = error;
        return NULL;
    }
    bool is_stream = identity.kind != OS_REGULAR;
    char *copy = is_stream || is_standard_stream(path) ? NULL : format_text("%s", path);
    *file = (struct file_source){.source = {read_file, close_file, is_stream, copy ? read_file_at : NULL,
                                            control, copy ? is_intact : NULL, identity, false},
                                 .fd = fd,
                                 .path = copy};
    if (control)
        control->held_open++;
    return file;
}

struct source *source_open(const char *path, struct source_control *control, struct flowid_problem *problem)
{
    struct file_source *file = open_file(path, control);
    size_t size = 0;

    if (!file) {
        int error = errno;
        fail_with_errno(control, problem);
        errno = error;
        return NULL;
    }
    uint8_t start[START_SIZE];
    size_t wanted = file->path ? sizeof start : sizeof file->magic;
    for (ptrdiff_t got = 1; got > 0 && size < wanted && !(file->path && size); size += (size_t)got) {
        got = read_file(&file->source, start + size, wanted - size, problem);
        if (got < 0) {
            close_file(&file->source);
            return NULL;
        }
    }
    if (file->path && control)
        control->position -= size;
    file->start_size = size;
    file->start_checksum = (uint32_t)crc32(0, start, (unsigned)size);
    size = min_size(size, sizeof file->magic);
    memcpy(file->magic, start, size);
    file->offset = 0;
    file->unread_magic = (struct cursor){file->magic, file->path ? 0 : size};
    if (file->path && control && control->held_open > control->max_held_open)
        let_go(file);
    return decompress(&file->source, (struct flowid_span){file->magic, size}, problem);
}
