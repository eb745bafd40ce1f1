/* flowid annotate: a log with its identifiers added. */
#include "options/search_options.h"
#include "query/query.h"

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
    struct log_settings *settings = &the_query()->logs;
    const struct flowid_log_record *record;
    struct flowid_problem problem;
    struct log_walk walk;
    uint64_t added = 0, placeless = 0;

    if (paths.count != 1)
        die_of_usage(&usage, "name one log");
    if (log_is_output(settings, paths.list[0], "-"))
        die("%s is also the output; write to another file", paths.list[0]);
    if (log_is_output(settings, NULL, "-"))
        die("a log of --join is also the output; write to another file");
    if (!log_walk_start(&walk, settings, paths.list[0], NULL, &problem))
        die("%s", problem.text);
    while ((record = log_walk_next(&walk))) {
        struct flowid_span bytes;
        die_on(flowid_log_annotate(walk.log, &annotation, &bytes));
        out_write(bytes.data, bytes.size);
        bool lacks_id = record->kind == FLOWID_LOG_FLOW && !record->id_was_logged;
        added += lacks_id && flowid_log_can_annotate(walk.log);
        if (lacks_id && !flowid_log_can_annotate(walk.log) && !placeless++)
            warn("%s: line %" PRIu64 ": %s, so it is left as it is; flowid id --from prints its IDs",
                 walk.name, record->line,
                 record->id_count > 1 ? "it is about several flows" : "it has no place for an ID");
        if (flowid_log_may_block(walk.log))
            out_flush();
    }
    out_flush();
    uint64_t total = walk.flows + walk.others + walk.unreadable;
    inform("%" PRIu64 " record%s: %" PRIu64 " given an ID, %" PRIu64 " had one, %" PRIu64
           " not about a flow, %" PRIu64 " unreadable",
           total, plural(total), added, walk.flows - added - placeless, walk.others,
           walk.unreadable + placeless);
    if (!walk.flows && !walk.has_failed && walk.first_sight.text[0])
        warn("no record was understood; %s", walk.first_sight.text);
    hint_at_seed(&walk);
    return walk.has_failed || (walk.unreadable && !walk.flows) ? STATUS_ERROR : STATUS_DONE;
}
