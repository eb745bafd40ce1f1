/* flowid packets: a row per frame. */
#include "options/selectors.h"
#include "output/id_columns.h"

static const struct usage usage = {
    "packets",
    "Usage: flowid packets [OPTION]... [SELECTOR]... INPUT...\n"
    "Print a row per frame. A tunnel's layers share a cell, outermost first, with commas between "
    "them.\n" SELECTOR_HELP,
    INPUT_HELP
    "\n" EXPRESSION_HELP "\n" LOG_HELP "\n" TIME_HELP "\n"
    "Fields: file, frame (as Wireshark numbers it in that file), time, length, vlan, no_id,\n" ID_FIELDS_HELP
    ".\n"
    "\n"
    "Examples:\n"
    "  flowid packets day.pcap\n"
    "  flowid packets --format csv -e frame -e community_id -e hash day.pcapng.zst\n"
    "  flowid packets -i eth0 -f 'udp port 53'\n",
    {row_options, SELECTOR_OPTIONS, input_options, index_options, decoding_options, id_options,
     verbose_options},
};

static const struct flowid_match *match_of(const void *subject)
{
    return ((const struct identified *)subject)->owner;
}

static const struct flowid_record *record_of(const void *subject)
{
    return &match_of(subject)->record;
}

static void fill_vlan(const void *subject)
{
    cell_vlans(&match_of(subject)->vlans);
}

static void fill_file(const void *subject)
{
    cell_text(record_of(subject)->input);
}

static void fill_frame(const void *subject)
{
    cell_number(record_of(subject)->number);
}

static void fill_time(const void *subject)
{
    if (record_of(subject)->interface)
        cell_time(record_of(subject)->frame.time);
}

static void fill_length(const void *subject)
{
    if (record_of(subject)->interface)
        cell_number(record_of(subject)->frame.length);
}

static void fill_no_id(const void *subject)
{
    const struct flowid_packet *packet = ((const struct identified *)subject)->packet;

    if (!packet->layer_count || flowid_stop_is_fault(packet->stop))
        cell_text(flowid_stop_name(packet->stop));
}

static const struct column frame_columns[] = {
    {"file", CELL_TEXT, fill_file},
    {"frame", CELL_NUMBER, fill_frame},
    {"time", CELL_NUMBER, fill_time},
    {"length", CELL_NUMBER, fill_length},
    {"no_id", CELL_TEXT, fill_no_id},
    {"vlan", CELL_NUMBER, fill_vlan},
    {0},
};

static void list_packets(struct flowid_matches matches)
{
    const struct flowid_packet *packets[FLOWID_MAX_MATCHES];
    const void *owners[FLOWID_MAX_MATCHES];

    for (size_t i = 0; i < matches.count; i++) {
        packets[i] = matches.list[i]->packet;
        owners[i] = matches.list[i];
    }
    add_identified_rows(packets, owners, matches.count);
}

int run_packets(int argc, char **argv)
{
    static const struct column *const columns[] = {frame_columns, id_columns, NULL};
    static const char defaults[] = "file frame time proto src sport dst dport community_id hash";
    struct strings paths = parse_options(&usage, argc, argv);
    struct flowid_matches matches;
    enum flowid_search_step step;

    rows_choose(columns, defaults + strlen("file "));
    search_options.omits_bytes = true;
    search_options.on_progress = rows_show_progress;
    add_selectors(&usage, paths);
    struct flowid_search *search = open_search(&usage, paths);
    if (flowid_input_status(flowid_search_input(search)).file_count > 1)
        rows_choose(columns, defaults);
    rows_start(false);
    while ((step = flowid_search_next_many(search, &matches)) == FLOWID_SEARCH_MATCH)
        list_packets(matches);
    rows_flush();
    summarise(search, NULL);
    explain_selection(search);
    return (int)close_search(search, step);
}
