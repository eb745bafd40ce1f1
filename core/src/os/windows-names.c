/* Windows' UTF-16 names and its error codes, as the rest of us know them. */
#include "os/win32.h"

#include <errno.h>
#include <stdlib.h>
#include <wchar.h>

bool windows_failure(void)
{
    static const struct {
        DWORD code;
        int error;
    } errors[] = {{ERROR_FILE_NOT_FOUND, ENOENT},
                  {ERROR_PATH_NOT_FOUND, ENOENT},
                  {ERROR_INVALID_NAME, ENOENT},
                  {ERROR_BAD_NETPATH, ENOENT},
                  {ERROR_ACCESS_DENIED, EACCES},
                  {ERROR_SHARING_VIOLATION, EBUSY},
                  {ERROR_LOCK_VIOLATION, EBUSY},
                  {ERROR_FILE_EXISTS, EEXIST},
                  {ERROR_ALREADY_EXISTS, EEXIST},
                  {ERROR_DISK_FULL, ENOSPC},
                  {ERROR_HANDLE_DISK_FULL, ENOSPC},
                  {ERROR_WRITE_PROTECT, EROFS},
                  {ERROR_BROKEN_PIPE, EPIPE},
                  {ERROR_NO_DATA, EPIPE},
                  {ERROR_PIPE_NOT_CONNECTED, EPIPE},
                  {ERROR_TOO_MANY_OPEN_FILES, EMFILE},
                  {ERROR_NOT_ENOUGH_MEMORY, ENOMEM},
                  {ERROR_OUTOFMEMORY, ENOMEM},
                  {ERROR_DIRECTORY, ENOTDIR},
                  {ERROR_FILENAME_EXCED_RANGE, ENAMETOOLONG},
                  {ERROR_NO_UNICODE_TRANSLATION, EILSEQ},
                  {ERROR_NOT_SAME_DEVICE, EXDEV}};
    DWORD code = GetLastError();

    errno = EIO;
    for (size_t i = 0; i < ARRAYSIZE(errors); i++)
        if (errors[i].code == code)
            errno = errors[i].error;
    return false;
}

wchar_t *to_wide(const char *text)
{
    int size = MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, text, -1, NULL, 0);
    wchar_t *wide = size ? malloc((size_t)size * sizeof *wide) : NULL;

    if (wide)
        MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, size);
    return wide;
}

char *from_wide(const wchar_t *text)
{
    int size = WideCharToMultiByte(CP_UTF8, 0, text, -1, NULL, 0, NULL, NULL);
    char *narrow = size ? malloc((size_t)size) : NULL;

    if (narrow)
        WideCharToMultiByte(CP_UTF8, 0, text, -1, narrow, size, NULL, NULL);
    return narrow;
}

wchar_t *to_wide_path(const char *path)
{
    wchar_t *given = to_wide(path);
    DWORD size = given ? GetFullPathNameW(given, 0, NULL, NULL) : 0;
    const size_t room = wcslen(L"\\\\?\\UNC");
    wchar_t *full = size ? calloc(room + size + 1, sizeof *full) : NULL;

    if (full && GetFullPathNameW(given, size, full + room, NULL) < size) {
        const wchar_t *rest = full + room;
        bool is_remote = rest[0] == L'\\' && rest[1] == L'\\',
             is_ready = is_remote && (rest[2] == L'.' || rest[2] == L'?') && rest[3] == L'\\';
        const wchar_t *prefix = is_ready ? L"" : is_remote ? L"\\\\?\\UNC" : L"\\\\?\\";
        rest += is_remote && !is_ready;
        wmemmove(full + wcslen(prefix), rest, wcslen(rest) + 1);
        wmemcpy(full, prefix, wcslen(prefix));
    }
    free(given);
    return full;
}

const char *os_base_name(const char *path)
{
    const char *name = path + (path[0] && path[1] == ':' ? 2 : 0);

    for (const char *at = name; *at; at++)
        name = *at == '/' || *at == '\\' ? at + 1 : name;
    return name;
}
