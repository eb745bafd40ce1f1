/* What posix-files.c and posix-process.c leave to each Unix: linux.c, darwin.c or plain.c. */
#ifndef FLOWID_OS_POSIX_H
#define FLOWID_OS_POSIX_H

#include "os/os.h"

#include <sys/stat.h>

/* When it was modified, and when it was changed. */
void file_times(const struct stat *status, struct timespec times[2]);

/* Renames in one step unless `to` is taken. Fails with another error than EEXIST if it cannot be done. */
bool rename_exclusively(const char *from, const char *to);

void prefer_huge_pages(void *memory, size_t size);

#endif
