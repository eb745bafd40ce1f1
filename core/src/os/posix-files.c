/* Files, as every Unix has them. */
#include "os/posix.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int64_t nanoseconds_of(struct timespec time)
{
    return (int64_t)((uint64_t)time.tv_sec * FLOWID_SECOND + (uint64_t)time.tv_nsec);
}

static bool convert(int result, const struct stat *status, struct os_file *file)
{
    if (result != 0)
        return false;
    struct timespec times[2];
    file_times(status, times);
    *file = (struct os_file){.kind = S_ISREG(status->st_mode)   ? OS_REGULAR
                                     : S_ISDIR(status->st_mode) ? OS_FOLDER
                                     : S_ISBLK(status->st_mode) ? OS_DISK
                                                                : OS_OTHER,
                             .permissions = status->st_mode & (S_IRWXU | S_IRWXG | S_IRWXO),
                             .size = (uint64_t)status->st_size,
                             .modified = nanoseconds_of(times[0]),
                             .changed = nanoseconds_of(times[1]),
                             .device = (uint64_t)status->st_dev,
                             .number = (uint64_t)status->st_ino};
    return true;
}

bool os_describe(const char *path, struct os_file *file)
{
    struct stat status;
    return convert(stat(path, &status), &status, file);
}

bool os_describe_link(const char *path, struct os_file *file)
{
    struct stat status;
    return convert(lstat(path, &status), &status, file);
}

bool os_describe_open(int fd, struct os_file *file)
{
    struct stat status;
    return convert(fstat(fd, &status), &status, file);
}

struct os_folder *os_open_folder(const char *path)
{
    return (struct os_folder *)opendir(path);
}

bool os_describe_entry(struct os_folder *folder, const char *name, struct os_file *file)
{
    struct stat status;
    return convert(fstatat(dirfd((DIR *)folder), name, &status, AT_SYMLINK_NOFOLLOW), &status, file);
}

void os_close_folder(struct os_folder *folder)
{
    closedir((DIR *)folder);
}

int os_open(const char *path, enum os_access access)
{
    static const int flags[] = {[OS_READ] = O_RDONLY,
                                [OS_WRITE] = O_WRONLY,
                                [OS_CREATE] = O_WRONLY | O_CREAT | O_EXCL,
                                [OS_APPEND] = O_WRONLY | O_APPEND,
                                [OS_APPEND_SECRET] = O_WRONLY | O_CREAT | O_APPEND};
    return open(path, flags[access] | O_CLOEXEC, access == OS_APPEND_SECRET ? 0600 : 0666);
}

int os_open_scratch(void)
{
    const char *folder = getenv("TMPDIR");
    char path[4096];

    snprintf(path, sizeof path, "%s/flowid-XXXXXX", folder && *folder ? folder : "/tmp");
    int fd = mkstemp(path);
    if (fd >= 0) {
        unlink(path);
        fcntl(fd, F_SETFD, FD_CLOEXEC);
    }
    return fd;
}

int os_duplicate(int fd)
{
    return fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

bool os_close(int fd)
{
    return close(fd) == 0;
}

ptrdiff_t os_read(int fd, void *bytes, size_t size)
{
    return read(fd, bytes, size);
}

ptrdiff_t os_read_at(int fd, void *bytes, size_t size, uint64_t offset)
{
    ssize_t got;

    do {
        got = pread(fd, bytes, size, (off_t)offset);
    } while (got < 0 && errno == EINTR);
    return got;
}

bool os_write(int fd, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(fd, (const char *)bytes + done, size - done);
        if (written >= 0)
            done += (size_t)written;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool os_await_input(int fd, int milliseconds)
{
    int ready = poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, milliseconds);
    return ready > 0 || (ready < 0 && errno != EINTR);
}

bool os_is_terminal(int fd)
{
    return isatty(fd);
}

bool os_set_permissions(int fd, unsigned permissions)
{
    /* FAT and its kin have none. */
    return fchmod(fd, (mode_t)permissions) == 0 || errno == EPERM || errno == ENOTSUP;
}

bool os_rename(const char *from, const char *to, bool may_replace)
{
    if (!may_replace) {
        if (rename_exclusively(from, to))
            return true;
        if (errno == EEXIST || access(to, F_OK) == 0) {
            errno = EEXIST;
            return false;
        }
    }
    return rename(from, to) == 0;
}

bool os_remove(const char *path)
{
    return unlink(path) == 0;
}

bool os_make_folder(const char *path)
{
    return mkdir(path, 0777) == 0;
}

char *os_real_path(const char *path)
{
    return realpath(path, NULL);
}

const char *os_base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool os_list_folder(const char *path, void (*take)(void *context, const char *name), void *context)
{
    DIR *folder = opendir(path);
    const struct dirent *entry;

    if (!folder)
        return false;
    for (errno = 0; (entry = readdir(folder)); errno = 0)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            take(context, entry->d_name);
    int error = errno;
    closedir(folder);
    errno = error;
    return !error;
}

int os_open_services(void)
{
    return os_open("/etc/services", OS_READ);
}
