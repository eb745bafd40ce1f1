/* Opens and closes a command's captures. */
#include "pipeline/input.h"

#include <stdatomic.h>

static struct flowid_input_options settings;
static struct flowid_input *_Atomic stream_to_stop;
static atomic_bool had_errors;

const struct cli_option input_options[] = {
    {"interface", 'i', "INTERFACE", parse_text, &settings.interface, "capture live, until Ctrl-C"},
    {"filter", 'f', "FILTER", parse_text, &settings.filter, "read only what passes this BPF filter"},
    {0},
};

struct flowid_ports *tunnel_ports;
struct time_range time_range = {INT64_MIN, INT64_MAX};

static const char *parse_port_rule(const char *text, void *target)
{
    static struct flowid_problem problem;

    (void)target;
    tunnel_ports = tunnel_ports ? tunnel_ports : allocated(flowid_ports_new());
    return flowid_ports_add(tunnel_ports, text, &problem) ? NULL : problem.text;
}

const struct cli_option decoding_options[] = {
    {"decode-as", 'd', "RULE", parse_port_rule, NULL,
     "a tunnel on an unusual port, as in udp.port==10800,vxlan"},
    {0},
};

static const char *parse_moment(const char *text, void *target)
{
    enum time_form form = parse_time(span_of_text(text), 0, target);

    if (form == TIME_WITHOUT_ZONE)
        return "it names no time zone: add Z for UTC, or an offset such as +02:00";
    return form == TIME_EXACT ? NULL : "it takes a time such as 2026-01-31T10:00:00Z, or Unix seconds";
}

const struct cli_option time_options[] = {
    {"after", 0, "TIME", parse_moment, &time_range.after, "take only packets from this time on"},
    {"before", 0, "TIME", parse_moment, &time_range.before, "take only packets before this time"},
    {0},
};

const char *index_folder(const char *given)
{
    const char *folder = given ? given : getenv("FLOWID_INDEX_DIR");
    return folder && *folder ? folder : NULL;
}

static void report_problem(void *context, bool is_error, const char *text)
{
    (void)context;
    warn("%s", text);
    if (is_error)
        had_errors = true;
}

static void stop_stream(void)
{
    struct flowid_input *input = stream_to_stop;

    if (input)
        flowid_input_stop(input);
}

struct flowid_input *open_input(const struct usage *usage, struct strings paths, bool never_wait)
{
    struct flowid_problem problem;

    if (!paths.count == !settings.interface)
        die_of_usage(usage, paths.count ? "give files or -i, not both"
                                        : "there is no input: name a capture, or give -i");
    if (time_range.after >= time_range.before)
        die("--after is not earlier than --before, so no packet could be taken");
    os_raise_open_file_limit();
    settings.never_wait = never_wait;
    settings.paths = paths.list;
    settings.path_count = paths.count;
    settings.on_problem = report_problem;
    struct flowid_input *input = flowid_input_open(&settings, &problem);
    if (!input)
        die("%s", problem.text);

    if (flowid_input_status(input).is_stream) {
        stream_to_stop = input;
        os_on_interrupt(stop_stream);
    }
    if (settings.interface)
        inform("capturing on %s", settings.interface);
    return input;
}

bool input_is_live(void)
{
    return settings.interface;
}

enum status close_input(struct flowid_input *input, bool is_unread)
{
    struct flowid_batch *batch = allocated(flowid_batch_new());
    struct flowid_records rest;

    /* A live capture knows its drops only once it has ended. */
    flowid_input_stop(input);
    while (settings.interface && is_unread && flowid_input_read(input, batch, &rest))
        continue;
    flowid_batch_free(batch);
    uint64_t dropped = flowid_input_status(input).dropped;
    if (settings.interface && (dropped || !is_quiet))
        warn("%" PRIu64 " packet%s dropped by the kernel or the interface", dropped, plural(dropped));
    stream_to_stop = NULL;
    flowid_input_close(input);
    return had_errors ? STATUS_ERROR : STATUS_DONE;
}
