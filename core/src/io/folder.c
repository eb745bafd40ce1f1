/* Lists folders. Links to folders are not followed, so there are no cycles. */
#include "io/folder.h"

#include "io/sink.h"
#include "support/strings.h"

#include <errno.h>
#include <stdlib.h>

struct listing {
    const char *folder;
    struct buffer paths;
};

static void take_name(void *context, const char *name)
{
    struct listing *listing = context;
    char *path = buffer_reserve(&listing->paths, sizeof path) ? join_path(listing->folder, name) : NULL;

    listing->paths.failed |= !path;
    buffer_append(&listing->paths, &path, sizeof path);
}

static int by_name(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* NOLINTNEXTLINE(misc-no-recursion): the length of a path bounds the depth */
static void visit(const char *path, const struct folder_visitor *visitor)
{
    struct flowid_problem problem;
    struct os_file file;
    bool exists = os_describe_link(path, &file);

    if (exists && file.kind == OS_FOLDER) {
        if (!walk_folder(path, visitor, &problem))
            visitor->on_problem(visitor->context, problem.text, errno);
    } else if (ends_with(path, INDEX_SUFFIX) || is_unfinished_output(os_base_name(path))) {
        if (visitor->on_own_file)
            visitor->on_own_file(visitor->context, path);
    } else if (exists && (file.kind == OS_REGULAR || (os_describe(path, &file) && file.kind == OS_REGULAR))) {
        if (visitor->on_file)
            visitor->on_file(visitor->context, path, &file);
    } else {
        fail(&problem, "%s: not a regular file", path);
        visitor->on_problem(visitor->context, problem.text, 0);
    }
}

/* NOLINTNEXTLINE(misc-no-recursion) */
bool walk_folder(const char *folder, const struct folder_visitor *visitor, struct flowid_problem *problem)
{
    struct listing listing = {.folder = folder};
    int error = !os_list_folder(folder, take_name, &listing) ? errno : listing.paths.failed ? ENOMEM : 0;
    char **paths = (char **)listing.paths.data;
    size_t count = listing.paths.size / sizeof *paths;

    if (count)
        qsort(paths, count, sizeof *paths, by_name);
    for (size_t i = 0; i < count; i++) {
        if (!error)
            visit(paths[i], visitor);
        free(paths[i]);
    }
    buffer_release(&listing.paths);
    if (error)
        fail(problem, "%s: %s", folder, strerror(error));
    errno = error;
    return !error;
}
