/* Wireshark's extcap interface "flowid": a dialog whose answers go to flowid extract. */
#include "options/options.h"

#include <flowid/packet.h>

#include <errno.h>

#define INTERFACE "flowid"

/* A field of the dialog. All but the first two are options of extract by the same name. */
static struct field {
    const char *name, *label, *tooltip, *group;
    const char *value;
} fields[] = {
    {"archive", "Archive folder", "A folder of captures, or one capture. flowid index makes it fast.",
     "Search", NULL},
    {"query", "Query", "A Community ID, a flow hash, a tuple, or a line of a log", "Search", NULL},
    {"window", "Window (seconds)", "Only packets this near to the time in the log line", "Search", NULL},
    {"after", "After", "2026-01-31T10:00:00Z, or Unix seconds", "Search", NULL},
    {"before", "Before", "2026-01-31T11:00:00Z, or Unix seconds", "Search", NULL},
    {"zone", "Zone of the log line", "If it names none: UTC, or an offset such as +02:00", "More", NULL},
    {"year", "Year of the log line", "If it names none", "More", NULL},
    {"seed", "Community ID seed", "0 to 65535", "More", NULL},
    {"index-dir", "Index folder", "If the indexes are not beside the captures", "More", NULL},
    {"decode-as", "Tunnel port", "As in udp.port==10800,vxlan", "More", NULL},
};

enum {
    ARCHIVE,
    QUERY,
    FIRST_OPTION
};

static const char *action, *fifo, *capture_filter;

/* Wireshark adds options from one release to the next, so those that we do not know are passed over. */
static void read_arguments(int argc, char **argv)
{
    static const char *const actions[] = {"extcap-interfaces", "extcap-dlts", "extcap-config",
                                          "capture",           "help",        "version"};

    for (int at = 1; at < argc; at++) {
        char *name = argv[at] + strspn(argv[at], "-"), *equals = strchr(name, '=');
        if (name == argv[at])
            continue;
        if (equals)
            *equals = '\0';
        const char **target = strcmp(name, "fifo") == 0                    ? &fifo
                              : strcmp(name, "extcap-capture-filter") == 0 ? &capture_filter
                                                                           : NULL;
        for (size_t i = 0; i < COUNT_OF(fields); i++)
            target = strcmp(name, fields[i].name) == 0 ? &fields[i].value : target;
        for (size_t i = 0; i < COUNT_OF(actions); i++)
            action = strcmp(name, actions[i]) == 0 ? actions[i] : action;
        const char *value = !target ? NULL : equals ? equals + 1 : at + 1 < argc ? argv[++at] : NULL;
        if (value && *value)
            *target = value;
    }
}

static void describe_dialog(void)
{
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        out_format("arg {number=%zu}{call=--%s}{display=%s}{type=string}{tooltip=%s}{group=%s}%s\n", i,
                   fields[i].name, fields[i].label, fields[i].tooltip, fields[i].group,
                   i < FIRST_OPTION ? "{required=true}" : "");
}

/* Wireshark would add a complaint of its own about a pipe with no capture in it, which hides ours. */
static void end_with_empty_capture(void)
{
    static const uint32_t header[] = {0xa1b2c3d4, 0x00040002, 0, 0, 0xffff, FLOWID_LINK_ETHERNET};

    if (!extract_has_written())
        os_write(OS_STDOUT, header, sizeof header);
}

static int capture(void)
{
    static char *words[COUNT_OF(fields) + 8] = {"extract", "--quiet", "--write=-"};
    int count = 3;
    int64_t hash;

    if (!fifo)
        die("--capture needs --fifo");
    int fifo_fd = os_open(fifo, OS_WRITE);
    if (fifo_fd < 0 && errno == ENOENT)
        fifo_fd = os_open(fifo, OS_CREATE);
    if (fifo_fd < 0 || !os_redirect_stdout(fifo_fd))
        die("cannot write %s: %s", fifo, strerror(errno));
    atexit(end_with_empty_capture);
    if (!fields[ARCHIVE].value || !fields[QUERY].value)
        die("give an archive folder and a query, in the interface's options");

    const char *query = fields[QUERY].value;
    words[count++] =
        allocated(format_text("--%s=%s", flowid_hash_parse(query, &hash) ? "line" : "hash", query));
    for (size_t i = FIRST_OPTION; i < COUNT_OF(fields); i++)
        if (fields[i].value && !(strcmp(fields[i].name, "window") == 0 && strcmp(fields[i].value, "0") == 0))
            words[count++] = allocated(format_text("--%s=%s", fields[i].name, fields[i].value));
    if (capture_filter)
        words[count++] = allocated(format_text("--filter=%s", capture_filter));
    words[count++] = "--";
    words[count++] = (char *)fields[ARCHIVE].value;
    return run_extract(count, words);
}

int main(int argc, char **argv)
{
    os_start_program(&argc, &argv);
    read_arguments(argc, argv);
    if (action && strcmp(action, "capture") == 0)
        return capture();
    if (!action || strcmp(action, "help") == 0)
        out_text("Usage: flowid-archive --capture --fifo PIPE --archive FOLDER --query TEXT\n"
                 "Wireshark runs this from its extcap folder, as the interface \"" INTERFACE "\".\n");
    else if (strcmp(action, "version") == 0)
        out_format("flowid-archive %s\n", flowid_version());
    else if (strcmp(action, "extcap-interfaces") == 0)
        out_format("extcap {version=%s}\ninterface {value=" INTERFACE
                   "}{display=Find a flow in an archive}\n",
                   flowid_version());
    else if (strcmp(action, "extcap-dlts") == 0)
        out_text("dlt {number=1}{name=EN10MB}{display=That of the archive's captures}\n");
    else
        describe_dialog();
    out_flush();
    return STATUS_DONE;
}
