/* Opens logs and folders of them, and counts and reports their records. */
#include "log/walk.h"

#include "io/source.h"
#include "log/join.h"
#include "log/log_files.h"
#include "log/record/readings.h"

#include <inttypes.h>

enum {
    FAULTS_TO_SHOW = 10
};

#define WARN(settings, ...) note(&(settings)->notes, FLOWID_NOTE_WARNING, __VA_ARGS__)

void log_settings_release(struct log_settings *settings)
{
    flowid_log_links_free(settings->links);
    buffer_release(&settings->mappings);
    buffer_release(&settings->joins);
}

static struct flowid_log_options options_of(const struct log_settings *settings)
{
    return (struct flowid_log_options){settings->seed, (const char *const *)settings->mappings.data,
                                       settings->mappings.size / sizeof(char *), settings->default_proto};
}

static const char *join_at(const struct log_settings *settings, size_t index)
{
    return index < settings->joins.size / sizeof(char *) ? ((const char *const *)settings->joins.data)[index]
                                                         : NULL;
}

static bool opens_as_log(const struct log_settings *settings, const char *path)
{
    struct flowid_log_options options = options_of(settings);
    struct flowid_log *log = flowid_log_open(path, &options, &(struct flowid_problem){""});
    bool has_opened = log;

    flowid_log_close(log);
    return has_opened;
}

bool log_is_output(const struct log_settings *settings, const char *log, const char *output)
{
    struct buffer files = {0};
    struct flowid_problem problem;
    struct os_file a, b;
    bool is_found = false;

    /* What cannot be listed is reported when it is read. */
    for (size_t i = 0; log ? !i : join_at(settings, i) != NULL; i++)
        list_log_files(log ? log : join_at(settings, i), &files, &problem);
    for (size_t i = 0; i < log_file_count(&files) && !is_found && describe_path(output, OS_STDOUT, &b); i++) {
        const struct log_file *file = log_file_at(&files, i);
        /* A folder may also hold the capture that an earlier run wrote. */
        is_found = describe_path(file->path, OS_STDIN, &a) && os_is_same_file(&a, &b) &&
                   (!file->is_in_folder || opens_as_log(settings, file->path));
    }
    release_log_files(&files);
    return is_found;
}

/* Those of the joins, and of `folder` unless that is NULL. */
static struct flowid_log_links *new_links(const struct log_settings *settings, const char *folder,
                                          struct flowid_problem *problem)
{
    struct flowid_log_options options = options_of(settings);
    struct flowid_log_links *links = flowid_log_links_new(&options);
    bool is_sound = links || fail_for_memory(problem);

    for (size_t i = 0; is_sound && join_at(settings, i); i++)
        is_sound = flowid_log_links_add(links, join_at(settings, i), problem);
    if (is_sound && (!folder || flowid_log_links_add(links, folder, problem)))
        return links;
    flowid_log_links_free(links);
    return NULL;
}

/* Of `text` or, if that is NULL, of the file. With NULL `links` it is joined as the settings say. */
static bool start(struct log_walk *walk, struct log_settings *settings, const char *path, const char *text,
                  struct flowid_log_links *links, struct flowid_problem *problem)
{
    struct flowid_log_options options = options_of(settings);

    if (!links && settings->joins.size && !settings->links &&
        !(settings->links = new_links(settings, NULL, problem)))
        return false;
    *walk = (struct log_walk){settings, .name = source_name(path), .is_in_folder = links,
                              .takes_partial = text || settings->takes_partial};
    links = links ? links : settings->links;
    walk->log = log_open_joined(path, text, &options, links, walk->takes_partial, problem);
    if (walk->log)
        flowid_log_assume(walk->log, settings->zone, settings->year);
    return walk->log;
}

bool log_walk_start(struct log_walk *walk, struct log_settings *settings, const char *path, const char *text,
                    struct flowid_problem *problem)
{
    return start(walk, settings, path, text, NULL, problem);
}

static void finish(struct log_walk *walk, const struct flowid_problem *problem)
{
    walk->has_failed = problem->text[0] && (walk->flows || !walk->is_in_folder);
    walk->settings->has_errors |= walk->has_failed;
    if (walk->unreadable > FAULTS_TO_SHOW)
        WARN(walk->settings, "and %" PRIu64 " more that cannot be read", walk->unreadable - FAULTS_TO_SHOW);
    if (walk->partial)
        WARN(walk->settings,
             "%s: %" PRIu64
             " record%s only part of a tuple, and %s left out; --partial takes such records too",
             walk->name, walk->partial, walk->partial == 1 ? " has" : "s have",
             walk->partial == 1 ? "was" : "were");
    if (walk->has_failed)
        note(&walk->settings->notes, FLOWID_NOTE_ERROR, "%s", problem->text);
    walk->has_seed = flowid_log_seed(walk->log, &walk->seed);
    fail(&walk->first_sight, "%s", flowid_log_first_sight(walk->log));
    flowid_log_close(walk->log);
    walk->log = NULL;
}

static bool is_taken(const struct log_walk *walk, const struct flowid_log_record *record)
{
    const struct flowid_tuple *candidates;
    return record->kind == FLOWID_LOG_FLOW ||
           (walk->takes_candidates &&
            (flowid_log_candidates(walk->log, &candidates) || log_expression(walk->log) ||
             (walk->takes_partial && log_is_partial(walk->log))));
}

const struct flowid_log_record *log_walk_next(struct log_walk *walk)
{
    struct flowid_problem problem;
    const struct flowid_log_record *record = flowid_log_next(walk->log, &problem);

    if (!record) {
        finish(walk, &problem);
        return NULL;
    }
    walk->partial += walk->takes_candidates && !is_taken(walk, record) && log_is_partial(walk->log);
    if (is_taken(walk, record))
        walk->flows++;
    else if (record->kind == FLOWID_LOG_NO_FLOW)
        walk->others++;
    else if (record->kind == FLOWID_LOG_UNREADABLE && ++walk->unreadable <= FAULTS_TO_SHOW)
        WARN(walk->settings, "%s", record->fault);
    if (!walk->takes_candidates && !walk->has_told_caveat && flowid_log_caveat(walk->log)) {
        note(&walk->settings->notes, FLOWID_NOTE_INFO, "%s: line %" PRIu64 ": %s", walk->name, record->line,
             flowid_log_caveat(walk->log));
        walk->has_told_caveat = true;
    }
    return record;
}

void hint_at_seed(const struct log_walk *walk)
{
    if (walk->has_seed && walk->seed != walk->settings->seed)
        WARN(walk->settings, "the IDs in %s were made with seed %u, not %u: give --seed %u to make the same",
             walk->name, walk->seed, walk->settings->seed, walk->seed);
}

/* Adds how many were handed over to `taken`. */
static bool visit_all(struct log_walk *walk, const struct log_visitor *visitor, uint64_t *taken,
                      struct flowid_problem *problem)
{
    walk->takes_candidates = visitor->takes_candidates;
    for (const struct flowid_log_record *record; (record = log_walk_next(walk));) {
        if (!is_taken(walk, record) || (walk->settings->alerts_only && !record->is_alert))
            continue;
        ++*taken;
        if (!visitor->on_record(visitor->context, walk, record, problem)) {
            flowid_log_close(walk->log);
            return false;
        }
    }
    visitor->on_end(visitor->context, walk);
    return true;
}

static bool walk_one(struct log_settings *settings, const char *path, const char *text,
                     const struct log_visitor *visitor, struct flowid_problem *problem)
{
    struct log_walk walk;
    uint64_t taken = 0;

    if (!start(&walk, settings, path, text, NULL, problem))
        return false;
    bool is_list = flowid_log_is_id_list(walk.log);
    if (!visit_all(&walk, visitor, &taken, problem))
        return false;
    const char *sight = walk.flows ? "" : walk.first_sight.text;
    /* A monitor's log may well end mid-record, but every line of a list was meant. */
    if (walk.unreadable && (is_list || !walk.flows))
        return fail(problem, "%s: %" PRIu64 " line%s cannot be read%s%s", walk.name, walk.unreadable,
                    plural(walk.unreadable), *sight ? "; " : "", sight);
    if (!taken && !walk.has_failed)
        WARN(settings, "%s has no %s%s%s", walk.name, settings->alerts_only ? "alerts" : "flows",
             *sight ? "; " : "", sight);
    return true;
}

static bool walk_many(struct log_settings *settings, const char *folder, const struct buffer *files,
                      const struct log_visitor *visitor, struct flowid_problem *problem)
{
    struct flowid_log_links *links = new_links(settings, folder, problem);
    struct flowid_problem refusal, first_refusal = {""};
    uint64_t taken = 0, refused = 0;
    struct log_walk walk;
    bool is_sound = links;

    for (size_t i = 0; is_sound && i < log_file_count(files); i++) {
        if (start(&walk, settings, log_file_at(files, i)->path, NULL, links, &refusal))
            is_sound = visit_all(&walk, visitor, &taken, problem);
        else if (!refused++)
            first_refusal = refusal;
    }
    flowid_log_links_free(links);
    if (!is_sound)
        return false;
    if (refused == log_file_count(files))
        return fail(problem, "%s has no log that flowid can read%s%s", folder, refused ? "; " : "",
                    first_refusal.text);
    if (refused)
        note(&settings->notes, FLOWID_NOTE_INFO, "%" PRIu64 " file%s of %s passed over; %s", refused,
             plural(refused), folder, first_refusal.text);
    if (!taken)
        WARN(settings, "%s has no %s", folder, settings->alerts_only ? "alerts" : "flows");
    return true;
}

bool walk_logs(struct log_settings *settings, const char *path, const struct log_visitor *visitor,
               struct flowid_problem *problem)
{
    struct buffer files = {0};
    bool is_read = list_log_files(path, &files, problem);

    if (is_read && log_file_count(&files) == 1 && !log_file_at(&files, 0)->is_in_folder)
        is_read = walk_one(settings, path, NULL, visitor, problem);
    else if (is_read)
        is_read = walk_many(settings, path, &files, visitor, problem);
    release_log_files(&files);
    return is_read;
}

bool walk_text(struct log_settings *settings, const char *text, const struct log_visitor *visitor,
               struct flowid_problem *problem)
{
    return walk_one(settings, "the line", text, visitor, problem);
}
