/* Opens a command's logs and reports on their records. */
#include "pipeline/log_reading.h"

#include "io/source.h"
#include "log/log_files.h"
#include "support/times.h"

enum {
    FAULTS_TO_SHOW = 10
};

static struct strings mappings, joined_paths;
static const char *default_proto, *zone;
static uint32_t year;

static const char *parse_proto(const char *text, void *target)
{
    uint8_t proto;
    return flowid_proto_parse(text, &proto) ? flowid_error_text(FLOWID_ERROR_PROTOCOL)
                                            : parse_text(text, target);
}

const struct cli_option log_options[] = {
    {"map", 0, "ROLE=COLUMN", parse_repeated, &mappings,
     "say which column of the log has what; repeat for more"},
    {"proto", 0, "PROTO", parse_proto, &default_proto, "the protocol of records that name none"},
    {"join", 0, "LOG", parse_repeated, &joined_paths,
     "where to look up records that have only a uid or flow_id"},
    {0},
};

static const char *parse_log_zone(const char *text, void *target)
{
    int64_t offset;
    return parse_zone(span_of_text(text), &offset) ? parse_text(text, target)
                                                   : "it takes UTC, or an offset such as +02:00";
}

static const char *parse_year(const char *text, void *target)
{
    return parse_count(text, target) || year < 1970 || year > 2200 ? "it takes a year from 1970 to 2200"
                                                                   : NULL;
}

const struct cli_option log_time_options[] = {
    {"zone", 0, "ZONE", parse_log_zone, &zone, "the zone of a log's times that name none: UTC, +02:00"},
    {"year", 0, "YEAR", parse_year, &year, "the year of a log's times that name none"},
    {0},
};

static struct flowid_log_options reading_options(void)
{
    return (struct flowid_log_options){id_settings.seed, mappings.list, mappings.count, default_proto};
}

static bool is_output(const char *path, const char *output)
{
    struct os_file a, b;
    return describe_path(path, OS_STDIN, &a) && describe_path(output, OS_STDOUT, &b) &&
           os_is_same_file(&a, &b);
}

static bool opens_as_log(const char *path)
{
    struct flowid_log_options options = reading_options();
    struct flowid_problem problem;
    struct flowid_log *log = flowid_log_open(path, &options, &problem);
    bool has_opened = log;

    flowid_log_close(log);
    return has_opened;
}

bool log_is_output(const char *log, const char *output)
{
    struct buffer files = {0};
    struct flowid_problem problem;
    bool is_found = false;

    /* What cannot be listed is reported when it is read. */
    list_log_files(log, &files, &problem);
    for (size_t i = 0; i < log_file_count(&files) && !is_found; i++) {
        const struct log_file *file = log_file_at(&files, i);
        /* A folder may also hold the capture that an earlier run wrote. */
        is_found = is_output(file->path, output) && (!file->is_in_folder || opens_as_log(file->path));
    }
    release_log_files(&files);
    return is_found;
}

bool joined_log_is(const char *output)
{
    for (size_t i = 0; i < joined_paths.count; i++)
        if (log_is_output(joined_paths.list[i], output))
            return true;
    return false;
}

/* Those of --join, and of `folder` unless that is NULL. */
static struct flowid_log_links *new_links(const char *folder)
{
    struct flowid_log_options options = reading_options();
    struct flowid_log_links *links = allocated(flowid_log_links_new(&options));
    struct flowid_problem problem;

    for (size_t i = 0; i < joined_paths.count; i++)
        if (!flowid_log_links_add(links, joined_paths.list[i], &problem))
            die("%s", problem.text);
    if (folder && !flowid_log_links_add(links, folder, &problem))
        die("%s", problem.text);
    return links;
}

/* Those of --join alone, or NULL. */
static struct flowid_log_links *given_links(void)
{
    static struct flowid_log_links *links;

    if (joined_paths.count && !links)
        links = new_links(NULL);
    return links;
}

static struct log_reading try_log(const char *path, struct flowid_log_links *links,
                                  struct flowid_problem *problem)
{
    struct flowid_log_options options = reading_options();
    struct flowid_log *log = flowid_log_open_joined(path, &options, links, problem);

    if (log)
        flowid_log_assume(log, zone, year);
    return (struct log_reading){.log = log, .path = source_name(path)};
}

struct log_reading open_log(const char *path)
{
    struct flowid_problem problem;
    struct log_reading reading = try_log(path, given_links(), &problem);

    if (!reading.log)
        die("%s", problem.text);
    return reading;
}

static void finish(struct log_reading *reading, const struct flowid_problem *problem)
{
    reading->has_failed = problem->text[0] && (reading->flows || !reading->is_in_folder);
    if (reading->unreadable > FAULTS_TO_SHOW)
        warn("and %" PRIu64 " more that cannot be read", reading->unreadable - FAULTS_TO_SHOW);
    if (reading->has_failed)
        warn("%s", problem->text);
    reading->has_seed = flowid_log_seed(reading->log, &reading->seed);
    fail(&reading->first_sight, "%s", flowid_log_first_sight(reading->log));
    flowid_log_close(reading->log);
    reading->log = NULL;
}

static bool is_taken(const struct log_reading *reading, const struct flowid_log_record *record)
{
    const struct flowid_tuple *candidates;
    return record->kind == FLOWID_LOG_FLOW ||
           (reading->takes_candidates && flowid_log_candidates(reading->log, &candidates));
}

const struct flowid_log_record *next_log_record(struct log_reading *reading)
{
    struct flowid_problem problem;
    const struct flowid_log_record *record = flowid_log_next(reading->log, &problem);

    if (!record) {
        finish(reading, &problem);
        return NULL;
    }
    if (is_taken(reading, record))
        reading->flows++;
    else if (record->kind == FLOWID_LOG_NO_FLOW)
        reading->others++;
    else if (record->kind == FLOWID_LOG_UNREADABLE && ++reading->unreadable <= FAULTS_TO_SHOW)
        warn("%s", record->fault);
    if (!reading->takes_candidates && !reading->has_told_caveat && flowid_log_caveat(reading->log)) {
        inform("%s: line %" PRIu64 ": %s", reading->path, record->line, flowid_log_caveat(reading->log));
        reading->has_told_caveat = true;
    }
    return record;
}

void hint_at_seed(const struct log_reading *reading)
{
    if (reading->has_seed && reading->seed != id_settings.seed)
        warn("the IDs in %s were made with seed %u, not %u: give --seed %u to make the same", reading->path,
             reading->seed, id_settings.seed, reading->seed);
}

/* Returns how many were taken. */
static uint64_t take_all(struct log_reading *reading, const struct log_taker *taker)
{
    const struct flowid_log_record *record;
    uint64_t taken = 0;

    reading->takes_candidates = taker->takes_candidates;
    while ((record = next_log_record(reading))) {
        if (is_taken(reading, record) && (!taker->alerts_only || record->is_alert)) {
            taker->take(reading, record);
            taken++;
        }
    }
    taker->finish(reading);
    return taken;
}

static bool read_file(struct log_reading reading, const struct log_taker *taker)
{
    const char *path = reading.path;
    bool is_list = flowid_log_is_id_list(reading.log);
    uint64_t taken = take_all(&reading, taker);
    const char *sight = reading.flows ? "" : reading.first_sight.text;

    /* A monitor's log may well end mid-record, but every line of a list was meant. */
    if (reading.unreadable && (is_list || !reading.flows))
        die("%s: %" PRIu64 " line%s cannot be read%s%s", path, reading.unreadable, plural(reading.unreadable),
            *sight ? "; " : "", sight);
    if (!taken && !reading.has_failed)
        warn("%s has no %s%s%s", path, taker->alerts_only ? "alerts" : "flows", *sight ? "; " : "", sight);
    return !reading.has_failed;
}

static bool read_folder(const char *path, const struct buffer *files, const struct log_taker *taker)
{
    struct flowid_log_links *links = new_links(path);
    struct flowid_problem problem, first_refusal = {""};
    uint64_t taken = 0, refused = 0;
    bool is_whole = true;

    for (size_t i = 0; i < log_file_count(files); i++) {
        struct log_reading reading = try_log(log_file_at(files, i)->path, links, &problem);
        reading.is_in_folder = true;
        if (reading.log)
            taken += take_all(&reading, taker);
        else if (!refused++)
            first_refusal = problem;
        is_whole &= !reading.has_failed;
    }
    flowid_log_links_free(links);
    if (refused == log_file_count(files))
        die("%s has no log that flowid can read%s%s", path, refused ? "; " : "", first_refusal.text);
    if (refused)
        inform("%" PRIu64 " file%s of %s passed over; %s", refused, plural(refused), path,
               first_refusal.text);
    if (!taken)
        warn("%s has no %s", path, taker->alerts_only ? "alerts" : "flows");
    return is_whole;
}

void read_pasted_flows(const char *text, const struct log_taker *taker)
{
    struct flowid_log_options options = reading_options();
    struct flowid_problem problem;
    struct flowid_log *log = flowid_log_open_text_joined(text, &options, given_links(), &problem);

    if (!log)
        die("%s", problem.text);
    flowid_log_assume(log, zone, year);
    read_file((struct log_reading){.log = log, .path = "the line"}, taker);
}

bool read_logged_flows(const char *path, const struct log_taker *taker)
{
    struct buffer files = {0};
    struct flowid_problem problem;

    if (!list_log_files(path, &files, &problem))
        die("%s", problem.text);
    bool is_file = log_file_count(&files) == 1 && !log_file_at(&files, 0)->is_in_folder;
    bool is_whole = is_file ? read_file(open_log(path), taker) : read_folder(path, &files, taker);
    release_log_files(&files);
    return is_whole;
}
