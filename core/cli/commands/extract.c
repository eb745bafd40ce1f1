/* flowid extract: saves the packets of chosen flows. */
#include "options/selectors.h"

#include "query/query.h"
#include "search/save.h"
#include "search/split.h"

static struct {
    const char *path;
    bool may_overwrite, splits;
    enum split split;
} settings;

static const char *parse_split(const char *text, void *target)
{
    settings.splits = true;
    *(enum split *)target = strcmp(text, "flow") == 0 ? SPLIT_BY_FLOW : SPLIT_BY_RECORD;
    the_query()->keeps_signatures = strcmp(text, "record") == 0;
    return the_query()->keeps_signatures || settings.split == SPLIT_BY_FLOW ? NULL
                                                                            : "it takes flow or record";
}

static const struct cli_option options[] = {
    {"write", 'w', "OUT", parse_text, &settings.path, "the capture to write; - is standard output"},
    {"force", 0, NULL, parse_flag, &settings.may_overwrite, "overwrite OUT if it exists"},
    {"split", 0, "BY", parse_split, &settings.split,
     "make OUT a folder, with a capture for each flow or record"},
    {0},
};

static const struct usage usage = {
    "extract",
    "Usage: flowid extract [OPTION]... SELECTOR... -w OUT INPUT...\n"
    "Save the packets of chosen flows, hosts or times, byte for byte.\n" SELECTOR_HELP,
    INPUT_HELP "\n" EXPRESSION_HELP "\n" LOG_HELP "\n" TIME_HELP "\n"
               "The exit status is 1 if nothing matched; OUT is then a capture with no packets.\n"
               "\n"
               "Examples:\n"
               "  flowid extract --id '1:LQU9qZlK+B5F3KDmev6m5PMibrg=' -w flow.pcap day.pcap\n"
               "  flowid extract --line 'TCP 192.0.2.1:49152 -> 198.51.100.2:443' -w flow.pcap day.pcap\n"
               "  flowid extract --where 'host 192.0.2.10 and after 8h ago' -w host.pcap captures/\n"
               "  flowid extract --from eve.json --alerts --split record -w alerts/ captures/\n"
               "  flowid extract --hash -9098640129435030446 -w flow.pcapng captures/\n"
               "  flowid extract --from eve.json --alerts -w - day.pcap | wireshark -k -i -\n",
    {options, SELECTOR_OPTIONS, input_options, index_options, decoding_options, id_options},
};

static void check_settings(void)
{
    if (!has_selectors())
        die_of_usage(&usage, "say what to extract, with --id, --hash, --line, --from or --where");
    if (!settings.path)
        die_of_usage(&usage, "say where to write, with -w");
    if (is_standard_stream(settings.path) && os_is_terminal(OS_STDOUT))
        die("a capture is not for a terminal: pipe it on, or give -w a file");
    /* With --split, the folder may have the logs in it, but its table must not be one of them. */
    char *table = allocated(join_path(settings.path, split_table_name(settings.split)));
    refuse_log_as_output(settings.splits ? table : settings.path);
    free(table);
}

static enum flowid_search_step save(struct flowid_search *search, bool *has_reader_left,
                                    struct flowid_problem *problem)
{
    struct flowid_output *output =
        flowid_output_open(settings.path, settings.may_overwrite, flowid_search_input(search), problem);
    enum flowid_search_step step = output ? search_save(search, output, problem) : FLOWID_SEARCH_FAILED;

    *has_reader_left = output && flowid_output_reader_left(output);
    flowid_output_close(output);
    return step;
}

int run_extract(int argc, char **argv)
{
    struct strings paths = parse_options(&usage, argc, argv);
    struct flowid_problem problem;
    bool has_reader_left = false;
    uint64_t files = 0;
    char result[96];

    check_settings();
    add_selectors(&usage, paths);
    if (settings.splits && settings.split == SPLIT_BY_RECORD && !the_query()->selects)
        die_of_usage(&usage, "--split record needs --from, --line, --id or --hash");
    struct flowid_search *search = open_search(&usage, paths);
    enum flowid_search_step step =
        settings.splits
            ? search_split(search, &(struct splitting){settings.split, settings.path, settings.may_overwrite},
                           &files, &problem)
            : save(search, &has_reader_left, &problem);
    uint64_t written = flowid_search_stats(search)->matches;

    if (step != FLOWID_SEARCH_FAILED) {
        int size = snprintf(result, sizeof result, "%" PRIu64 " written", written);
        if (settings.splits)
            snprintf(result + size, sizeof result - (size_t)size, " to %" PRIu64 " file%s, which %s lists",
                     files, plural(files), split_table_name(settings.split));
        summarise(search, result);
        flowid_search_explain(search);
    } else if (!has_reader_left) {
        warn("%s", problem.text);
    }
    if (close_search(search, step) == STATUS_ERROR)
        return has_reader_left ? STATUS_DONE : STATUS_ERROR;
    return written ? STATUS_DONE : STATUS_NO_MATCH;
}
