/* Looks among the files that the process has open. */
#include <flowid/capture.h>

#include "os/os.h"
#include "support/buffer.h"

struct finding {
    struct buffer files; /* struct os_file */
    char path[64];
    size_t count;
};

static void consider(void *context, const char *path)
{
    struct finding *finding = context;
    struct os_file file;
    size_t times_before = 0;

    if (!os_describe(path, &file))
        return;
    for (size_t i = 0; i < finding->files.size / sizeof file; i++)
        times_before += os_is_same_file(&file, (const struct os_file *)finding->files.data + i);
    buffer_append(&finding->files, &file, sizeof file);
    if (times_before == 1 && !finding->count++)
        snprintf(finding->path, sizeof finding->path, "%s", path);
}

bool flowid_find_file_open_twice(char *path, size_t size)
{
    struct finding finding = {0};

    os_list_files_being_read(consider, &finding);
    bool is_found = finding.count == 1 && !finding.files.failed;
    buffer_release(&finding.files);
    return is_found && (size_t)snprintf(path, size, "%s", finding.path) < size;
}
