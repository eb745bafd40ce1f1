/* Every call that differs between systems. Paths are UTF-8, and a failure sets errno as POSIX would. */
#ifndef FLOWID_OS_OS_H
#define FLOWID_OS_OS_H

#include <flowid/base.h>

#include <stdio.h>

/* ---- Files ---- */

enum {
    OS_STDIN,
    OS_STDOUT,
    OS_STDERR,
};

enum os_file_kind {
    OS_REGULAR,
    OS_FOLDER,
    OS_DISK,
    OS_OTHER, /* a pipe, a terminal, a link that was not followed */
};

struct os_file {
    enum os_file_kind kind;
    unsigned permissions;
    uint64_t size;
    int64_t modified;
    int64_t changed;         /* in any way, as by a new name; no program can set it back */
    uint64_t device, number; /* together they tell files apart */
};

bool os_describe(const char *path, struct os_file *file);
bool os_describe_link(const char *path, struct os_file *file); /* without following it */
bool os_describe_open(int fd, struct os_file *file);

static inline bool os_is_same_file(const struct os_file *a, const struct os_file *b)
{
    return a->kind == OS_REGULAR && b->kind == OS_REGULAR && a->device == b->device && a->number == b->number;
}

static inline bool os_is_unchanged(const struct os_file *a, const struct os_file *b)
{
    return os_is_same_file(a, b) && a->size == b->size && a->modified == b->modified;
}

/* For describing many entries of one folder, as os_describe_link() would. NULL on failure. */
struct os_folder *os_open_folder(const char *path);
bool os_describe_entry(struct os_folder *folder, const char *name, struct os_file *file);
void os_close_folder(struct os_folder *folder);

enum os_answer {
    OS_NO,
    OS_YES,
    OS_CANNOT_TELL,
};

/* Whether a process on this machine has the file open for writing. */
enum os_answer os_has_writer(const char *path);

enum os_access {
    OS_READ,
    OS_WRITE,         /* to what exists */
    OS_CREATE,        /* what does not */
    OS_APPEND,        /* to what exists */
    OS_APPEND_SECRET, /* creating it for its owner alone */
};

/* These give a descriptor, or -1. */
int os_open(const char *path, enum os_access access);
int os_duplicate(int fd);

/* False if what was written could not be stored. */
bool os_close(int fd);

/* These give how many bytes there were, or -1. Only os_read_at() may share a descriptor among threads. */
ptrdiff_t os_read(int fd, void *bytes, size_t size);
ptrdiff_t os_read_at(int fd, void *bytes, size_t size, uint64_t offset);

/* Writes all of it, waiting if it must. */
bool os_write(int fd, const void *bytes, size_t size);

/* Whether a read would not wait, after up to `milliseconds`. */
bool os_await_input(int fd, int milliseconds);

bool os_is_terminal(int fd);
bool os_set_permissions(int fd, unsigned permissions);

/* The file that gives ports their names. */
int os_open_services(void);

/* A file in `folder` that vanishes unless it is given a name. -1 where the system has no such thing. */
int os_open_unnamed(const char *folder);
bool os_give_name(int fd, const char *path);

/* A private file to write and then read, among the system's temporary ones. It vanishes when it is closed. */
int os_open_scratch(void);

/* Without `may_replace`, fails with EEXIST if `to` is taken. */
bool os_rename(const char *from, const char *to, bool may_replace);
bool os_remove(const char *path);
bool os_make_folder(const char *path);

/* Absolute, with no links in it. Free it. NULL on failure. */
char *os_real_path(const char *path);

/* Where the last part of a path starts. */
const char *os_base_name(const char *path);

/* Gives each name but "." and "..", in any order. */
bool os_list_folder(const char *path, void (*take)(void *context, const char *name), void *context);

/* ---- The process ---- */

/* Call first. Makes the arguments UTF-8 and the standard streams binary, and a broken pipe or a file past
 * its size limit an error of the write. */
void os_start_program(int *argc, char ***argv);

#define OS_GRACE (3 * FLOWID_SECOND)

/* Calls `handler`, maybe as a signal handler, on Ctrl-C, a request to end, or the loss of the terminal.
 * The same again ends the program at once, unless it comes within OS_GRACE: `timeout` signals twice. */
void os_on_interrupt(void (*handler)(void));

/* Gives a path to each file that the process has open only for reading, once for each time that it has. None
 * where the system does not tell. */
void os_list_files_being_read(void (*take)(void *context, const char *path), void *context);

unsigned long os_process_id(void);
size_t os_open_file_limit(void);
void os_raise_open_file_limit(void);

/* ---- The machine ---- */

int64_t os_steady_now(void);
int64_t os_time_of_day(void); /* from the Unix epoch */
void os_sleep(int milliseconds);

/* Up to 256 bytes. */
bool os_random(void *bytes, size_t size);

/* How many this process may use. */
size_t os_core_count(void);

/* For a table that is read at random. NULL if there is no memory. */
void *os_allocate_table(size_t size);
void os_free_table(void *memory);

/* ---- Threads ---- */

/* NULL on failure. */
struct os_thread *os_thread_start(void (*run)(void *argument), void *argument);
void os_thread_join(struct os_thread *thread);

/* Keeps other threads from a stream, so that several writes stay together. */
void os_lock_stream(FILE *stream);
void os_unlock_stream(FILE *stream);

/* A lock with a condition. NULL if there is no memory. */
struct os_monitor *os_monitor_new(void);
void os_monitor_free(struct os_monitor *monitor);
void os_enter(struct os_monitor *monitor);
void os_leave(struct os_monitor *monitor);
void os_wait(struct os_monitor *monitor);
void os_wake_all(struct os_monitor *monitor);

#endif
