/* What Linux does better than POSIX asks, with glibc or musl. */
#include "os/posix.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

void file_times(const struct stat *status, struct timespec times[2])
{
    times[0] = status->st_mtim;
    times[1] = status->st_ctim;
}

bool rename_exclusively(const char *from, const char *to)
{
    enum {
        NO_REPLACE = 1 /* musl has neither the flag nor a wrapper for the call */
    };
    return syscall(SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, NO_REPLACE) == 0;
}

/* Linux grants a lease for reading only if nobody writes. Only the file's owner and root may ask. Should a
 * writer come in the moment that we hold it, the signal that says so is one that is ignored. */
enum os_answer os_has_writer(const char *path)
{
    enum {
        NFS_MAGIC = 0x6969,
        SMB_MAGIC = 0x534d42, /* after a byte that tells its version */
    };
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct statfs system;

    if (fd < 0)
        return OS_CANNOT_TELL;
    bool is_granted = fcntl(fd, F_SETSIG, SIGURG) == 0 && fcntl(fd, F_SETLEASE, F_RDLCK) == 0,
         is_refused = !is_granted && errno == EAGAIN;
    /* A file server's client refuses every lease that the server has not given it. */
    bool is_remote =
        fstatfs(fd, &system) == 0 && (system.f_type == NFS_MAGIC || (system.f_type & 0xffffff) == SMB_MAGIC);
    close(fd);
    return is_remote || !(is_granted || is_refused) ? OS_CANNOT_TELL : is_granted ? OS_NO : OS_YES;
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
