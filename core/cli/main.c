/* Picks the subcommand. */
#include "cli.h"

#include <flowid/community_id.h>

struct subcommand {
    const char *name;
    command *run;
};

static const char help[] =
    "Usage: flowid COMMAND [OPTION]... [ARGUMENT]...\n"
    "Find flows in captures and logs by Community ID or flow hash.\n"
    "\n"
    "Commands:\n"
    "  id              the identifiers of one tuple\n"
    "  packets         a row per frame\n"
    "  filter          the Wireshark display filter for an ID, a line or an expression\n"
    "  flows           a row per flow\n"
    "  extract         save the packets of chosen flows\n"
    "  index           index captures, so that extract answers at once\n"
    "  annotate        add identifiers to a log\n"
    "  compare         pair the connections of two captures, and show what was lost\n"
    "  buckets scan    find anomalies in a capture, and the flows behind them\n"
    "  buckets client  count packets for a buckets server\n"
    "  buckets server  find anomalies in the counts of many clients\n"
    "\n"
    "Options:\n"
    "  -h, --help      show this help; each command has its own\n"
    "  -V, --version   show the version\n"
    "\n"
    "The exit status is 0 when done, 1 when extract matched nothing, and 2 on an error.\n"
    "\n"
    "Examples:\n"
    "  flowid id tcp 192.0.2.1 198.51.100.2 49152 443\n"
    "  flowid flows day.pcap\n"
    "  flowid extract --id '1:LQU9qZlK+B5F3KDmev6m5PMibrg=' -w flow.pcap day.pcap\n"
    "  flowid extract --from eve.json --alerts -w - captures/ | wireshark -k -i -\n";

static command run_buckets;

static int dispatch(const struct subcommand *commands, size_t count, int argc, char **argv)
{
    if (argc < 2) {
        fputs(help, stderr);
        return STATUS_ERROR;
    }
    if (strcmp(argv[1], "help") == 0 && argc > 2) {
        static char option[] = "--help";
        memmove(argv + 1, argv + 2, (size_t)(argc - 2) * sizeof *argv);
        argv[argc - 1] = option;
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 || strcmp(argv[1], "help") == 0) {
        out_text(help);
        return STATUS_DONE;
    }
    if (strcmp(argv[1], "--version") == 0 || strcmp(argv[1], "-V") == 0) {
        out_format("flowid %s\n\nSHA-1 kernel: %s\n", flowid_version(),
                   flowid_kernel_name(FLOWID_KERNEL_BEST));
        return STATUS_DONE;
    }
    for (size_t i = 0; i < count; i++)
        if (strcmp(argv[1], commands[i].name) == 0)
            return commands[i].run(argc - 1, argv + 1);
    die("there is no command \"%s\"; flowid --help lists them", argv[1]);
}

static int run_buckets(int argc, char **argv)
{
    static const struct subcommand commands[] = {
        {"scan", run_scan}, {"client", run_client}, {"server", run_server}};
    return dispatch(commands, COUNT_OF(commands), argc, argv);
}

int main(int argc, char **argv)
{
    static const struct subcommand commands[] = {
        {"id", run_id},           {"packets", run_packets},   {"flows", run_flows},
        {"extract", run_extract}, {"annotate", run_annotate}, {"buckets", run_buckets},
        {"index", run_index},     {"filter", run_filter},     {"compare", run_compare},
    };

    os_start_program(&argc, &argv);
    int status = dispatch(commands, COUNT_OF(commands), argc, argv);
    out_flush();
    return status;
}
