/* Follows a file through a sensor's rotation. */
#include "capture/rotation.h"

#include "io/compress.h"
#include "io/folder.h"
#include "support/strings.h"

#include <stdlib.h>

/* A quiet sensor keeps the end of its last record in a buffer for this long, or longer. */
#define LATELY (300 * FLOWID_SECOND)

char *find_compressed(const char *path)
{
    struct os_file file;

    for (size_t i = 0; compressed_ending(i); i++) {
        char *name = format_text("%s%s", path, compressed_ending(i));
        if (name && os_describe(name, &file) && file.kind == OS_REGULAR)
            return name;
        free(name);
    }
    return NULL;
}

struct moved_file {
    const struct file_head *head;
    const struct os_file *before;
    int64_t since;
    struct source_control *control;
    char *path;
};

static void consider(void *context, const char *path, const struct os_file *file)
{
    struct moved_file *moved = context;

    if (!moved->path && (os_is_same_file(file, moved->before) || file->changed >= moved->since) &&
        head_is_of(moved->head, path, moved->control))
        moved->path = format_text("%s", path);
}

char *find_moved(const char *folder, const struct file_head *head, const struct os_file *before,
                 int64_t since, struct source_control *control)
{
    struct moved_file moved = {head, before, since, control, NULL};

    walk_folder(folder, &(struct folder_visitor){.context = &moved, .on_file = consider},
                &(struct flowid_problem){""});
    return moved.path;
}

static bool has_changed(const char *path, const struct os_file *before)
{
    struct os_file now;
    return !os_describe(path, &now) || !os_is_unchanged(&now, before);
}

bool is_being_written(const char *path, const struct os_file *before)
{
    enum {
        LOOKS = 5,
        LOOK_INTERVAL_MS = 50,
    };
    int64_t age = os_time_of_day() - before->modified;
    enum os_answer has_writer = os_has_writer(path);

    if (has_writer == OS_YES || has_changed(path, before))
        return true;
    /* A writer may be on another machine, or open the file anew for each write. */
    for (int i = 0; i < LOOKS && age < FLOWID_SECOND * 2; i++) {
        os_sleep(LOOK_INTERVAL_MS);
        if (has_changed(path, before))
            return true;
    }
    return has_writer == OS_CANNOT_TELL && age < LATELY;
}

bool has_less_than_copy(const struct os_file *status, const char *packed, const struct os_file *packed_status)
{
    struct flowid_problem problem;
    uint8_t bytes[16 << 10];
    uint64_t size = 0;

    /* A sensor compresses a file after its last write, and reading the copy through is slow. */
    if (status->modified <= packed_status->modified && status->size >= packed_status->size)
        return false;
    struct source *source = source_open(packed, NULL, &problem);
    for (ptrdiff_t got;
         source && size <= status->size && (got = source->read(source, bytes, sizeof bytes, &problem)) > 0;)
        size += (uint64_t)got;
    if (source)
        source->close(source);
    return size > status->size;
}
