/* What the parts for Windows share. */
#ifndef FLOWID_OS_WIN32_H
#define FLOWID_OS_WIN32_H

#include "os/os.h"
#include "os/sockets.h"

#include <windows.h>

/* Sets errno from the last error. Returns false. */
bool windows_failure(void);

/* Free these. NULL on failure. */
wchar_t *to_wide(const char *text);
char *from_wide(const wchar_t *text);

/* Absolute, and in the form that has no limit on its length. */
wchar_t *to_wide_path(const char *path);

static inline int64_t time_of_filetime(FILETIME time)
{
    const uint64_t unix_epoch = UINT64_C(116444736000000000);
    return (int64_t)((((uint64_t)time.dwHighDateTime << 32 | time.dwLowDateTime) - unix_epoch) * 100);
}

#endif
