/* flowid flows: a row per flow. */
#include "output/id_columns.h"
#include "pipeline/pipeline.h"

#include <flowid/flows.h>

static const struct usage usage = {
    "flows",
    "Usage: flowid flows [OPTION]... INPUT...\n"
    "Print a row per flow, and so per layer of a tunnel. The client is the sender of the SYN, else of the\n"
    "first packet. It is the source, and the flow hash is that of its direction.\n",
    INPUT_HELP
    "\n"
    "Fields: stream, client, server, packets, bytes, client_packets, client_bytes, server_packets,\n"
    "server_bytes, first (or time), last,\n" ID_FIELDS_HELP ".\n"
    "\n"
    "Examples:\n"
    "  flowid flows day.pcap\n"
    "  flowid flows --format jsonl -e community_id -e bytes captures/\n",
    {row_options, input_options, id_options, verbose_options},
};

struct numbered_flow {
    size_t number;
    struct flowid_flow flow;
};

static const struct numbered_flow *owner_of(const void *subject)
{
    return ((const struct identified *)subject)->owner;
}

static void add_endpoint(const struct flowid_tuple *tuple, const uint8_t *address, uint16_t port)
{
    char text[FLOWID_ENDPOINT_TEXT_SIZE];

    cell_text(flowid_proto_has_ports(tuple->proto)
                  ? flowid_endpoint_format(address, tuple->address_size, port, text)
                  : flowid_address_format(address, tuple->address_size, text));
}

static void fill_stream(const void *subject)
{
    cell_number(owner_of(subject)->number);
}

#define DEFINE_FILL(name, statement)                                                                         \
    static void fill_##name(const void *subject)                                                             \
    {                                                                                                        \
        const struct flowid_flow *flow = &owner_of(subject)->flow;                                           \
        statement;                                                                                           \
    }

DEFINE_FILL(client, add_endpoint(&flow->tuple, flow->tuple.src, flow->tuple.sport))
DEFINE_FILL(server, add_endpoint(&flow->tuple, flow->tuple.dst, flow->tuple.dport))
DEFINE_FILL(packets, cell_number(flow->packets[0] + flow->packets[1]))
DEFINE_FILL(bytes, cell_number(flow->bytes[0] + flow->bytes[1]))
DEFINE_FILL(client_packets, cell_number(flow->packets[0]))
DEFINE_FILL(client_bytes, cell_number(flow->bytes[0]))
DEFINE_FILL(server_packets, cell_number(flow->packets[1]))
DEFINE_FILL(server_bytes, cell_number(flow->bytes[1]))
DEFINE_FILL(first, cell_time(flow->first))
DEFINE_FILL(last, cell_time(flow->last))

static const struct column flow_columns[] = {
    {"stream", CELL_NUMBER, fill_stream},
    {"client", CELL_TEXT, fill_client},
    {"server", CELL_TEXT, fill_server},
    {"packets", CELL_NUMBER, fill_packets},
    {"bytes", CELL_NUMBER, fill_bytes},
    {"client_packets", CELL_NUMBER, fill_client_packets},
    {"client_bytes", CELL_NUMBER, fill_client_bytes},
    {"server_packets", CELL_NUMBER, fill_server_packets},
    {"server_bytes", CELL_NUMBER, fill_server_bytes},
    {"first", CELL_NUMBER, fill_first},
    {"time", CELL_NUMBER, fill_first},
    {"last", CELL_NUMBER, fill_last},
    {0},
};

static void count_packets(void *flows, struct slice slice)
{
    static struct flowid_sighting sightings[SLICE_SIZE * FLOWID_MAX_LAYERS];
    size_t count = 0;

    for (size_t i = 0; i < slice.count; i++) {
        const struct flowid_frame *frame = &slice.records[i].frame;
        const struct flowid_layer *layers = slice.packets[i].layers;
        for (size_t layer = 0; layer < slice.packets[i].layer_count; layer++)
            if (layers[layer].has_id)
                sightings[count++] = (struct flowid_sighting){&layers[layer], frame->time, frame->length};
    }
    die_on(flowid_flows_add(flows, sightings, count));
}

static void list_flows(const struct flowid_flows *flows)
{
    static struct flowid_packet packets[SLICE_SIZE];
    struct numbered_flow owners[SLICE_SIZE];
    size_t total = flowid_flows_count(flows);

    rows_start(false);
    for (size_t number = 0, count = 0; number < total; number++) {
        owners[count] = (struct numbered_flow){number, flowid_flows_at(flows, number)};
        make_lone_packet(&owners[count].flow.tuple, &packets[count]);
        if (++count < SLICE_SIZE && number + 1 < total)
            continue;
        add_identified_rows(packets, count, owners, sizeof owners[0]);
        count = 0;
    }
    rows_flush();
}

#define COUNTS_AND_IDS                                                                                       \
    "proto client_packets client_bytes server_packets server_bytes first last community_id hash"

int run_flows(int argc, char **argv)
{
    struct strings paths = parse_options(&usage, argc, argv);
    char result[64];

    rows_choose((const struct column *const[]){flow_columns, id_columns, NULL},
                row_settings.format == FORMAT_TABLE ? "stream client server " COUNTS_AND_IDS
                                                    : "stream src sport dst dport " COUNTS_AND_IDS);
    struct flowid_input *input = open_input(&usage, paths, false);
    struct flowid_flows *flows = allocated(flowid_flows_new());
    run_pipeline(input, &(struct consumer){.context = flows, .consume = count_packets});
    list_flows(flows);
    snprintf(result, sizeof result, "%zu flow%s", flowid_flows_count(flows),
             plural(flowid_flows_count(flows)));
    flowid_flows_free(flows);
    return (int)finish_input(input, result);
}
