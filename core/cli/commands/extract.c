/* flowid extract: saves the packets of chosen flows. */
#include "pipeline/log_reading.h"
#include "pipeline/pipeline.h"

#include <flowid/selection.h>

static struct {
    struct strings ids, hashes, logs;
    const char *path;
    bool alerts_only, is_strict, may_overwrite;
} settings;

static const struct cli_option options[] = {
    {"id", 0, "ID", parse_repeated, &settings.ids, "a Community ID: base64, hex or URL-encoded"},
    {"hash", 0, "N", parse_repeated, &settings.hashes, "a flow hash of either kind; selects both directions"},
    {"from", 0, "LOG", parse_repeated, &settings.logs, "every flow in a log or a list of IDs"},
    {"alerts", 0, NULL, parse_flag, &settings.alerts_only, "take only the alerts of a log"},
    {"strict", 0, NULL, parse_flag, &settings.is_strict,
     "match no aliases, and no ICMP errors about the flow"},
    {"write", 'w', "OUT", parse_text, &settings.path, "the capture to write; - is standard output"},
    {"force", 0, NULL, parse_flag, &settings.may_overwrite, "overwrite OUT if it exists"},
    {0},
};

static const struct usage usage = {
    "extract",
    "Usage: flowid extract [OPTION]... SELECTOR... -w OUT INPUT...\n"
    "Save the packets of chosen flows, byte for byte. A SELECTOR is --id, --hash or --from; give any "
    "number.\n",
    INPUT_HELP "\n" LOG_HELP "\n"
               "The exit status is 1 if nothing matched; OUT is then a capture with no packets.\n"
               "\n"
               "Examples:\n"
               "  flowid extract --id '1:LQU9qZlK+B5F3KDmev6m5PMibrg=' -w flow.pcap day.pcap\n"
               "  flowid extract --hash -9098640129435030446 -w flow.pcapng captures/\n"
               "  flowid extract --from eve.json --alerts -w - day.pcap | wireshark -k -i -\n",
    {options, input_options, log_options, id_options},
};

static struct flowid_selection *selection;
static struct flowid_matcher *matchers[MAX_WORKERS];
static struct flowid_output *output;
static uint64_t written;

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

static void select_digest(const struct flowid_digest *id)
{
    die_on(flowid_selection_add_id(selection, id));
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
    select_digest(&id);
}

static void select_hash(const char *text)
{
    int64_t hash;

    if (flowid_hash_parse(text, &hash))
        die("--hash \"%.200s\": %s", text, flowid_error_text(FLOWID_ERROR_HASH));
    die_on(flowid_selection_add_hash(selection, hash));
}

static void check_settings(struct strings paths)
{
    size_t stdin_uses = 0;

    if (!settings.ids.count && !settings.hashes.count && !settings.logs.count)
        die_of_usage(&usage, "say what to extract, with --id, --hash or --from");
    if (settings.alerts_only && !settings.logs.count)
        die_of_usage(&usage, "--alerts needs --from");
    if (!settings.path)
        die_of_usage(&usage, "say where to write, with -w");
    if (strcmp(settings.path, "-") == 0 && os_is_terminal(OS_STDOUT))
        die("a capture is not for a terminal: pipe it on, or give -w a file");
    for (size_t i = 0; i < paths.count; i++)
        stdin_uses += strcmp(paths.list[i], "-") == 0;
    for (size_t i = 0; i < settings.logs.count; i++) {
        stdin_uses += strcmp(settings.logs.list[i], "-") == 0;
        if (log_is_output(settings.logs.list[i], settings.path))
            die("%s is also an input, and an input is never overwritten", settings.path);
    }
    if (stdin_uses > 1)
        die("standard input can be read only once");
}

static void sift(size_t worker, const struct flowid_packet *packets, size_t count, bool *matched)
{
    flowid_matcher_match(matchers[worker], packets, count, matched);
}

static void write_matches(void *context, struct slice slice)
{
    struct flowid_problem problem;

    (void)context;
    for (size_t i = 0; i < slice.count; i++) {
        written += slice.records[i].kind == FLOWID_RECORD_FRAME;
        check_output(flowid_output_write(output, &slice.records[i], &problem), &problem);
    }
}

static void flush(void *context)
{
    struct flowid_problem problem;

    (void)context;
    check_output(flowid_output_flush(output, &problem), &problem);
}

static void hint_at_misses(void)
{
    size_t size = flowid_selection_size(selection), found = flowid_selection_found(selection);

    if (written && found < size)
        inform("%zu of %zu selectors matched nothing", size - found, size);
    if (!written && size && (settings.ids.count || settings.logs.count))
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
    bool logs_were_whole = true;
    char result[64];

    check_settings(paths);
    selection = allocated(flowid_selection_new(
        id_settings.seed, settings.is_strict ? FLOWID_ID_LAYER : FLOWID_ID_ANY, &id_settings.hash_key));
    for (size_t i = 0; i < settings.ids.count; i++)
        select_id(settings.ids.list[i]);
    for (size_t i = 0; i < settings.hashes.count; i++)
        select_hash(settings.hashes.list[i]);
    for (size_t i = 0; i < settings.logs.count; i++)
        logs_were_whole &= read_logged_ids(settings.logs.list[i], settings.alerts_only, select_digest);
    for (size_t i = 0; i < MAX_WORKERS; i++)
        matchers[i] = allocated(flowid_matcher_new(selection));

    struct flowid_input *input = open_input(&usage, paths, false);
    output = flowid_output_open(settings.path, settings.may_overwrite, input, &problem);
    if (!output)
        die("%s", problem.text);
    atexit(close_output);
    run_pipeline(input, &(struct consumer){
                            .consume = write_matches, .sift = sift, .flush = flush, .needs_bytes = true});
    check_output(flowid_output_commit(output, &problem), &problem);

    snprintf(result, sizeof result, "%" PRIu64 " written", written);
    bool was_whole = finish_input(input, result) == STATUS_DONE && logs_were_whole;
    hint_at_misses();
    for (size_t i = 0; i < MAX_WORKERS; i++)
        flowid_matcher_free(matchers[i]);
    flowid_selection_free(selection);
    if (!was_whole)
        return STATUS_ERROR;
    return written ? STATUS_DONE : STATUS_NO_MATCH;
}
