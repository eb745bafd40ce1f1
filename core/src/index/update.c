/* Lists the captures, and shares out the building of their indexes among threads. */
#include "index/update.h"

#include "id/siphash.h"
#include "index/build.h"
#include "index/cataloguer.h"
#include "index/reader.h"
#include "io/folder.h"
#include "support/pool.h"
#include "support/table.h"

#include <errno.h>
#include <stdlib.h>

#define ABANDONED_AFTER (86400 * FLOWID_SECOND)

struct job {
    char *path;
    uint64_t size;
    struct cataloguer *cataloguer; /* NULL for a file that was named, which had better be a capture */
};

struct catalogued_folder {
    uint64_t name_hash;
    struct cataloguer *cataloguer;
};

struct updating {
    struct index_update *update;
    struct buffer jobs;
    struct table folders;
    atomic_size_t next_job;
    _Atomic uint64_t packets, position;
    uint64_t size;
    const char *indexes, *captures; /* the folder that is being tidied, and the one that it is for */
};

static void pass_note(void *context, enum flowid_note_level level, const char *text)
{
    struct index_update *update = ((struct updating *)context)->update;

    if (level == FLOWID_NOTE_ERROR)
        update->has_errors = true;
    note(&update->options.notes, level, "%s", text);
}

static void pass_progress(void *context, uint64_t packets, uint64_t bytes)
{
    struct updating *updating = context;
    const struct flowid_search_options *options = &updating->update->options;

    options->on_progress(options->notes.context,
                         &(struct flowid_search_progress){
                             atomic_fetch_add(&updating->packets, packets) + packets,
                             atomic_fetch_add(&updating->position, bytes) + bytes, updating->size, 0});
}

static void report(void *updating, const char *text, int error)
{
    if (error)
        note(&(struct flowid_notes){updating, pass_note}, FLOWID_NOTE_ERROR, "%s; skipped", text);
}

static void add_job(struct updating *updating, const char *path, uint64_t size, struct cataloguer *cataloguer)
{
    struct job job = {buffer_reserve(&updating->jobs, sizeof job) ? format_text("%s", path) : NULL, size,
                      cataloguer};

    updating->jobs.failed |= !job.path;
    buffer_append(&updating->jobs, &job, sizeof job);
    updating->size += size;
}

/* That of the folder in which the index, or other file of ours, lies. NULL if there is no memory. */
static struct cataloguer *cataloguer_beside(struct updating *updating, const char *index)
{
    size_t size = (size_t)(os_base_name(index) - index);
    struct catalogued_folder *folder =
        table_add(&updating->folders,
                  &(uint64_t){siphash13((const uint8_t[16]){0}, (const uint8_t *)index, size)}, NULL);
    char *name = folder && !folder->cataloguer ? format_text("%.*s.", (int)size, index) : NULL;

    if (name)
        folder->cataloguer = cataloguer_new(name, &updating->update->settings, updating->update->checks_all);
    free(name);
    updating->jobs.failed |= !folder || !folder->cataloguer;
    return folder ? folder->cataloguer : NULL;
}

static void add_entry(void *context, const char *path, const struct os_file *file)
{
    struct updating *updating = context;
    char *index = index_path(path, updating->update->options.index_folder);
    struct cataloguer *cataloguer = index ? cataloguer_beside(updating, index) : NULL;

    if (cataloguer && cataloguer_keep(cataloguer, file, index) && !updating->update->checks_all)
        updating->update->current++;
    else if (index || errno != ENOENT)
        add_job(updating, path, file->size, cataloguer);
    free(index);
}

static bool is_ours(const char *path)
{
    char magic[INDEX_MAGIC_SIZE];
    int fd = os_open(path, OS_READ);
    bool has_magic =
        fd >= 0 && os_read_at(fd, magic, sizeof magic, 0) == sizeof magic &&
        (memcmp(magic, INDEX_MAGIC, sizeof magic) == 0 || memcmp(magic, CATALOGUE_MAGIC, sizeof magic) == 0);

    if (fd >= 0)
        os_close(fd);
    return has_magic;
}

static bool is_orphan(const struct updating *updating, const char *path)
{
    const char *name = path + strlen(updating->indexes);
    char *capture =
        format_text("%s/%.*s", updating->captures, (int)(strlen(name) - strlen(INDEX_SUFFIX)), name);
    struct os_file file;
    bool is_gone = capture && !os_describe(capture, &file) && (errno == ENOENT || errno == ENOTDIR);

    free(capture);
    return is_gone;
}

static void tidy(void *context, const char *path)
{
    struct updating *updating = context;
    struct os_file file;

    /* So that a folder whose captures are all gone loses its catalogue too. */
    if (ends_with(path, INDEX_SUFFIX) && starts_with(span_of_text(os_base_name(path)), CATALOGUE_PREFIX)) {
        cataloguer_beside(updating, path);
        return;
    }
    if ((ends_with(path, INDEX_SUFFIX) && !is_orphan(updating, path)) || !os_describe_link(path, &file) ||
        file.kind != OS_REGULAR ||
        (!ends_with(path, INDEX_SUFFIX) && os_time_of_day() - ABANDONED_AFTER <= file.modified) ||
        !is_ours(path))
        return;
    if (os_remove(path))
        updating->update->removed++;
    else if (errno != ENOENT)
        note(&updating->update->options.notes, FLOWID_NOTE_WARNING, "cannot remove %s: %s", path,
             strerror(errno));
}

static bool add_input(struct updating *updating, const char *path, struct flowid_problem *problem)
{
    const char *folder = updating->update->options.index_folder;
    struct os_file file;

    if (is_standard_stream(path))
        return fail(problem, "standard input cannot be indexed: an index is of a file");
    if (!os_describe(path, &file))
        return fail(problem, "%s: %s", path, strerror(errno));
    if (file.kind == OS_REGULAR && !ends_with(path, INDEX_SUFFIX))
        add_job(updating, path, file.size, NULL);
    if (file.kind != OS_FOLDER)
        return file.kind == OS_REGULAR || fail(problem, "%s is neither a file nor a folder", path);
    updating->indexes = updating->captures = path;
    if (!walk_folder(path, &(struct folder_visitor){updating, add_entry, report, folder ? NULL : tidy, NULL},
                     problem))
        return false;
    char *mirror = folder ? mirrored_folder(path, folder) : NULL;
    updating->indexes = mirror;
    if (mirror)
        walk_folder(mirror, &(struct folder_visitor){updating, NULL, report, tidy, NULL}, problem);
    free(mirror);
    return true;
}

static bool is_up_to_date(const char *capture, const char *path, const struct index_settings *settings)
{
    struct index_reader reader;

    if (index_open(&reader, path) != INDEX_CURRENT)
        return false;
    bool is_current =
        index_judge(&reader, capture, settings, true) == INDEX_CURRENT && pages_are_whole(&reader.pages);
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

static void do_job(struct updating *updating, const struct job *job, size_t threads)
{
    struct index_update *update = updating->update;
    struct build_options options = {&update->settings, update->options.ports, threads,
                                    !job->cataloguer,  {updating, pass_note}, pass_progress};
    char *path = index_path(job->path, update->options.index_folder);

    if (!path) {
        note(&options.notes, FLOWID_NOTE_ERROR, "%s: %s", job->path, strerror(errno));
    } else if (is_up_to_date(job->path, path, &update->settings)) {
        update->current++;
        pass_progress(updating, 0, job->size);
    } else {
        if (update->options.index_folder)
            make_folders_for(path);
        uint64_t size = build_index(job->path, path, &options);
        update->built += size > 0;
        update->index_bytes += size;
        update->capture_bytes += size ? job->size : 0;
    }
    free(path);
}

/* A file each, which also serves compressed ones. The last few have cores to spare. */
static void work(void *context)
{
    struct updating *updating = context;
    size_t total = updating->jobs.size / sizeof(struct job), threads = updating->update->options.threads;

    for (size_t at; (at = updating->next_job++) < total;)
        do_job(updating, (const struct job *)updating->jobs.data + at, threads / (total - at));
}

static void update_catalogues(struct updating *updating)
{
    const struct flowid_search_options *options = &updating->update->options;
    struct flowid_problem problem;

    for (size_t i = 0; i < updating->jobs.size / sizeof(struct job); i++) {
        const struct job *job = (const struct job *)updating->jobs.data + i;
        char *index = job->cataloguer ? index_path(job->path, options->index_folder) : NULL;
        if (index)
            cataloguer_add(job->cataloguer, job->path, index);
        free(index);
    }
    for (size_t i = 0; i < updating->folders.count; i++)
        if (!cataloguer_finish(((struct catalogued_folder *)table_at(&updating->folders, i))->cataloguer,
                               &problem))
            note(&(struct flowid_notes){updating, pass_note}, FLOWID_NOTE_ERROR, "%s", problem.text);
}

bool update_indexes(struct index_update *update, struct flowid_problem *problem)
{
    struct updating updating = {.update = update};
    bool is_listed = true;

    table_init(&updating.folders, sizeof(uint64_t), sizeof(struct catalogued_folder));
    for (size_t i = 0; is_listed && i < update->options.path_count; i++)
        is_listed = add_input(&updating, update->options.paths[i], problem);
    is_listed = is_listed && (!updating.jobs.failed || fail_for_memory(problem));
    if (is_listed) {
        pool_run(min_size(update->options.threads, updating.jobs.size / sizeof(struct job)), work, &updating);
        update_catalogues(&updating);
    }
    for (size_t i = 0; i < updating.folders.count; i++)
        cataloguer_free(((struct catalogued_folder *)table_at(&updating.folders, i))->cataloguer);
    table_release(&updating.folders);
    for (size_t i = 0; i < updating.jobs.size / sizeof(struct job); i++)
        free(((struct job *)updating.jobs.data)[i].path);
    buffer_release(&updating.jobs);
    return is_listed;
}
