/* Loads the log that flowid.log_file names, and again when it or its settings change. */
#include "flowid/flowid.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <sys/stat.h>

struct flowid_log_index *log_index;

/* All that the index was loaded from, as one text. */
static char *loaded;

/* Changes with a file, or with any file of a folder. */
static guint stamp_of(const char *path, unsigned depth) /* NOLINT(misc-no-recursion): the depth is bounded */
{
    GStatBuf status;
    const char *name;

    if (g_stat(path, &status) != 0)
        return 0;
    guint stamp = ((guint)status.st_ino * 31 + (guint)status.st_size) * 0x9e3779b1 + (guint)status.st_mtime;
    GDir *folder = S_ISDIR(status.st_mode) && depth ? g_dir_open(path, 0, NULL) : NULL;
    while (folder && (name = g_dir_read_name(folder))) {
        char *inner = g_build_filename(path, name, NULL);
        stamp += stamp_of(inner, depth - 1);
        g_free(inner);
    }
    g_clear_pointer(&folder, g_dir_close);
    return stamp;
}

void log_unload(void)
{
    g_clear_pointer(&loaded, g_free);
    g_clear_pointer(&log_index, flowid_log_index_free);
}

char **log_mappings(void)
{
    char **mappings = g_strsplit_set(settings.log.map, ",;", -1), **kept = mappings;

    for (char **at = mappings; *at; at++) {
        if (*g_strstrip(*at))
            *kept++ = *at;
        else
            g_free(*at);
    }
    *kept = NULL;
    return mappings;
}

/* Wireshark would freeze on a pipe, and "-" is where its capture may come from. */
bool is_safe_to_read(const char *path, struct flowid_problem *problem)
{
    GStatBuf status = {0};
    int error = g_stat(path, &status) != 0 ? errno : 0;

    if (!error && (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) && strcmp(path, "-") != 0)
        return true;
    g_strlcpy(problem->text, error ? g_strerror(error) : "not a regular file or a folder",
              sizeof problem->text);
    return false;
}

static void report(const char *name, const char *path, const struct flowid_problem *problem)
{
    char *fault = g_utf8_make_valid(problem->text, -1);

    accept_preference(name, path, *fault ? fault : NULL,
                      log_index ? "The rest of the log is used." : "No log is used.");
    g_free(fault);
}

static void load(const struct log_settings *log)
{
    struct flowid_problem problem = {""}, names_problem = {""};
    char *names = *log->names && is_safe_to_read(log->names, &names_problem)
                      ? flowid_log_names_read(log->names, &names_problem)
                      : NULL;
    char **mappings = log_mappings();
    size_t count = g_strv_length(mappings);

    /* In the place of the list's end. */
    mappings[count] = names;
    if (*log->path && !names_problem.text[0] && is_safe_to_read(log->path, &problem))
        log_index = flowid_log_index_load_assuming(
            log->path,
            &(struct flowid_log_options){settings.seed, (const char *const *)mappings,
                                         count + (names != NULL), NULL},
            *log->zone ? log->zone : NULL, log->year, &problem);
    mappings[count] = NULL;
    g_strfreev(mappings);
    flowid_log_names_free(names);
    report("flowid.log_names", log->names, &names_problem);
    report("flowid.log_file", log->path, &problem);
}

static void advise(const char *path)
{
    uint16_t seed = settings.seed;
    enum flowid_log_timing timing =
        log_index && settings.log_window ? flowid_log_index_timing(log_index) : FLOWID_LOG_TIMED;
    char advice[128];

    if (log_index)
        flowid_log_index_seed(log_index, &seed);
    g_snprintf(advice, sizeof advice, "its IDs were made with seed %u, so set flowid.seed to %u", seed, seed);
    accept_preference("The log", path, seed != settings.seed ? advice : NULL,
                      "Until then its IDs match no packet.");
    accept_preference("flowid.log_window with", path,
                      timing == FLOWID_LOG_NEEDS_ZONE   ? "its times name no zone, so set flowid.log_zone"
                      : timing == FLOWID_LOG_NEEDS_YEAR ? "its times name no year, so set flowid.log_year"
                      : timing == FLOWID_LOG_NEEDS_DATE_ORDER
                          ? "its dates may have the day or the month first, so put date_order=dmy or "
                            "date_order=mdy in flowid.log_map"
                          : NULL,
                      "Such records mark every packet of their flow.");
}

void log_use(void)
{
    enum {
        FOLDER_DEPTH = 3
    };
    const struct log_settings *log = &settings.log;
    char *wanted =
        g_strdup_printf("%s\n%s\n%s\n%s\n%u %u %u %u", log->path, log->zone, log->map, log->names, log->year,
                        settings.seed, stamp_of(log->path, FOLDER_DEPTH), stamp_of(log->names, 0));

    if (g_strcmp0(wanted, loaded) != 0) {
        log_unload();
        load(log);
    }
    g_free(loaded);
    loaded = wanted;
    advise(log->path);
}
