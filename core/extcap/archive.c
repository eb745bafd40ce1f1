/* Wireshark's extcap interface "flowid": a dialog whose answers become a search. */
#include "os/os.h"
#include "search/save.h"
#include "support/problem.h"

#include <stdlib.h>

#define INTERFACE "flowid"

/* A field of the dialog. All but the first four are settings of the query by the same name. */
static struct field {
    const char *name, *label, *tooltip, *group;
    const char *value;
} fields[] = {
    {"archive", "Archive folder", "A folder of captures, or one capture. flowid index makes it fast.",
     "Search", NULL},
    {"query", "Query", "A Community ID, a flow hash, a tuple, or a line of a log", "Search", NULL},
    {"index-dir", "Index folder", "If the indexes are not beside the captures", "More", NULL},
    {"decode-as", "Tunnel port", "As in udp.port==10800,vxlan", "More", NULL},
    {"window", "Window (seconds)", "Only packets this near to the time in the log line", "Search", NULL},
    {"after", "After", "2026-01-31T10:00:00Z, or Unix seconds", "Search", NULL},
    {"before", "Before", "2026-01-31T11:00:00Z, or Unix seconds", "Search", NULL},
    {"zone", "Zone of the log line", "If it names none: UTC, or an offset such as +02:00", "More", NULL},
    {"year", "Year of the log line", "If it names none", "More", NULL},
    {"seed", "Community ID seed", "0 to 65535", "More", NULL},
};

enum {
    ARCHIVE,
    QUERY,
    INDEX_DIR,
    DECODE_AS,
    FIRST_SETTING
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
        printf("arg {number=%zu}{call=--%s}{display=%s}{type=string}{tooltip=%s}{group=%s}%s\n", i,
               fields[i].name, fields[i].label, fields[i].tooltip, fields[i].group,
               i <= QUERY ? "{required=true}" : "");
}

static void print_note(void *context, enum flowid_note_level level, const char *text)
{
    (void)context;
    if (level != FLOWID_NOTE_INFO)
        fprintf(stderr, "flowid: %s\n", text);
}

static bool make_query(struct flowid_query *query, struct flowid_ports *ports, struct flowid_problem *problem)
{
    struct flowid_problem cause;

    if (!fields[ARCHIVE].value || !fields[QUERY].value)
        return fail(problem, "give an archive folder and a query, in the interface's options");
    for (size_t i = DECODE_AS; i < COUNT_OF(fields); i++) {
        const struct field *field = &fields[i];
        if (field->value && !(strcmp(field->name, "window") == 0 && strcmp(field->value, "0") == 0) &&
            !(i == DECODE_AS ? flowid_ports_add(ports, field->value, &cause)
                             : flowid_query_set(query, field->name, field->value, &cause)))
            return fail(problem, "%s \"%.200s\": %s", field->label, field->value, cause.text);
    }
    return flowid_query_add_text(query, fields[QUERY].value, 0, problem) && flowid_query_seal(query, problem);
}

/* Wireshark would add a complaint of its own about a pipe with no capture in it, which hides ours. */
static void write_empty_capture(void)
{
    static const uint32_t header[] = {0xa1b2c3d4, 0x00040002, 0, 0, 0xffff, FLOWID_LINK_ETHERNET};
    int fd = os_open(fifo, OS_WRITE);

    fd = fd >= 0 ? fd : os_open(fifo, OS_CREATE);
    if (fd >= 0) {
        os_write(fd, header, sizeof header);
        os_close(fd);
    }
}

static int capture(void)
{
    struct flowid_search_options options = {&fields[ARCHIVE].value, 1, .filter = capture_filter,
                                            .threads = os_core_count(), .notes = {NULL, print_note}};
    struct flowid_query *query = flowid_query_new(&options.notes);
    struct flowid_ports *ports = flowid_ports_new();
    struct flowid_problem problem = {"out of memory"};

    os_raise_open_file_limit();
    options.ports = fields[DECODE_AS].value ? ports : NULL;
    options.index_folder = fields[INDEX_DIR].value ? fields[INDEX_DIR].value : getenv("FLOWID_INDEX_DIR");
    struct flowid_search *search = query && ports && make_query(query, ports, &problem)
                                       ? flowid_search_open(query, &options, &problem)
                                       : NULL;
    struct flowid_output *output =
        search ? flowid_output_open(fifo, true, flowid_search_input(search), &problem) : NULL;
    enum flowid_search_step step = output ? search_save(search, output, &problem) : FLOWID_SEARCH_FAILED;
    int status = step == FLOWID_SEARCH_END ? !flowid_search_stats(search)->matches : 2;

    if (step != FLOWID_SEARCH_FAILED)
        flowid_search_explain(search);
    else if (output && flowid_output_reader_left(output))
        status = 0;
    else
        print_note(NULL, FLOWID_NOTE_ERROR, problem.text);
    if (!search)
        write_empty_capture();
    flowid_output_close(output);
    flowid_search_close(search);
    flowid_ports_free(ports);
    flowid_query_free(query);
    return status;
}

int main(int argc, char **argv)
{
    os_start_program(&argc, &argv);
    read_arguments(argc, argv);
    if (action && strcmp(action, "capture") == 0 && fifo)
        return capture();
    if (!action || strcmp(action, "help") == 0 || strcmp(action, "capture") == 0)
        printf("Usage: flowid-archive --capture --fifo PIPE --archive FOLDER --query TEXT\n"
               "Wireshark runs this from its extcap folder, as the interface \"" INTERFACE "\".\n");
    else if (strcmp(action, "version") == 0)
        printf("flowid-archive %s\n", flowid_version());
    else if (strcmp(action, "extcap-interfaces") == 0)
        printf("extcap {version=%s}\ninterface {value=" INTERFACE "}{display=Find a flow in an archive}\n",
               flowid_version());
    else if (strcmp(action, "extcap-dlts") == 0)
        printf("dlt {number=1}{name=EN10MB}{display=That of the archive's captures}\n");
    else
        describe_dialog();
    return fflush(stdout) ? 2 : 0;
}
