/* The BSDs, macOS and any other Unix: POSIX alone. */
#include "os/posix.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

void file_times(const struct stat *status, struct timespec times[2])
{
#ifdef __APPLE__
    times[0] = status->st_mtimespec;
    times[1] = status->st_ctimespec;
#else
    times[0] = status->st_mtim;
    times[1] = status->st_ctim;
#endif
}

bool rename_exclusively(const char *from, const char *to)
{
    if (link(from, to) != 0)
        return false;
    unlink(from);
    return true;
}

enum os_answer os_has_writer(const char *path)
{
    (void)path;
    return OS_CANNOT_TELL;
}

void prefer_huge_pages(void *memory, size_t size)
{
    (void)memory;
    (void)size;
}

int os_open_unnamed(const char *folder)
{
    (void)folder;
    errno = ENOTSUP;
    return -1;
}

bool os_give_name(int fd, const char *path)
{
    (void)fd;
    (void)path;
    errno = ENOTSUP;
    return false;
}

/* Where there is a /dev/fd, what is opened through it shares its position with the original. */
void os_list_files_being_read(void (*take)(void *context, const char *path), void *context)
{
    (void)take;
    (void)context;
}

/* getentropy() is in another header on each system, and older ones lack it. */
bool os_random(void *bytes, size_t size)
{
    int fd = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
    bool is_filled = fd >= 0 && read(fd, bytes, size) == (ptrdiff_t)size;

    if (fd >= 0)
        close(fd);
    return is_filled;
}

size_t os_core_count(void)
{
    long count = sysconf(_SC_NPROCESSORS_ONLN);
    return count > 1 ? (size_t)count : 1;
}
