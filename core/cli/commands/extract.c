/* flowid extract: saves the packets of chosen flows. */
#include "pipeline/crew.h"
#include "pipeline/log_reading.h"
#include "pipeline/pipeline.h"
#include "pipeline/sifting.h"
#include "pipeline/tally.h"
#include "pipeline/wanted.h"

#include "flow/flow_hashes.h"

#include "index/archive.h"

static struct {
    struct strings ids, hashes, logs, lines;
    const char *path, *index_folder;
    bool alerts_only, is_strict, may_overwrite, ignores_indexes;
} settings;

static const struct cli_option options[] = {
    {"id", 0, "ID", parse_repeated, &settings.ids, "a Community ID: base64, hex or URL-encoded"},
    {"hash", 0, "N", parse_repeated, &settings.hashes, "a flow hash of either kind; selects both directions"},
    {"from", 0, "LOG", parse_repeated, &settings.logs,
     "every flow in a log, a folder of logs or a list of IDs"},
    {"line", 0, "TEXT", parse_repeated, &settings.lines, "the flow in a pasted line of a log, or a tuple"},
    {"alerts", 0, NULL, parse_flag, &settings.alerts_only, "take only the alerts of a log"},
    {"strict", 0, NULL, parse_flag, &settings.is_strict,
     "match no aliases, and no ICMP errors about the flow"},
    {"write", 'w', "OUT", parse_text, &settings.path, "the capture to write; - is standard output"},
    {"force", 0, NULL, parse_flag, &settings.may_overwrite, "overwrite OUT if it exists"},
    {"index-dir", 0, "DIR", parse_text, &settings.index_folder, "where flowid index has put the indexes"},
    {"no-index", 0, NULL, parse_flag, &settings.ignores_indexes, "read all of every capture"},
    {0},
};

static const struct usage usage = {
    "extract",
    "Usage: flowid extract [OPTION]... SELECTOR... -w OUT INPUT...\n"
    "Save the packets of chosen flows, byte for byte. A SELECTOR is --id, --hash, --line or --from;\ngive "
    "any "
    "number.\n",
    INPUT_HELP "\n" LOG_HELP "\n" TIME_HELP "\n"
               "The exit status is 1 if nothing matched; OUT is then a capture with no packets.\n"
               "\n"
               "Examples:\n"
               "  flowid extract --id '1:LQU9qZlK+B5F3KDmev6m5PMibrg=' -w flow.pcap day.pcap\n"
               "  flowid extract --line 'TCP 192.0.2.1:49152 -> 198.51.100.2:443' -w flow.pcap day.pcap\n"
               "  flowid extract --hash -9098640129435030446 -w flow.pcapng captures/\n"
               "  flowid extract --from eve.json --alerts -w - day.pcap | wireshark -k -i -\n",
    {options, input_options, decoding_options, time_options, window_options, log_time_options, log_options,
     id_options},
};

static struct flowid_selection *selection;
static struct buffer keys, hashes;
static _Atomic uint64_t outside_window, outside_range;
static struct flowid_output *output;
static uint64_t written;

static bool has_begun;

bool extract_has_written(void)
{
    return has_begun;
}

/* However we come to exit, no part of a file stays behind. */
static void close_output(void)
{
    flowid_output_close(output);
    output = NULL;
}

static void check_output(bool was_written, const struct flowid_problem *problem)
{
    if (was_written)
        return;
    if (flowid_output_reader_left(output))
        exit(STATUS_DONE);
    die("%s", problem->text);
}

static unsigned id_kinds(void)
{
    return settings.is_strict ? FLOWID_ID_LAYER : FLOWID_ID_ANY;
}

static void select_id(const char *text)
{
    char plain[4 * FLOWID_ID_TEXT_SIZE];
    struct flowid_digest id;

    /* What comes along when an ID is copied from a log. */
    const char *start = text + strspn(text, " \t\r\n\"'");
    size_t length = strlen(start);
    while (length && strchr(" \t\r\n\"',", start[length - 1]))
        length--;
    snprintf(plain, sizeof plain, "%.*s", (int)(length < sizeof plain ? length : sizeof plain), start);
    enum flowid_error error = flowid_id_parse(plain, &id);
    if (error)
        die("--id \"%.200s\": %s", text, flowid_error_text(error));
    want_id(&id);
}

static void select_hash(const char *text)
{
    int64_t hash;

    if (flowid_hash_parse(text, &hash))
        die("--hash \"%.200s\": %s", text, flowid_error_text(FLOWID_ERROR_HASH));
    *(int64_t *)allocated(buffer_extend(&hashes, sizeof hash)) = hash;
}

static void make_selection(void)
{
    selection = allocated(flowid_selection_new(id_settings.seed, id_kinds(), &id_settings.hash_key));
    for (size_t i = 0; i < wanted_count(); i++) {
        struct flowid_digest id = id_of_wanted(wanted_at(i));
        die_on(flowid_selection_add_id(selection, &id));
        buffer_append(&keys, &(uint32_t){key_of_id(&id)}, sizeof(uint32_t));
    }
    for (size_t i = 0; i < settings.hashes.count; i++) {
        int64_t hash = ((const int64_t *)hashes.data)[i];
        die_on(flowid_selection_add_hash(selection, hash));
        buffer_append(&keys, &(uint32_t){key_of_hash(hash)}, sizeof(uint32_t));
    }
}

static void check_settings(struct strings paths)
{
    bool has_logs = settings.logs.count || settings.lines.count, writes_over_log = false;
    size_t stdin_uses = 0;

    if (!settings.ids.count && !settings.hashes.count && !has_logs)
        die_of_usage(&usage, "say what to extract, with --id, --hash, --line or --from");
    if (settings.alerts_only && !has_logs)
        die_of_usage(&usage, "--alerts needs --from");
    if (wanted_window && !has_logs)
        die_of_usage(&usage, "--window needs --from or --line; --after and --before take times of your own");
    if (!settings.path)
        die_of_usage(&usage, "say where to write, with -w");
    if (strcmp(settings.path, "-") == 0 && os_is_terminal(OS_STDOUT))
        die("a capture is not for a terminal: pipe it on, or give -w a file");
    for (size_t i = 0; i < paths.count; i++)
        stdin_uses += strcmp(paths.list[i], "-") == 0;
    for (size_t i = 0; i < settings.logs.count; i++) {
        stdin_uses += strcmp(settings.logs.list[i], "-") == 0;
        writes_over_log |= log_is_output(settings.logs.list[i], settings.path);
    }
    if (writes_over_log || joined_log_is(settings.path))
        die("%s is also an input, and an input is never overwritten", settings.path);
    if (stdin_uses > 1)
        die("standard input can be read only once");
}

static bool has_wanted_hash(const struct flowid_packet *packet)
{
    int64_t own[MAX_FLOW_HASHES];

    for (size_t layer = 0; hashes.size && layer < packet->layer_count; layer++)
        for (size_t n = flow_hashes(&packet->layers[layer], &id_settings.hash_key, own); n-- > 0;)
            for (size_t i = 0; i < settings.hashes.count; i++)
                if (((const int64_t *)hashes.data)[i] == own[n])
                    return true;
    return false;
}

static bool confirm(const struct flowid_packet *packet, int64_t time)
{
    if (!is_in_time_range(time)) {
        outside_range++;
        return false;
    }
    if (!wanted_needs_judging() || judge_packet(packet, id_kinds(), time) != WANTED_AT_ANOTHER_TIME ||
        has_wanted_hash(packet))
        return true;
    outside_window++;
    return false;
}

static void write_record(const struct flowid_record *record)
{
    struct flowid_problem problem;

    written += !is_metadata(record);
    check_output(flowid_output_write(output, record, &problem), &problem);
}

static void flush(void)
{
    struct flowid_problem problem;
    check_output(flowid_output_flush(output, &problem), &problem);
}

static void report_indexes(const struct archive *archive, struct flowid_input_status status)
{
    struct archive_report report = archive_report(archive);
    size_t used = report.counts[INDEX_CURRENT] + report.counts[INDEX_OUTGROWN];

    for (enum index_state state = INDEX_UNREADABLE; state < INDEX_STATE_COUNT; state++) {
        if (report.counts[state] == 1)
            warn("the index of %s %s, so it was scanned; flowid index renews it", report.examples[state],
                 index_state_text(state));
        else if (report.counts[state])
            warn("%zu captures were scanned, like %s, whose index %s; flowid index renews them",
                 report.counts[state], report.examples[state], index_state_text(state));
    }
    if (used)
        inform("%zu of %zu capture%s had an index, so only %.1f MB had to be read", used, status.file_count,
               plural(status.file_count), (double)status.position / 1e6);
    if (report.undecoded)
        tally_obstacle(&totals, report.obstacle, report.undecoded);
}

static void search(struct flowid_input *input)
{
    struct archive_options wanted = {.settings = {id_settings.seed, settings.hashes.count > 0,
                                                  id_settings.hash_key, flowid_ports_digest(tunnel_ports)},
                                     .needs_ids = wanted_count() > 0,
                                     .folder = index_folder(settings.index_folder),
                                     .keys = (uint32_t *)keys.data,
                                     .key_count = keys.size / sizeof(uint32_t),
                                     .span = {time_range.after, time_range.before}};
    if (!settings.hashes.count)
        narrow_to_windows(&wanted.span.first, &wanted.span.last);
    struct archive *archive =
        settings.ignores_indexes ? NULL : allocated(keys.failed ? NULL : archive_new(input, &wanted));
    if (archive)
        run_crew(min_size(usable_cores(), flowid_input_status(input).file_count / 64 + 1), archive_judge,
                 archive);
    if (archive && !archive_settle(archive))
        die_on(FLOWID_ERROR_MEMORY);
    struct planner planner = archive ? archive_planner(archive) : (struct planner){0};

    run_sifting(input, &planner, &(struct sifter){selection, confirm, write_record, flush});
    if (archive) {
        report_indexes(archive, flowid_input_status(input));
        archive_free(archive);
    }
}

static void hint_at_misses(void)
{
    size_t size = flowid_selection_size(selection), found = flowid_selection_found(selection);

    count_by_record(&size, &found);
    warn_of_reused_tuples();
    if (written && found < size)
        inform("%zu of %zu selectors matched nothing", size - found, size);
    if (written && outside_window)
        inform("%" PRIu64 " more packet%s of these flows lay outside the window", outside_window,
               plural(outside_window));
    /* Packets that were found at another time explain the miss better. */
    if (!written && !outside_window && !outside_range)
        warn_of_obstacles();
    if (!written && (wanted_window || has_time_range())) {
        warn("nothing matched %s. Check the zone and the capture's clock, or leave %s out",
             wanted_window ? "near the records' times" : "in that time",
             wanted_window ? "--window" : "--after and --before");
        if (outside_window || outside_range)
            return;
    }
    if (!written && wanted_count())
        warn(
            "nothing matched. IDs were made with seed %u: if your monitor has another, give it with --seed%s",
            id_settings.seed, settings.is_strict ? ", or try without --strict" : "");
    if (!written && settings.hashes.count)
        warn("no flow hash matched. If it was made with a key or seed of its own, give that with --hash-key");
}

int run_extract(int argc, char **argv)
{
    struct strings paths = parse_options(&usage, argc, argv);
    struct flowid_problem problem;
    char result[64];

    check_settings(paths);
    for (size_t i = 0; i < settings.ids.count; i++)
        select_id(settings.ids.list[i]);
    for (size_t i = 0; i < settings.hashes.count; i++)
        select_hash(settings.hashes.list[i]);
    bool logs_were_whole = want_logs(settings.logs, settings.lines, settings.alerts_only);
    make_selection();

    struct flowid_input *input = open_input(&usage, paths, false);
    output = flowid_output_open(settings.path, settings.may_overwrite, input, &problem);
    if (!output)
        die("%s", problem.text);
    has_begun = true;
    atexit(close_output);
    search(input);
    if (flowid_input_has_failed(input))
        die("%s was not written, since it would lack packets", settings.path);
    check_output(flowid_output_commit(output, &problem), &problem);

    snprintf(result, sizeof result, "%" PRIu64 " written", written);
    bool was_whole = finish_input(input, result) == STATUS_DONE && logs_were_whole;
    hint_at_misses();
    flowid_selection_free(selection);
    if (!was_whole)
        return STATUS_ERROR;
    return written ? STATUS_DONE : STATUS_NO_MATCH;
}
