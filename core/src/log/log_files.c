/* Lists a folder of logs. */
#include "log/log_files.h"

#include "io/folder.h"
#include "io/source.h"
#include "support/strings.h"

#include <errno.h>
#include <stdlib.h>

struct listing {
    struct buffer *files;
    struct flowid_problem *problem;
    bool has_failed;
};

static void add(struct buffer *files, const char *path, bool is_in_folder)
{
    struct log_file file = {buffer_reserve(files, sizeof file) ? format_text("%s", path) : NULL,
                            is_in_folder};

    files->failed |= !file.path;
    buffer_append(files, &file, sizeof file);
}

static void take_file(void *context, const char *path, const struct os_file *file)
{
    if (file->size)
        add(((struct listing *)context)->files, path, true);
}

static void take_problem(void *context, const char *text, int error)
{
    struct listing *listing = context;

    if (error && !listing->has_failed)
        listing->has_failed = !fail(listing->problem, "%s", text);
}

bool list_log_files(const char *path, struct buffer *files, struct flowid_problem *problem)
{
    struct listing listing = {files, problem, false};
    struct os_file file;

    if (!describe_path(path, OS_STDIN, &file))
        return fail(problem, "%s: %s", source_name(path), strerror(errno));
    if (file.kind != OS_FOLDER)
        add(files, path, false);
    else if (!walk_folder(path, &(struct folder_visitor){&listing, take_file, take_problem, NULL, NULL},
                          problem))
        return false;
    return !listing.has_failed && (!files->failed || fail_for_memory(problem));
}

void release_log_files(struct buffer *files)
{
    for (size_t i = 0; i < log_file_count(files); i++)
        free(log_file_at(files, i)->path);
    buffer_release(files);
}
