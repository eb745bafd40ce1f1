/* flowid index: builds the indexes that are missing or out of date, and removes those of captures that are
 * gone. */
#include "pipeline/indexing.h"
#include "pipeline/input.h"

#include "index/reader.h"
#include "io/folder.h"
#include "pipeline/crew.h"

#include <errno.h>

#define ABANDONED_AFTER (86400 * FLOWID_SECOND)

static struct index_settings settings;
static const char *folder;

static const struct cli_option options[] = {
    {"index-dir", 0, "DIR", parse_text, &folder, "keep the indexes here, not beside the captures"},
    {"hash", 0, NULL, parse_flag, &settings.has_hashes, "index the flow hashes too, for extract --hash"},
    {0},
};

static const struct usage usage = {
    "index",
    "Usage: flowid index [OPTION]... INPUT...\n"
    "Index captures, so that flowid extract reads only the parts that hold a flow. Only what is out of date\n"
    "is built, and in a folder the indexes of captures that are gone are removed.\n",
    "An INPUT is a capture or a folder of them. An index is NAME.flowidx, and can be deleted at any time.\n"
    "FLOWID_INDEX_DIR in the environment stands for --index-dir.\n"
    "\n"
    "Examples:\n"
    "  flowid index /var/pcap\n"
    "  flowid index --index-dir ~/indexes --hash /mnt/archive\n",
    {options, decoding_options, id_options},
};

struct job {
    char *path;
    bool is_named; /* so that it had better be a capture */
};

static struct buffer jobs;
static atomic_size_t next_job, built, current, removed;
static _Atomic uint64_t capture_bytes, index_bytes;
static atomic_bool had_errors;

static void report(void *context, const char *text, int error)
{
    (void)context;
    had_errors = had_errors || error;
    if (error)
        warn("%s; skipped", text);
}

static void add_job(const char *path, bool is_named, uint64_t size)
{
    struct job job = {allocated(format_text("%s", path)), is_named};

    memcpy(allocated(buffer_extend(&jobs, sizeof job)), &job, sizeof job);
    indexing_progress.size += size;
}

static void add_entry(void *context, const char *path, const struct os_file *file)
{
    (void)context;
    add_job(path, false, file->size);
}

static bool starts_as_index(const char *path)
{
    char magic[INDEX_MAGIC_SIZE];
    int fd = os_open(path, OS_READ);
    bool is_index = fd >= 0 && os_read_at(fd, magic, sizeof magic, 0) == sizeof magic &&
                    memcmp(magic, INDEX_MAGIC, sizeof magic) == 0;

    if (fd >= 0)
        os_close(fd);
    return is_index;
}

/* A folder of indexes, and the folder of captures that it is for. */
struct pairing {
    const char *indexes, *captures;
};

static bool is_orphan(const struct pairing *pairing, const char *path)
{
    const char *name = path + strlen(pairing->indexes);
    char *capture = allocated(
        format_text("%s/%.*s", pairing->captures, (int)(strlen(name) - strlen(INDEX_SUFFIX)), name));
    struct os_file file;
    bool is_gone = !os_describe(capture, &file) && (errno == ENOENT || errno == ENOTDIR);

    free(capture);
    return is_gone;
}

static void tidy(void *pairing, const char *path)
{
    struct os_file file;

    if (!os_describe_link(path, &file) || file.kind != OS_REGULAR)
        return;
    bool is_spare = ends_with(path, INDEX_SUFFIX) ? is_orphan(pairing, path)
                                                  : os_time_of_day() - ABANDONED_AFTER > file.modified;
    if (!is_spare || !starts_as_index(path))
        return;
    if (os_remove(path))
        removed++;
    else if (errno != ENOENT)
        warn("cannot remove %s: %s", path, strerror(errno));
}

static void pass_over(void *context, const char *path, const struct os_file *file)
{
    (void)context;
    (void)path;
    (void)file;
}

static void add_input(const char *path)
{
    struct pairing pairing = {path, path};
    struct flowid_problem problem;
    struct os_file file;

    if (is_standard_stream(path))
        die("standard input cannot be indexed: an index is of a file");
    if (!os_describe(path, &file))
        die("%s: %s", path, strerror(errno));
    if (file.kind != OS_FOLDER && file.kind != OS_REGULAR)
        die("%s is neither a file nor a folder", path);
    if (file.kind == OS_REGULAR) {
        if (!ends_with(path, INDEX_SUFFIX))
            add_job(path, true, file.size);
        return;
    }
    if (!walk_folder(path, &(struct folder_visitor){&pairing, add_entry, report, folder ? NULL : tidy},
                     &problem))
        die("%s", problem.text);
    char *mirror = folder ? mirrored_folder(path, folder) : NULL;
    pairing.indexes = mirror;
    if (mirror)
        walk_folder(mirror, &(struct folder_visitor){&pairing, pass_over, report, tidy}, &problem);
    free(mirror);
}

static bool is_up_to_date(const char *capture, const char *path)
{
    struct index_reader reader;

    if (index_open(&reader, path) != INDEX_CURRENT)
        return false;
    bool is_current =
        index_judge(&reader, capture, &settings, true) == INDEX_CURRENT && index_is_whole(&reader);
    if (is_current)
        indexing_progress.done += reader.summary.capture_size;
    index_close(&reader);
    return is_current;
}

static void make_folders_for(char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        os_make_folder(path);
        *slash = '/';
    }
}

static void do_job(const struct job *job, size_t threads)
{
    char *path = index_path(job->path, folder);

    if (!path) {
        warn("%s: %s", job->path, strerror(errno));
        had_errors = true;
    } else if (is_up_to_date(job->path, path)) {
        current++;
    } else {
        if (folder)
            make_folders_for(path);
        struct indexing_result result = build_index(job->path, path, &settings, job->is_named, threads);
        had_errors = had_errors || result.has_error;
        built += result.index_size > 0;
        index_bytes += result.index_size;
        capture_bytes += result.index_size ? result.capture_size : 0;
    }
    free(path);
}

/* A file each, which also serves compressed ones. The last few have cores to spare. */
static void work(void *context, size_t number, size_t count)
{
    size_t total = jobs.size / sizeof(struct job);

    (void)context;
    (void)number;
    for (size_t at; (at = next_job++) < total;)
        do_job((const struct job *)jobs.data + at, usable_cores() / min_size(count, total - at));
}

int run_index(int argc, char **argv)
{
    struct strings paths = parse_options(&usage, argc, argv);

    if (!paths.count)
        die_of_usage(&usage, "there is no input: name a capture or a folder");
    folder = index_folder(folder);
    settings.seed = id_settings.seed;
    settings.hash_key = id_settings.hash_key;
    settings.ports_digest = flowid_ports_digest(tunnel_ports);
    for (size_t i = 0; i < paths.count; i++)
        add_input(paths.list[i]);
    run_crew(min_size(usable_cores(), jobs.size / sizeof(struct job)), work, NULL);
    show_passing_line(NULL);

    inform("%zu index%s built, %zu up to date, %zu removed", built, built == 1 ? "" : "es", current, removed);
    if (capture_bytes >= 1000000)
        inform("%.1f MB of captures took %.1f MB of index", (double)capture_bytes / 1e6,
               (double)index_bytes / 1e6);
    for (size_t i = 0; i < jobs.size / sizeof(struct job); i++)
        free(((struct job *)jobs.data)[i].path);
    buffer_release(&jobs);
    return had_errors ? STATUS_ERROR : STATUS_DONE;
}
