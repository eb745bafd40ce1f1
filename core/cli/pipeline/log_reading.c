/* Opens a command's logs and reports on their records. */
#include "pipeline/log_reading.h"

#include "io/source.h"

enum {
    FAULTS_TO_SHOW = 10
};

static struct strings mappings;
static const char *default_proto;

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
    {0},
};

bool log_is_output(const char *log, const char *output)
{
    struct os_file a, b;
    return describe_path(log, OS_STDIN, &a) && describe_path(output, OS_STDOUT, &b) &&
           os_is_same_file(&a, &b);
}

struct log_reading open_log(const char *path)
{
    struct flowid_log_options options = {id_settings.seed, mappings.list, mappings.count, default_proto};
    struct flowid_problem problem;
    struct flowid_log *log = flowid_log_open(path, &options, &problem);

    if (!log)
        die("%s", problem.text);
    return (struct log_reading){.log = log};
}

const struct flowid_log_record *next_log_record(struct log_reading *reading)
{
    struct flowid_problem problem;
    const struct flowid_log_record *record = flowid_log_next(reading->log, &problem);

    if (!record) {
        reading->has_failed = problem.text[0];
        if (reading->unreadable > FAULTS_TO_SHOW)
            warn("and %" PRIu64 " more that cannot be read", reading->unreadable - FAULTS_TO_SHOW);
        if (reading->has_failed)
            warn("%s", problem.text);
        flowid_log_close(reading->log);
        reading->log = NULL;
        return NULL;
    }
    reading->flows += record->kind == FLOWID_LOG_FLOW;
    reading->others += record->kind == FLOWID_LOG_NO_FLOW;
    if (record->kind == FLOWID_LOG_UNREADABLE && ++reading->unreadable <= FAULTS_TO_SHOW)
        warn("%s", record->fault);
    return record;
}

bool read_logged_ids(const char *path, bool alerts_only, void (*take)(const struct flowid_digest *id))
{
    struct log_reading reading = open_log(path);
    bool is_list = flowid_log_is_id_list(reading.log);
    const struct flowid_log_record *record;
    uint64_t selected = 0;

    while ((record = next_log_record(&reading))) {
        if (record->kind != FLOWID_LOG_FLOW || (alerts_only && !record->is_alert))
            continue;
        selected++;
        for (size_t i = 0; i < record->id_count; i++)
            take(&record->ids[i]);
    }
    /* A monitor's log may well end mid-record, but every line of a list was meant. */
    if (reading.unreadable && (is_list || !reading.flows))
        die("%s: %" PRIu64 " line%s cannot be read", path, reading.unreadable, plural(reading.unreadable));
    if (!selected)
        warn("%s has no %s", path, alerts_only ? "alerts" : "flows");
    return !reading.has_failed;
}
