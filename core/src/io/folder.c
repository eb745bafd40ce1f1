/* Lists folders. Links to folders are not followed, so there are no cycles. */
#include "io/folder.h"

#include "io/sink.h"
#include "support/strings.h"

#include <errno.h>
#include <stdlib.h>

enum {
    LISTING_ATTEMPTS = 20,
    SNAPSHOT_ATTEMPTS = 4,
};

struct entry {
    union {
        size_t name_at; /* while the names may still move */
        const char *name;
    };
    struct os_file status;
    int error;
};

struct listing {
    struct buffer names, entries;
    struct buffer own_names; /* of flowid's own files, which need no look */
};

static bool is_own(const char *name)
{
    return ends_with(name, INDEX_SUFFIX) || is_unfinished_output(name);
}

static void take_name(void *context, const char *name)
{
    struct listing *listing = context;

    if (!is_own(name))
        buffer_append(&listing->entries, &(struct entry){.name_at = listing->names.size},
                      sizeof(struct entry));
    buffer_append(is_own(name) ? &listing->own_names : &listing->names, name, strlen(name) + 1);
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const struct entry *)a)->name, ((const struct entry *)b)->name);
}

static bool has_kept_still(const char *folder, const struct os_file *before)
{
    struct os_file now;
    return !os_describe(folder, &now) || now.modified == before->modified;
}

/* A name that changes while a large folder is listed can be missed in both its forms. Returns an errno. */
static int list_names(const char *folder, struct listing *listing, struct os_file *before)
{
    for (int attempt = 0; attempt < LISTING_ATTEMPTS; attempt++) {
        listing->names.size = listing->entries.size = listing->own_names.size = 0;
        if (!os_describe(folder, before) || !os_list_folder(folder, take_name, listing))
            return errno;
        if (has_kept_still(folder, before))
            break;
    }
    return listing->names.failed || listing->entries.failed || listing->own_names.failed ? ENOMEM : 0;
}

/* The entries and what each is, at one moment if the folder allows. Returns an errno. */
static int take_snapshot(const char *folder, struct listing *listing)
{
    struct os_file before;

    for (int attempt = 1;; attempt++) {
        int error = list_names(folder, listing, &before);
        struct os_folder *open = error ? NULL : os_open_folder(folder);
        if (!open)
            return error ? error : errno;
        bool has_lost_one = false;
        for (size_t at = 0; at < listing->entries.size; at += sizeof(struct entry)) {
            struct entry *entry = (struct entry *)(listing->entries.data + at);
            entry->name = (const char *)listing->names.data + entry->name_at;
            entry->error = os_describe_entry(open, entry->name, &entry->status) ? 0 : errno;
            has_lost_one |= entry->error == ENOENT;
        }
        os_close_folder(open);
        if (attempt == SNAPSHOT_ATTEMPTS || (!has_lost_one && has_kept_still(folder, &before)))
            return 0;
    }
}

/* NOLINTNEXTLINE(misc-no-recursion): the length of a path bounds the depth */
static void visit(const char *path, struct entry *entry, const struct folder_visitor *visitor)
{
    struct flowid_problem problem;
    struct os_file *file = &entry->status;
    int error = entry->error;

    if (error == ENOENT) {
        if (visitor->on_lost_file)
            visitor->on_lost_file(visitor->context, path, &(struct os_file){.kind = OS_REGULAR});
        return;
    }
    if (!error && file->kind == OS_FOLDER) {
        if (walk_folder(path, visitor, &problem))
            return;
        error = errno;
    } else if (!error &&
               (file->kind == OS_REGULAR || (os_describe(path, file) && file->kind == OS_REGULAR))) {
        if (visitor->on_file)
            visitor->on_file(visitor->context, path, file);
        return;
    } else {
        fail(&problem, "%s: %s", path, error ? strerror(error) : "not a regular file");
    }
    if (visitor->on_problem)
        visitor->on_problem(visitor->context, problem.text, error);
}

static const char *path_in(struct buffer *path, size_t folder_size, const char *name)
{
    path->size = folder_size;
    buffer_append(path, name, strlen(name) + 1);
    return path->failed ? NULL : (const char *)path->data;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
bool walk_folder(const char *folder, const struct folder_visitor *visitor, struct flowid_problem *problem)
{
    struct listing listing = {0};
    struct buffer path = {0};
    int error = take_snapshot(folder, &listing);
    struct entry *entries = (struct entry *)listing.entries.data;
    size_t count = error ? 0 : listing.entries.size / sizeof *entries;

    buffer_append(&path, folder, strlen(folder));
    buffer_append(&path, "/", *folder && !ends_with(folder, "/"));
    size_t folder_size = path.size;
    for (size_t at = 0; !error && visitor->on_own_file && at < listing.own_names.size;
         at += path.size - folder_size) {
        if (!path_in(&path, folder_size, (const char *)listing.own_names.data + at))
            break;
        visitor->on_own_file(visitor->context, (const char *)path.data);
    }
    buffer_release(&listing.own_names);
    if (count)
        qsort(entries, count, sizeof *entries, by_name);
    for (size_t i = 0; i < count && path_in(&path, folder_size, entries[i].name); i++)
        visit((const char *)path.data, &entries[i], visitor);
    error = path.failed ? ENOMEM : error;
    buffer_release(&listing.names);
    buffer_release(&listing.entries);
    buffer_release(&path);
    if (error)
        fail(problem, "%s: %s", folder, strerror(error));
    errno = error;
    return !error;
}
