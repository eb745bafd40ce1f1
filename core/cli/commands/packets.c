/* flowid packets: a row per frame. */
#include "output/id_columns.h"
#include "pipeline/pipeline.h"

static const struct usage usage = {
    "packets",
    "Usage: flowid packets [OPTION]... INPUT...\n"
    "Print a row per frame. A tunnel's layers share a cell, outermost first, with commas between them.\n",
    INPUT_HELP TIME_HELP
    "\n"
    "Fields: file, frame (as Wireshark numbers it in that file), time, length, no_id,\n" ID_FIELDS_HELP ".\n"
    "\n"
    "Examples:\n"
    "  flowid packets day.pcap\n"
    "  flowid packets --format csv -e frame -e community_id -e hash day.pcapng.zst\n"
    "  flowid packets -i eth0 -f 'udp port 53'\n",
    {row_options, input_options, decoding_options, time_options, id_options, verbose_options},
};

static const struct flowid_record *record_of(const void *subject)
{
    return ((const struct identified *)subject)->owner;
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
    {"file", CELL_TEXT, fill_file},   {"frame", CELL_NUMBER, fill_frame},
    {"time", CELL_NUMBER, fill_time}, {"length", CELL_NUMBER, fill_length},
    {"no_id", CELL_TEXT, fill_no_id}, {0},
};

static void list_packets(void *context, struct slice slice)
{
    (void)context;
    add_identified_rows(slice.packets, slice.count, slice.records, sizeof *slice.records);
}

static void flush(void *context)
{
    (void)context;
    rows_flush();
}

int run_packets(int argc, char **argv)
{
    static const struct column *const columns[] = {frame_columns, id_columns, NULL};
    static const char defaults[] = "file frame time proto src sport dst dport community_id hash";
    struct strings paths = parse_options(&usage, argc, argv);

    rows_choose(columns, defaults + strlen("file "));
    struct flowid_input *input = open_input(&usage, paths, false);
    if (flowid_input_status(input).file_count > 1)
        rows_choose(columns, defaults);
    rows_start(false);
    run_pipeline(input,
                 &(struct consumer){.consume = list_packets, .flush = flush, .prints_as_it_goes = true});
    rows_flush();
    return (int)finish_input(input, NULL);
}
