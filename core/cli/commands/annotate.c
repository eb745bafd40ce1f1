/* flowid annotate: a log with its identifiers added. */
#include "pipeline/log_reading.h"

static bool with_hash;

static const struct cli_option options[] = {
    {"hash", 0, NULL, parse_flag, &with_hash,
     "add flow_hash too: that of the record's source to its destination"},
    {0},
};

static const struct usage usage = {
    "annotate",
    "Usage: flowid annotate [OPTION]... LOG\n"
    "Print the log with a community_id added to each record that lacks one. Nothing else changes, and a\n"
    "record that cannot be read passes through.\n",
    LOG_HELP "\n"
             "Examples:\n"
             "  flowid annotate conn.log.gz > conn.log\n"
             "  flowid annotate --hash --map src=Initiator --map dst=Responder firewall.csv\n",
    {options, log_options, id_options},
};

int run_annotate(int argc, char **argv)
{
    struct strings paths = parse_options(&usage, argc, argv);
    struct flowid_annotation annotation = {id_settings.encoding, with_hash, id_settings.hash_key};
    const struct flowid_log_record *record;
    uint64_t added = 0, placeless = 0;

    if (paths.count != 1)
        die_of_usage(&usage, "name one log");
    if (log_is_output(paths.list[0], "-"))
        die("%s is also the output; write to another file", paths.list[0]);
    if (joined_log_is("-"))
        die("a log of --join is also the output; write to another file");
    struct log_reading reading = open_log(paths.list[0]);
    while ((record = next_log_record(&reading))) {
        struct flowid_span bytes;
        die_on(flowid_log_annotate(reading.log, &annotation, &bytes));
        out_write(bytes.data, bytes.size);
        bool lacks_id = record->kind == FLOWID_LOG_FLOW && !record->id_was_logged;
        added += lacks_id && flowid_log_can_annotate(reading.log);
        if (lacks_id && !flowid_log_can_annotate(reading.log) && !placeless++)
            warn("%s: line %" PRIu64 ": %s, so it is left as it is; flowid id --from prints its IDs",
                 reading.path, record->line,
                 record->id_count > 1 ? "it is about several flows" : "it has no place for an ID");
        if (flowid_log_may_block(reading.log))
            out_flush();
    }
    out_flush();
    uint64_t total = reading.flows + reading.others + reading.unreadable;
    inform("%" PRIu64 " record%s: %" PRIu64 " given an ID, %" PRIu64 " had one, %" PRIu64
           " not about a flow, %" PRIu64 " unreadable",
           total, plural(total), added, reading.flows - added - placeless, reading.others,
           reading.unreadable + placeless);
    if (!reading.flows && !reading.has_failed && reading.first_sight.text[0])
        warn("no record was understood; %s", reading.first_sight.text);
    hint_at_seed(&reading);
    return reading.has_failed || (reading.unreadable && !reading.flows) ? STATUS_ERROR : STATUS_DONE;
}
