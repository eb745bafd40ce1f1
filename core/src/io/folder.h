/* Walks a folder and its subfolders. */
#ifndef FLOWID_IO_FOLDER_H
#define FLOWID_IO_FOLDER_H

#include "os/os.h"

#define INDEX_SUFFIX ".flowidx"

struct folder_visitor {
    void *context;
    /* Optional. `file` is of what a link leads to. */
    void (*on_file)(void *context, const char *path, const struct os_file *file);
    /* Optional. For what is not a regular file, where `error` is 0, and for what cannot be read. */
    void (*on_problem)(void *context, const char *text, int error);
    /* Optional. For indexes and unfinished output, which are nobody's input. */
    void (*on_own_file)(void *context, const char *path);
    /* Optional. For a name that was listed, and gone by the time it was looked at. `file` says nothing of it.
     */
    void (*on_lost_file)(void *context, const char *path, const struct os_file *file);
};

/* Goes by name. False, with errno set, if the folder itself cannot be listed. */
bool walk_folder(const char *folder, const struct folder_visitor *visitor, struct flowid_problem *problem);

#endif
