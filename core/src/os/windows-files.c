/* Files on Windows. Descriptors are the C runtime's, but the work is done on their handles. */
#include "os/win32.h"

#include "support/strings.h"

#include <errno.h>
#include <fcntl.h>
#include <io.h>
#include <stdlib.h>
#include <wchar.h>

enum {
    MOST_AT_ONCE = 1 << 30
};

static HANDLE handle_of(int fd)
{
    return (HANDLE)_get_osfhandle(fd);
}

/* Shared in every way, as on Unix, so that a running capture can be read and rotated. */
static HANDLE open_handle(const char *path, DWORD access, DWORD disposition, DWORD flags)
{
    wchar_t *wide = to_wide_path(path);
    HANDLE handle = wide ? CreateFileW(wide, access, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE,
                                       NULL, disposition, flags, NULL)
                         : INVALID_HANDLE_VALUE;

    if (handle == INVALID_HANDLE_VALUE)
        windows_failure();
    free(wide);
    return handle;
}

static bool describe_handle(HANDLE handle, struct os_file *file)
{
    BY_HANDLE_FILE_INFORMATION about;

    *file = (struct os_file){.kind = OS_OTHER, .permissions = 0666};
    if (GetFileType(handle) != FILE_TYPE_DISK)
        return handle != INVALID_HANDLE_VALUE;
    if (!GetFileInformationByHandle(handle, &about))
        return windows_failure();
    file->kind = about.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY ? OS_FOLDER : OS_REGULAR;
    file->size = (uint64_t)about.nFileSizeHigh << 32 | about.nFileSizeLow;
    file->modified = time_of_filetime(about.ftLastWriteTime);
    FILE_BASIC_INFO basic;
    bool has_basic = GetFileInformationByHandleEx(handle, FileBasicInfo, &basic, sizeof basic);
    file->changed =
        has_basic ? time_of_filetime((FILETIME){basic.ChangeTime.LowPart, (DWORD)basic.ChangeTime.HighPart})
                  : file->modified;
    file->device = about.dwVolumeSerialNumber;
    file->number = (uint64_t)about.nFileIndexHigh << 32 | about.nFileIndexLow;
    return true;
}

static bool describe(const char *path, bool follows, struct os_file *file)
{
    FILE_ATTRIBUTE_TAG_INFO tag;

    /* Opening a pipe to look at it would use up its one connection. */
    if (_strnicmp(path, "\\\\.\\pipe\\", strlen("\\\\.\\pipe\\")) == 0) {
        *file = (struct os_file){.kind = OS_OTHER};
        return true;
    }
    HANDLE handle = open_handle(path, FILE_READ_ATTRIBUTES, OPEN_EXISTING,
                                FILE_FLAG_BACKUP_SEMANTICS | (follows ? 0 : FILE_FLAG_OPEN_REPARSE_POINT));
    if (handle == INVALID_HANDLE_VALUE)
        return false;
    bool is_described = describe_handle(handle, file);
    if (!follows && GetFileInformationByHandleEx(handle, FileAttributeTagInfo, &tag, sizeof tag) &&
        tag.FileAttributes & FILE_ATTRIBUTE_REPARSE_POINT && IsReparseTagNameSurrogate(tag.ReparseTag))
        file->kind = OS_OTHER;
    CloseHandle(handle);
    return is_described;
}

bool os_describe(const char *path, struct os_file *file)
{
    return describe(path, true, file);
}

bool os_describe_link(const char *path, struct os_file *file)
{
    return describe(path, false, file);
}

bool os_describe_open(int fd, struct os_file *file)
{
    return describe_handle(handle_of(fd), file);
}

struct os_folder *os_open_folder(const char *path)
{
    return (struct os_folder *)format_text("%s", path);
}

bool os_describe_entry(struct os_folder *folder, const char *name, struct os_file *file)
{
    char *path = join_path((const char *)folder, name);
    bool is_described = path && os_describe_link(path, file);

    free(path);
    return is_described;
}

void os_close_folder(struct os_folder *folder)
{
    free(folder);
}

/* Windows refuses to open a file for those who would keep its writer out. */
enum os_answer os_has_writer(const char *path)
{
    wchar_t *wide = to_wide_path(path);
    HANDLE handle = wide ? CreateFileW(wide, GENERIC_READ, FILE_SHARE_READ | FILE_SHARE_DELETE, NULL,
                                       OPEN_EXISTING, 0, NULL)
                         : INVALID_HANDLE_VALUE;
    bool is_refused = wide && GetLastError() == ERROR_SHARING_VIOLATION;

    free(wide);
    if (handle == INVALID_HANDLE_VALUE)
        return is_refused ? OS_YES : OS_CANNOT_TELL;
    CloseHandle(handle);
    return OS_NO;
}

int os_open(const char *path, enum os_access access)
{
    static const DWORD ways[][2] = {[OS_READ] = {GENERIC_READ, OPEN_EXISTING},
                                    [OS_WRITE] = {GENERIC_WRITE, OPEN_EXISTING},
                                    [OS_CREATE] = {GENERIC_WRITE, CREATE_NEW},
                                    [OS_APPEND] = {FILE_APPEND_DATA, OPEN_EXISTING},
                                    [OS_APPEND_SECRET] = {FILE_APPEND_DATA, OPEN_ALWAYS}};
    HANDLE handle = open_handle(path, ways[access][0], ways[access][1], FILE_ATTRIBUTE_NORMAL);
    int fd =
        handle == INVALID_HANDLE_VALUE ? -1 : _open_osfhandle((intptr_t)handle, _O_BINARY | _O_NOINHERIT);

    if (fd < 0 && handle != INVALID_HANDLE_VALUE)
        CloseHandle(handle);
    return fd;
}

int os_duplicate(int fd)
{
    return _dup(fd);
}

bool os_close(int fd)
{
    return _close(fd) == 0;
}

static ptrdiff_t read_handle(int fd, void *bytes, size_t size, OVERLAPPED *place)
{
    DWORD got;

    if (ReadFile(handle_of(fd), bytes, (DWORD)min_size(size, MOST_AT_ONCE), &got, place))
        return (ptrdiff_t)got;
    if (GetLastError() == ERROR_HANDLE_EOF || GetLastError() == ERROR_BROKEN_PIPE)
        return 0;
    windows_failure();
    return -1;
}

ptrdiff_t os_read(int fd, void *bytes, size_t size)
{
    return read_handle(fd, bytes, size, NULL);
}

ptrdiff_t os_read_at(int fd, void *bytes, size_t size, uint64_t offset)
{
    OVERLAPPED place = {0};

    place.Offset = (DWORD)offset;
    place.OffsetHigh = (DWORD)(offset >> 32);
    return read_handle(fd, bytes, size, &place);
}

bool os_write(int fd, const void *bytes, size_t size)
{
    DWORD written;

    for (size_t done = 0; done < size; done += written)
        if (!WriteFile(handle_of(fd), (const char *)bytes + done, (DWORD)min_size(size - done, MOST_AT_ONCE),
                       &written, NULL))
            return windows_failure();
    return true;
}

/* A pipe cannot be waited on, only asked. */
bool os_await_input(int fd, int milliseconds)
{
    ULONGLONG deadline = GetTickCount64() + (ULONGLONG)milliseconds;
    DWORD waiting;

    while (GetFileType(handle_of(fd)) == FILE_TYPE_PIPE &&
           PeekNamedPipe(handle_of(fd), NULL, 0, NULL, &waiting, NULL) && !waiting) {
        if (milliseconds >= 0 && GetTickCount64() >= deadline)
            return false;
        Sleep(1);
    }
    return true;
}

bool os_is_terminal(int fd)
{
    return GetConsoleMode(handle_of(fd), &(DWORD){0});
}

/* A new file has the rights that its folder hands down. */
bool os_set_permissions(int fd, unsigned permissions)
{
    (void)fd;
    (void)permissions;
    return true;
}

int os_open_scratch(void)
{
    wchar_t folder[MAX_PATH + 1], path[MAX_PATH];

    if (!GetTempPathW(MAX_PATH + 1, folder) || !GetTempFileNameW(folder, L"flo", 0, path)) {
        errno = ENOENT;
        return -1;
    }
    return _wopen(path, _O_RDWR | _O_BINARY | _O_NOINHERIT | _O_TEMPORARY | _O_SHORT_LIVED);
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
    return os_open_unnamed(path) >= 0;
}

void os_list_files_being_read(void (*take)(void *context, const char *path), void *context)
{
    (void)take;
    (void)context;
}

bool os_rename(const char *from, const char *to, bool may_replace)
{
    wchar_t *old_name = to_wide_path(from), *new_name = to_wide_path(to);
    bool is_done = false;

    /* A file cannot be replaced while it is open, as it is for a moment in a search or a virus scanner. */
    errno = ENOMEM;
    for (int tries = 0; old_name && new_name && tries < 50; tries++, Sleep(20))
        if ((is_done = MoveFileExW(old_name, new_name, may_replace ? MOVEFILE_REPLACE_EXISTING : 0) ||
                       windows_failure()) ||
            (errno != EACCES && errno != EBUSY))
            break;

    free(old_name);
    free(new_name);
    return is_done;
}

bool os_remove(const char *path)
{
    wchar_t *wide = to_wide_path(path);
    bool is_done = (wide && DeleteFileW(wide)) || windows_failure();

    free(wide);
    return is_done;
}

bool os_make_folder(const char *path)
{
    wchar_t *wide = to_wide_path(path);
    bool is_done = (wide && CreateDirectoryW(wide, NULL)) || windows_failure();
    struct os_file file;

    free(wide);
    /* A drive's root is refused otherwise than a folder that is there. */
    if (!is_done && errno == EACCES)
        errno = os_describe(path, &file) ? EEXIST : EACCES;
    return is_done;
}

char *os_real_path(const char *path)
{
    HANDLE handle = open_handle(path, FILE_READ_ATTRIBUTES, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS);
    DWORD size = handle == INVALID_HANDLE_VALUE ? 0 : GetFinalPathNameByHandleW(handle, NULL, 0, 0);
    wchar_t *wide = size ? calloc(size + 1, sizeof *wide) : NULL;
    char *real = NULL;

    /* Some file systems cannot tell, and then links stay in it. */
    if (handle != INVALID_HANDLE_VALUE && !(wide && GetFinalPathNameByHandleW(handle, wide, size + 1, 0))) {
        free(wide);
        wide = to_wide_path(path);
    }
    if (wide) {
        wchar_t *start = wide + wcslen(L"\\\\?\\");
        if (wcsncmp(start, L"UNC\\", 4) == 0)
            *(start += 2) = L'\\';
        real = from_wide(start);
    }
    for (char *at = real; at && *at; at++)
        *at = *at == '\\' ? '/' : *at;
    if (handle != INVALID_HANDLE_VALUE)
        CloseHandle(handle);
    free(wide);
    return real;
}

bool os_list_folder(const char *path, void (*take)(void *context, const char *name), void *context)
{
    char *pattern = format_text("%s/*", path);
    wchar_t *wide = pattern ? to_wide_path(pattern) : NULL;
    WIN32_FIND_DATAW entry;
    HANDLE search = wide ? FindFirstFileW(wide, &entry) : INVALID_HANDLE_VALUE;
    bool is_whole =
        search != INVALID_HANDLE_VALUE || GetLastError() == ERROR_FILE_NOT_FOUND || windows_failure();

    free(pattern);
    free(wide);
    if (search == INVALID_HANDLE_VALUE)
        return is_whole;
    do {
        char *name = from_wide(entry.cFileName);
        is_whole &= name != NULL;
        if (name && strcmp(name, ".") != 0 && strcmp(name, "..") != 0)
            take(context, name);
        free(name);
    } while (FindNextFileW(search, &entry));
    is_whole &= GetLastError() == ERROR_NO_MORE_FILES || windows_failure();
    FindClose(search);
    return is_whole;
}

int os_open_services(void)
{
    const char *root = getenv("SystemRoot");
    char *path = format_text("%s/System32/drivers/etc/services", root ? root : "C:/Windows");
    int fd = path ? os_open(path, OS_READ) : -1;

    free(path);
    return fd;
}
