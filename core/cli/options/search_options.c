/* Turns options into a search, and words its summary. */
#include "options/search_options.h"

#include <stdatomic.h>

struct flowid_search_options search_options = {.notes = {NULL, print_note}, .on_progress = show_progress};

static uint32_t threads;
static struct flowid_input *_Atomic stream_to_stop;

const struct cli_option input_options[] = {
    {"read", 'r', "INPUT", parse_argument, NULL, "the same as INPUT by itself"},
    {"interface", 'i', "INTERFACE", parse_text, &search_options.interface, "capture live, until Ctrl-C"},
    {"filter", 'f', "FILTER", parse_text, &search_options.filter, "read only what passes this BPF filter"},
    {0},
};

static const char *parse_port_rule(const char *text, void *target)
{
    static struct flowid_problem problem;
    static struct flowid_ports *ports;

    (void)target;
    search_options.ports = ports = ports ? ports : allocated(flowid_ports_new());
    return flowid_ports_add(ports, text, &problem) ? NULL : problem.text;
}

const struct cli_option decoding_options[] = {
    {"decode-as", 'd', "RULE", parse_port_rule, NULL,
     "a tunnel on an unusual port, as in udp.port==10800,vxlan"},
    {"threads", 0, "N", parse_count, &threads, "use at most this many (default: one for each core)"},
    {0},
};

const struct cli_option time_options[] = {
    {QUERY_OPTION("after", "TIME"), "take only packets from this time on"},
    {QUERY_OPTION("before", "TIME"), "take only packets before this time"},
    {0},
};

const struct cli_option window_options[] = {
    {QUERY_OPTION("window", "S"), "take only packets this near their record's time: 60, 5m"},
    {0},
};

const struct cli_option log_options[] = {
    {QUERY_OPTION("map", "ROLE=COLUMN"), "say which column of the log has what; repeat for more"},
    {QUERY_OPTION("names", "FILE"), "your own rows of what names mean (default: $FLOWID_NAMES)"},
    {QUERY_OPTION("proto", "PROTO"), "the protocol of records that name none"},
    {QUERY_OPTION("join", "LOG"), "where to look up records that have only a uid or flow_id"},
    {0},
};

const struct cli_option log_time_options[] = {
    {QUERY_OPTION("zone", "ZONE"), "the zone of times that name none: UTC, +02:00, Europe/Prague"},
    {QUERY_OPTION("date-order", "ORDER"), "dmy or mdy, for a log's dates such as 03/04"},
    {QUERY_OPTION("year", "YEAR"), "the year of a log's times that name none"},
    {0},
};

void settle_inputs(const struct usage *usage, struct strings paths)
{
    const char *folder =
        search_options.index_folder ? search_options.index_folder : getenv("FLOWID_INDEX_DIR");

    if (!paths.count == !search_options.interface)
        die_of_usage(usage, paths.count ? "give files or -i, not both"
                                        : "there is no input: name a capture or a folder");
    os_raise_open_file_limit();
    search_options.paths = paths.list;
    search_options.path_count = paths.count;
    search_options.index_folder = folder && *folder ? folder : NULL;
    search_options.threads = threads ? threads : os_core_count();
}

static void stop_stream(void)
{
    struct flowid_input *input = stream_to_stop;

    if (input)
        flowid_input_stop(input);
}

void stop_on_interrupt(struct flowid_input *input)
{
    stream_to_stop = input;
    if (input && flowid_input_status(input).is_stream)
        os_on_interrupt(stop_stream);
    if (input && search_options.interface)
        inform("capturing on %s", search_options.interface);
}

struct flowid_search *open_search(const struct usage *usage, struct strings paths)
{
    struct flowid_problem problem;

    settle_inputs(usage, paths);
    seal_query();
    struct flowid_search *search = flowid_search_open(the_query(), &search_options, &problem);
    if (!search)
        die("%s", problem.text);
    stop_on_interrupt(flowid_search_input(search));
    return search;
}

static void report_stops(const uint64_t *counts, const char *lack)
{
    for (enum flowid_stop stop = 0; stop < FLOWID_STOP_COUNT; stop++)
        if (counts[stop])
            inform("%" PRIu64 " with %s: %s", counts[stop], lack, flowid_stop_text(stop));
}

void report_drops(const struct flowid_input *input)
{
    uint64_t dropped = flowid_input_status(input).dropped;

    if (search_options.interface && (dropped || !is_quiet))
        warn("%" PRIu64 " packet%s dropped by the kernel or the interface", dropped, plural(dropped));
}

void summarise(struct flowid_search *search, const char *result)
{
    const struct flowid_search_stats *stats = flowid_search_stats(search);

    show_passing_line(NULL);
    inform("%" PRIu64 " packet%s read%s%s", stats->frames, plural(stats->frames), result ? ", " : "",
           result ? result : "");
    report_stops(stats->without_id, "no ID");
    report_stops(stats->without_inner_id, "no ID for an inner layer");
    report_drops(flowid_search_input(search));
}

enum status close_search(struct flowid_search *search, enum flowid_search_step step)
{
    stop_on_interrupt(NULL);
    flowid_search_close(search);
    return step == FLOWID_SEARCH_END ? STATUS_DONE : STATUS_ERROR;
}
