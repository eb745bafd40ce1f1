/* flowid extract: saves the packets of chosen flows. */
#include "options/search_options.h"

#include "query/query.h"
#include "search/save.h"

static struct {
    struct strings ids, hashes, logs, lines;
    const char *path;
    bool may_overwrite;
} settings;

static const struct cli_option options[] = {
    {"id", 0, "ID", parse_repeated, &settings.ids, "a Community ID: base64, hex or URL-encoded"},
    {"hash", 0, "N", parse_repeated, &settings.hashes, "a flow hash of either kind; selects both directions"},
    {"from", 0, "LOG", parse_repeated, &settings.logs,
     "every flow in a log, a folder of logs or a list of IDs"},
    {"line", 0, "TEXT", parse_repeated, &settings.lines, "the flow in a pasted line of a log, or a tuple"},
    {QUERY_OPTION("alerts", NULL), "take only the alerts of a log"},
    {QUERY_OPTION("strict", NULL), "match no aliases, and no ICMP errors about the flow"},
    {"write", 'w', "OUT", parse_text, &settings.path, "the capture to write; - is standard output"},
    {"force", 0, NULL, parse_flag, &settings.may_overwrite, "overwrite OUT if it exists"},
    {"index-dir", 0, "DIR", parse_text, &search_options.index_folder,
     "where flowid index has put the indexes"},
    {"no-index", 0, NULL, parse_flag, &search_options.ignores_indexes, "read all of every capture"},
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
    die_on(flowid_query_add_id(the_query(), &id, 0));
}

static void select_hash(const char *text)
{
    int64_t hash;

    if (flowid_hash_parse(text, &hash))
        die("--hash \"%.200s\": %s", text, flowid_error_text(FLOWID_ERROR_HASH));
    die_on(flowid_query_add_hash(the_query(), hash, 0));
}

static void check_settings(struct strings paths)
{
    const struct flowid_query *query = the_query();
    bool has_logs = settings.logs.count || settings.lines.count, writes_over_log = false;
    size_t stdin_uses = 0;

    if (!settings.ids.count && !settings.hashes.count && !has_logs)
        die_of_usage(&usage, "say what to extract, with --id, --hash, --line or --from");
    if (query->logs.alerts_only && !has_logs)
        die_of_usage(&usage, "--alerts needs --from");
    if (query->window && !has_logs)
        die_of_usage(&usage, "--window needs --from or --line; --after and --before take times of your own");
    if (!settings.path)
        die_of_usage(&usage, "say where to write, with -w");
    if (strcmp(settings.path, "-") == 0 && os_is_terminal(OS_STDOUT))
        die("a capture is not for a terminal: pipe it on, or give -w a file");
    for (size_t i = 0; i < paths.count; i++)
        stdin_uses += strcmp(paths.list[i], "-") == 0;
    for (size_t i = 0; i < settings.logs.count; i++) {
        stdin_uses += strcmp(settings.logs.list[i], "-") == 0;
        writes_over_log |= log_is_output(&query->logs, settings.logs.list[i], settings.path);
    }
    if (writes_over_log || log_is_output(&query->logs, NULL, settings.path))
        die("%s is also an input, and an input is never overwritten", settings.path);
    if (stdin_uses > 1)
        die("standard input can be read only once");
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
    for (size_t i = 0; i < settings.logs.count; i++)
        if (!flowid_query_add_log(the_query(), settings.logs.list[i], 0, &problem))
            die("%s", problem.text);
    for (size_t i = 0; i < settings.lines.count; i++)
        if (!flowid_query_add_text(the_query(), settings.lines.list[i], 0, &problem))
            die("%s", problem.text);

    struct flowid_search *search = open_search(&usage, paths);
    struct flowid_output *output =
        flowid_output_open(settings.path, settings.may_overwrite, flowid_search_input(search), &problem);
    enum flowid_search_step step = output ? search_save(search, output, &problem) : FLOWID_SEARCH_FAILED;
    bool has_reader_left = output && flowid_output_reader_left(output);
    uint64_t written = flowid_search_stats(search)->matches;

    flowid_output_close(output);
    if (step != FLOWID_SEARCH_FAILED) {
        snprintf(result, sizeof result, "%" PRIu64 " written", written);
        summarise(search, result);
        flowid_search_explain(search);
    } else if (!has_reader_left) {
        warn("%s", problem.text);
    }
    if (close_search(search, step) == STATUS_ERROR)
        return has_reader_left ? STATUS_DONE : STATUS_ERROR;
    return written ? STATUS_DONE : STATUS_NO_MATCH;
}
