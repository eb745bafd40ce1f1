/* flowid id: the identifiers of one tuple, or of each record of a log. */
#include "options/search_options.h"
#include "output/id_columns.h"

#include "log/explain.h"
#include "query/query.h"

static struct strings logs;
static bool lists_selectors, explains;

static const struct cli_option options[] = {
    {"from", 0, "LOG", parse_repeated, &logs, "print the Community ID of each record of a log instead"},
    {"selectors", 0, NULL, parse_flag, &lists_selectors,
     "print all that extract would look for, guesses too, as a table with times"},
    {"explain", 0, NULL, parse_flag, &explains,
     "show how each record is read: those of --from, or a pasted LINE"},
    {QUERY_OPTION("alerts", NULL), "take only its alerts"},
    {0},
};

static const struct usage usage = {
    "id",
    "Usage: flowid id [OPTION]... PROTO SRC DST [SPORT DPORT]\n"
    "  or:  flowid id [OPTION]... PROTO SRC:SPORT DST:DPORT\n"
    "  or:  flowid id [OPTION]... SRC SPORT DST DPORT PROTO\n"
    "  or:  flowid id [OPTION]... --from LOG\n"
    "  or:  flowid id [OPTION]... --explain LINE\n"
    "Print the identifiers of one tuple: by default its Community ID alone, and without --format as bare\n"
    "values with tabs between them.\n",
    "Fields: " ID_FIELDS_HELP ".\n"
    "\n"
    "Examples:\n"
    "  flowid id tcp 128.232.110.120 66.35.250.204 34855 80\n"
    "  flowid id -e hash -e hash_side 10.3.36.141 29842 111.203.2.194 443 tcp\n"
    "  flowid id -e any icmp 192.0.2.9 192.0.2.1 3 3\n",
    {row_options, id_options, verbose_options, options, window_options, log_time_options, log_options},
};

enum {
    MAX_ENDPOINT = 80
};

/* Splits `a:p` or `[a]:p` in a copy. A bare IPv6 address has no port, whatever it ends in. */
static bool split_endpoint(const char *word, char copy[MAX_ENDPOINT], const char **address, const char **port)
{
    if (strlen(word) >= MAX_ENDPOINT)
        return false;
    copy_text(copy, word);
    char *colon = strrchr(copy, ':');
    bool is_bracketed = colon && copy[0] == '[' && colon[-1] == ']';
    if (!colon || !(is_bracketed || colon == strchr(copy, ':')))
        return false;
    colon[-is_bracketed] = '\0';
    *address = copy + is_bracketed;
    *port = colon + 1;
    return true;
}

/* Makes five words of `PROTO SRC:SPORT DST:DPORT`. */
static struct strings split_endpoints(struct strings words)
{
    static char copies[2][MAX_ENDPOINT];
    static const char *split[5];

    if (words.count != 3 || !split_endpoint(words.list[1], copies[0], &split[1], &split[3]) ||
        !split_endpoint(words.list[2], copies[1], &split[2], &split[4]))
        return words;
    split[0] = words.list[0];
    return (struct strings){split, COUNT_OF(split)};
}

static struct flowid_tuple parse_tuple(struct strings words)
{
    const char *const *word = words.list;
    struct flowid_tuple tuple;
    uint8_t address[FLOWID_IPV6_SIZE], size;

    if (words.count != 3 && words.count != 5)
        die_of_usage(&usage, "give a protocol, two addresses and, if it has them, two ports");
    bool has_ports = words.count == 5;
    bool is_zeek_order =
        has_ports && (!flowid_address_parse(word[0], address, &size) ||
                      (flowid_proto_parse(word[0], &size) && !flowid_proto_parse(word[4], &size) &&
                       flowid_address_parse(word[1], address, &size)));
    const char *proto = word[is_zeek_order ? 4 : 0], *src = word[is_zeek_order ? 0 : 1], *dst = word[2];
    const char *sport = has_ports ? word[is_zeek_order ? 1 : 3] : NULL;
    const char *dport = has_ports ? word[is_zeek_order ? 3 : 4] : NULL;

    enum flowid_error error = flowid_tuple_parse(proto, src, dst, sport, dport, &tuple);
    if (error == FLOWID_ERROR_PROTOCOL || error == FLOWID_ERROR_NO_PORTS)
        die("\"%s\": %s", proto, flowid_error_text(error));
    if (error == FLOWID_ERROR_ADDRESS)
        die("\"%s\": %s", flowid_address_parse(src, address, &size) ? src : dst, flowid_error_text(error));
    if (error)
        die("\"%s\" and \"%s\": %s", error == FLOWID_ERROR_MIXED_FAMILIES ? src : sport,
            error == FLOWID_ERROR_MIXED_FAMILIES ? dst : dport, flowid_error_text(error));
    if (has_ports && !flowid_proto_has_ports(tuple.proto) && !flowid_proto_is_icmp(tuple.proto) &&
        (strcmp(sport, "0") != 0 || strcmp(dport, "0") != 0))
        inform("the specification gives protocol %u no ports, so they are left out", tuple.proto);
    return tuple;
}

static bool print_ids(void *context, const struct log_walk *walk, const struct flowid_log_record *record,
                      struct flowid_problem *problem)
{
    char text[FLOWID_ID_TEXT_SIZE];

    (void)context, (void)walk, (void)problem;
    for (size_t i = 0; i < record->id_count; i++) {
        out_text(flowid_id_format(&record->ids[i], id_settings.encoding, text));
        out_text("\n");
    }
    return true;
}

static void end_log(void *context, const struct log_walk *walk)
{
    (void)context;
    hint_at_seed(walk);
}

static void print_selector(const struct flowid_digest *digest, const struct timeline *timeline)
{
    char id[FLOWID_ID_TEXT_SIZE], first[TIME_TEXT_SIZE], last[TIME_TEXT_SIZE];
    const struct timeline_entry *entry, *before = NULL;

    for (size_t i = 0; (entry = timeline_at_index(timeline, i)); before = entry, i++) {
        bool is_timed = entry->time.first != INT64_MIN;
        if (!before || memcmp(&before->time, &entry->time, sizeof entry->time) != 0)
            out_format("%s\t%s\t%s\t%u\n", flowid_id_format(digest, id_settings.encoding, id),
                       is_timed ? format_time(entry->time.first, first) : "-",
                       is_timed ? format_time(entry->time.last, last) : "-", id_settings.seed);
    }
}

static void print_expression(const char *text)
{
    out_format("-\t-\t-\t%u\t", id_settings.seed);
    for (; *text; text++)
        out_write((uint8_t)*text < ' ' ? " " : text, 1);
    out_text("\n");
}

static bool print_logs(void)
{
    struct flowid_query *query = the_query();
    struct flowid_problem problem;

    for (size_t i = 0; i < logs.count; i++)
        if (lists_selectors ? !flowid_query_add_log(query, logs.list[i], 0, &problem)
                            : !walk_logs(&query->logs, logs.list[i],
                                         &(struct log_visitor){NULL, false, print_ids, end_log}, &problem))
            die("%s", problem.text);
    seal_query();
    if (lists_selectors)
        out_format("community_id\tevent.start\tevent.end\tseed%s\n",
                   query->id_count < selector_count(query) ? "\twhere" : "");
    for (size_t i = 0; i < selector_count(query); i++)
        if (selector_at(query, i)->node)
            print_expression(selector_at(query, i)->text);
        else
            print_selector(&selection_key(query->selection, i)->id, &selector_at(query, i)->timeline);
    return !query->logs.has_errors;
}

static void explain(const char *path, const char *line)
{
    struct log_settings *settings = &the_query()->logs;
    const struct flowid_log_record *record;
    struct flowid_problem problem;
    struct buffer text = {0};
    struct log_walk walk;

    settings->takes_partial = true;
    if (!log_walk_start(&walk, settings, path, line, &problem))
        die("%s", problem.text);
    /* The explanation has each record's fault. */
    for (; (record = flowid_log_next(walk.log, &problem)); text.size = 0) {
        if (record->kind == FLOWID_LOG_TEXT || (settings->alerts_only && !record->is_alert))
            continue;
        log_explain(walk.log, &text);
        out_write(allocated(text.failed ? NULL : text.data), text.size);
    }
    buffer_release(&text);
    flowid_log_close(walk.log);
    if (problem.text[0])
        die("%s", problem.text);
}

int run_id(int argc, char **argv)
{
    struct strings words = parse_options(&usage, argc, argv);

    if (explains && !logs.count && words.count != 1)
        die_of_usage(&usage, "--explain takes --from, or one line in quotes");
    for (size_t i = 0; explains && i < logs.count; i++)
        explain(logs.list[i], NULL);
    for (size_t i = 0; explains && i < words.count; i++)
        explain("the line", words.list[i]);
    if (explains)
        return STATUS_DONE;
    if (logs.count && (words.count || row_settings.fields.count || row_settings.has_format))
        die_of_usage(&usage, "--from takes no tuple, -e or --format");
    if (logs.count)
        return print_logs() ? STATUS_DONE : STATUS_ERROR;

    rows_choose((const struct column *const[]){id_columns, NULL}, "community_id");
    struct flowid_tuple tuple = parse_tuple(split_endpoints(words));
    struct flowid_packet packet;

    make_lone_packet(&tuple, &packet);
    rows_start(!row_settings.has_format);
    add_identified_rows(&(const struct flowid_packet *){&packet}, &(const void *){NULL}, 1);
    rows_flush();
    return STATUS_DONE;
}
