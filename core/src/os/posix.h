/* What posix-files.c and posix-process.c leave to each Unix: linux.c, darwin.c or plain.c. */
#ifndef FLOWID_OS_POSIX_H
#define FLOWID_OS_POSIX_H

#include "os/os.h"

#include <sys/stat.h>

struct timespec modification_time(const struct stat *status);

/* Renames in one step unless `to` is taken. Fails with another error than EEXIST if it cannot be done. */
bool rename_exclusively(const char *from, const char *to);

void prefer_huge_pages(void *memory, size_t size);

#endif
