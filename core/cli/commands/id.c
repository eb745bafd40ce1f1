/* flowid id: the identifiers of one tuple, or of each record of a log. */
#include "output/id_columns.h"
#include "pipeline/log_reading.h"

static const char *log_path;
static bool alerts_only;

static const struct cli_option options[] = {
    {"from", 0, "LOG", parse_text, &log_path, "print the Community ID of each record of a log instead"},
    {"alerts", 0, NULL, parse_flag, &alerts_only, "take only its alerts"},
    {0},
};

static const struct usage usage = {
    "id",
    "Usage: flowid id [OPTION]... PROTO SRC DST [SPORT DPORT]\n"
    "  or:  flowid id [OPTION]... SRC SPORT DST DPORT PROTO\n"
    "  or:  flowid id [OPTION]... --from LOG\n"
    "Print the identifiers of one tuple: by default its Community ID alone, and without --format as bare\n"
    "values with tabs between them.\n",
    "Fields: " ID_FIELDS_HELP ".\n"
    "\n"
    "Examples:\n"
    "  flowid id tcp 128.232.110.120 66.35.250.204 34855 80\n"
    "  flowid id -e hash -e hash_side 10.3.36.141 29842 111.203.2.194 443 tcp\n"
    "  flowid id -e any icmp 192.0.2.9 192.0.2.1 3 3\n",
    {row_options, id_options, verbose_options, options, log_options},
};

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

static void print_id(const struct flowid_digest *id)
{
    char text[FLOWID_ID_TEXT_SIZE];

    out_text(flowid_id_format(id, id_settings.encoding, text));
    out_text("\n");
}

int run_id(int argc, char **argv)
{
    struct strings words = parse_options(&usage, argc, argv);

    if (log_path && (words.count || row_settings.fields.count || row_settings.has_format))
        die_of_usage(&usage, "--from takes no tuple, -e or --format");
    if (log_path)
        return read_logged_ids(log_path, alerts_only, print_id) ? STATUS_DONE : STATUS_ERROR;

    rows_choose((const struct column *const[]){id_columns, NULL}, "community_id");
    struct flowid_tuple tuple = parse_tuple(words);
    struct flowid_packet packet;

    make_lone_packet(&tuple, &packet);
    rows_start(!row_settings.has_format);
    add_identified_rows(&packet, 1, &tuple, 0);
    rows_flush();
    return STATUS_DONE;
}
