/* Checks the selectors' options, and hands them to the query. */
#include "options/selectors.h"

#include "query/query.h"

#include <errno.h>

static struct strings ids, hashes, logs, lines, expressions, expression_files;

const struct cli_option selector_options[] = {
    {"id", 0, "ID", parse_repeated, &ids, "a Community ID: base64, hex or URL-encoded"},
    {"hash", 0, "N", parse_repeated, &hashes, "a flow hash of either kind; selects both directions"},
    {"line", 0, "TEXT", parse_repeated, &lines, "a pasted line of a log, a tuple, an address or an EXPR"},
    {"from", 0, "LOG", parse_repeated, &logs, "every flow in a log, a folder of logs or a list of IDs"},
    {"where", 0, "EXPR", parse_repeated, &expressions, "hosts, nets, ports, VLANs and times"},
    {"where-file", 0, "FILE", parse_repeated, &expression_files, "the same from a file, for a long one"},
    {QUERY_OPTION("alerts", NULL), "take only the alerts of a log"},
    {QUERY_OPTION("partial", NULL), "also take a log's records that have only part of a tuple"},
    {"dedupe", 0, NULL, parse_flag, &search_options.dedupes, "take once a packet that several taps saw"},
    {QUERY_OPTION("strict", NULL), "match no aliases, and no ICMP errors about the flow"},
    {0},
};

const struct cli_option index_options[] = {
    {"index-dir", 0, "DIR", parse_text, &search_options.index_folder,
     "where flowid index has put the indexes"},
    {"no-index", 0, NULL, parse_flag, &search_options.ignores_indexes, "read all of every capture"},
    {0},
};

bool has_selectors(void)
{
    return ids.count || hashes.count || logs.count || lines.count || expressions.count ||
           expression_files.count || the_query()->after || the_query()->before || search_options.filter;
}

void add_line_selector(const char *text)
{
    parse_repeated(text, &lines);
}

void explain_selection(struct flowid_search *search)
{
    if (the_query()->selects || the_query()->narrowing)
        flowid_search_explain(search);
}

void refuse_log_as_output(const char *output)
{
    const struct log_settings *settings = &the_query()->logs;
    bool is_log = log_is_output(settings, NULL, output);

    for (size_t i = 0; i < logs.count; i++)
        is_log |= log_is_output(settings, logs.list[i], output);
    for (size_t i = 0; i < expression_files.count; i++)
        is_log |= log_is_output(settings, expression_files.list[i], output);
    if (is_log)
        die("%s is also an input, and an input is never overwritten", output);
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
    die_on(flowid_query_add_id(the_query(), &id, 0));
}

static void select_hash(const char *text)
{
    int64_t hash;

    if (flowid_hash_parse(text, &hash))
        die("--hash \"%.200s\": %s", text, flowid_error_text(FLOWID_ERROR_HASH));
    die_on(flowid_query_add_hash(the_query(), hash, 0));
}

static void narrow_by_file(const char *path)
{
    struct flowid_problem problem;
    struct buffer text = {0};
    int fd = is_standard_stream(path) ? OS_STDIN : os_open(path, OS_READ);
    ptrdiff_t size = fd < 0 ? -1 : 1;

    while (size > 0 && text.size <= FLOWID_MAX_EXPRESSION_SIZE) {
        size = os_read(fd, allocated(buffer_reserve(&text, 1 << 16) ? text.data + text.size : NULL), 1 << 16);
        text.size += size > 0 ? (size_t)size : 0;
    }
    if (size < 0)
        die("%s: %s", path, strerror(errno));
    if (memchr(text.data, '\0', text.size))
        die("%s: it has a NUL byte, so it is not an expression in UTF-8", path);
    buffer_append(&text, "", 1);
    if (!flowid_query_narrow(the_query(), allocated(text.failed ? NULL : text.data), &problem))
        die("%s: %s", path, problem.text);
    buffer_release(&text);
    os_close(fd);
}

static size_t count_stdin_uses(struct strings paths)
{
    size_t count = 0;

    for (size_t i = 0; i < paths.count; i++)
        count += is_standard_stream(paths.list[i]);
    return count;
}

void add_selectors(const struct usage *usage, struct strings paths)
{
    struct flowid_query *query = the_query();
    struct flowid_problem problem;

    if ((query->logs.alerts_only || query->logs.takes_partial) && !logs.count && !lines.count)
        die_of_usage(usage, "%s needs --from", query->logs.alerts_only ? "--alerts" : "--partial");
    if (query->window && !logs.count && !lines.count)
        die_of_usage(usage, "--window needs --from or --line; --after and --before take times of your own");
    if (count_stdin_uses(paths) + count_stdin_uses(logs) + count_stdin_uses(expression_files) > 1)
        die("standard input can be read only once");
    for (size_t i = 0; i < expressions.count; i++)
        if (!flowid_query_narrow(query, expressions.list[i], &problem))
            die("--where: %s", problem.text);
    for (size_t i = 0; i < expression_files.count; i++)
        narrow_by_file(expression_files.list[i]);
    for (size_t i = 0; i < ids.count; i++)
        select_id(ids.list[i]);
    for (size_t i = 0; i < hashes.count; i++)
        select_hash(hashes.list[i]);
    for (size_t i = 0; i < logs.count; i++)
        if (!flowid_query_add_log(query, logs.list[i], 0, &problem))
            die("%s", problem.text);
    for (size_t i = 0; i < lines.count; i++)
        if (!flowid_query_add_text(query, lines.list[i], 0, &problem))
            die("%s", problem.text);
}
