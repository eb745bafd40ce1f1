/* What Linux does better than POSIX asks, with glibc or musl. */
#include "os/posix.h"

#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

struct timespec modification_time(const struct stat *status)
{
    return status->st_mtim;
}

bool rename_exclusively(const char *from, const char *to)
{
    enum {
        NO_REPLACE = 1 /* musl has neither the flag nor a wrapper for the call */
    };
    return syscall(SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, NO_REPLACE) == 0;
}

void prefer_huge_pages(void *memory, size_t size)
{
    madvise(memory, size, MADV_HUGEPAGE);
}

static char *descriptor_path(int fd, char path[32])
{
    snprintf(path, 32, "/proc/self/fd/%d", fd);
    return path;
}

int os_open_unnamed(const char *folder)
{
    int fd = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    char own[32];

    if (fd < 0 || access(descriptor_path(fd, own), F_OK) == 0)
        return fd;
    close(fd);
    return -1;
}

bool os_give_name(int fd, const char *path)
{
    char own[32];
    return linkat(AT_FDCWD, descriptor_path(fd, own), AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0;
}

void os_list_files_being_read(void (*take)(void *context, const char *path), void *context)
{
    DIR *descriptors = opendir("/proc/self/fd");
    char own[32], *end;

    if (!descriptors)
        return;
    for (const struct dirent *entry; (entry = readdir(descriptors));) {
        int fd = (int)strtol(entry->d_name, &end, 10), flags = *end ? -1 : fcntl(fd, F_GETFL);
        if (flags >= 0 && (flags & O_ACCMODE) == O_RDONLY)
            take(context, descriptor_path(fd, own));
    }
    closedir(descriptors);
}

bool os_random(void *bytes, size_t size)
{
    return getentropy(bytes, size) == 0;
}

size_t os_core_count(void)
{
    cpu_set_t cores;
    long count =
        sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : sysconf(_SC_NPROCESSORS_ONLN);
    return count > 1 ? (size_t)count : 1;
}
