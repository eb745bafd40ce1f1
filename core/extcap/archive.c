/* Wireshark's extcap interface "flowid": a dialog whose answers become a search. */
#include "dialog.h"

#include "capture/output.h"
#include "os/os.h"
#include "search/save.h"
#include "support/strings.h"

#include <stdlib.h>

#define INTERFACE "flowid"

enum {
    MAX_NOTES_SIZE = 16 << 10
};

/* Wireshark takes anything on standard error for a failure, so notes wait until the outcome is known. */
static struct buffer all_notes, warnings;

static void keep_note(void *context, enum flowid_note_level level, const char *text)
{
    (void)context;
    if (all_notes.size < MAX_NOTES_SIZE)
        append_in_dialog_words(text, &all_notes);
    if (level == FLOWID_NOTE_ERROR ? warnings.size < 2 * MAX_NOTES_SIZE
                                   : level == FLOWID_NOTE_WARNING && warnings.size < MAX_NOTES_SIZE)
        append_in_dialog_words(text, &warnings);
}

static bool make_query(const struct field *fields, struct flowid_query *query, struct flowid_ports *ports,
                       struct flowid_problem *problem)
{
    struct flowid_problem cause;

    if (!(fields[ARCHIVE].value || fields[BROWSED].value) || !fields[QUERY].value)
        return fail(problem, "give an archive folder and a query, in the interface's options");
    for (size_t i = DECODE_AS; i < FIELD_COUNT; i++) {
        const struct field *field = &fields[i];
        if (field->value && i != DEDUPE &&
            !(strcmp(field->name, "window") == 0 && strcmp(field->value, "0") == 0) &&
            !(i == DECODE_AS ? flowid_ports_add(ports, field->value, &cause)
                             : flowid_query_set(query, field->name, field->value, &cause)))
            return fail(problem, "%s \"%.200s\": %s", field->label, field->value, cause.text);
    }
    return flowid_query_add_text(query, fields[QUERY].value, 0, problem) && flowid_query_seal(query, problem);
}

/* No shell has seen the dialog's paths. The result lasts until the program ends. */
static const char *with_home(const char *path)
{
    const char *home = getenv("HOME") ? getenv("HOME") : getenv("USERPROFILE");
    const char *whole =
        path && home && *path == '~' && strchr("/\\", path[1]) ? format_text("%s%s", home, path + 1) : NULL;

    return whole ? whole : path;
}

static bool list_paths(struct request *request, struct flowid_search_options *options)
{
    const char *archive = with_home(request->fields[ARCHIVE].value),
               *browsed = request->fields[BROWSED].value;
    size_t size = browsed ? strlen(browsed) : 0;
    struct os_file file;

    if (archive)
        buffer_append(&request->more_paths, &archive, sizeof archive);
    /* Wireshark's dialog can pick only a file. */
    while (size && !strchr("/\\", browsed[size - 1]) &&
           !(os_describe(browsed, &file) && file.kind == OS_FOLDER))
        size--;
    const char *folder = size ? format_text("%.*s", (int)size, browsed) : ".";
    if (browsed)
        buffer_append(&request->more_paths, &folder, sizeof folder);
    options->paths = (const char *const *)request->more_paths.data;
    options->path_count = request->more_paths.size / sizeof archive;
    return folder && !request->more_paths.failed;
}

/* Wireshark would add a complaint of its own about a pipe with no capture in it, which hides ours. */
static void write_empty_capture(const char *fifo)
{
    static const uint32_t header[] = {0xa1b2c3d4, 0x00040002, 0, 0, 0xffff, FLOWID_LINK_ETHERNET};
    int fd = os_open(fifo, OS_WRITE);

    fd = fd >= 0 ? fd : os_open(fifo, OS_CREATE);
    if (fd >= 0) {
        os_write(fd, header, sizeof header);
        os_close(fd);
    }
}

/* The notes go in the capture, where Statistics > Capture File Properties shows them. */
static enum flowid_search_step save(struct flowid_search *search, struct flowid_output *output,
                                    struct flowid_problem *problem)
{
    enum flowid_search_step step = search_copy(search, output, problem);

    if (step == FLOWID_SEARCH_FAILED)
        return step;
    flowid_search_explain(search);
    buffer_append_byte(&all_notes, '\0');
    if (all_notes.size > 1 && !all_notes.failed)
        output_remark(output, (const char *)all_notes.data);
    return flowid_output_commit(output, problem) ? step : FLOWID_SEARCH_FAILED;
}

static int capture(struct request *request)
{
    const struct field *fields = request->fields;
    struct flowid_search_options options = {.filter = request->capture_filter,
                                            .threads = os_core_count(),
                                            .notes = {NULL, keep_note},
                                            .dedupes = fields[DEDUPE].value};
    struct flowid_query *query = flowid_query_new(&options.notes);
    struct flowid_ports *ports = flowid_ports_new();
    struct flowid_problem problem = {"out of memory"};

    os_raise_open_file_limit();
    options.ports = fields[DECODE_AS].value ? ports : NULL;
    options.index_folder =
        fields[INDEX_DIR].value ? with_home(fields[INDEX_DIR].value) : getenv("FLOWID_INDEX_DIR");
    struct flowid_search *search =
        query && ports && list_paths(request, &options) && make_query(fields, query, ports, &problem)
            ? flowid_search_open(query, &options, &problem)
            : NULL;
    struct flowid_output *output =
        search ? output_open(request->fifo, true, flowid_search_input(search),
                             (struct encoder_options){.is_for_wireshark = true}, &problem)
               : NULL;
    enum flowid_search_step step = output ? save(search, output, &problem) : FLOWID_SEARCH_FAILED;
    int status = step == FLOWID_SEARCH_END ? !flowid_search_stats(search)->matches : 2;

    if (output && flowid_output_reader_left(output))
        status = 0;
    else if (step == FLOWID_SEARCH_FAILED)
        keep_note(NULL, FLOWID_NOTE_ERROR, problem.text);
    if (status && warnings.size)
        fprintf(stderr, "flowid: %.*s", (int)warnings.size, (const char *)warnings.data);
    if (!search)
        write_empty_capture(request->fifo);
    flowid_output_close(output);
    flowid_search_close(search);
    flowid_ports_free(ports);
    flowid_query_free(query);
    return status;
}

/* Wireshark takes any output for the reason why the filter is bad. */
static void check_filter(const char *text)
{
    struct packet_filter filter = {text, NULL};
    struct flowid_problem problem;

    if (text && !filter_prepare(&filter, FLOWID_LINK_ETHERNET, false, &problem))
        printf("%s\n", problem.text);
    filter_release(&filter);
}

int main(int argc, char **argv)
{
    os_start_program(&argc, &argv);
    static struct request request;
    read_arguments(&request, argc, argv);
    const char *action = request.action;
    if (action && strcmp(action, "capture") == 0 && request.fifo)
        return capture(&request);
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
    else if (strcmp(action, "check") == 0)
        check_filter(request.capture_filter);
    else
        describe_dialog();
    return fflush(stdout) ? 2 : 0;
}
