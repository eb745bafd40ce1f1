/* flowid flows: a row per flow. */
#include "options/selectors.h"
#include "output/id_columns.h"

#include "flow/flow_vlans.h"

#include <flowid/flows.h>

static int64_t idle;
static struct flow_vlans flow_vlans;
static bool lists_vlans;

static const struct cli_option options[] = {
    {"idle", 0, "S", parse_seconds, &idle, "print and forget a flow once it has been silent this long"},
    {0},
};

static const struct usage usage = {
    "flows",
    "Usage: flowid flows [OPTION]... [SELECTOR]... INPUT...\n"
    "Print a row per flow, and so per layer of a tunnel. The client is the sender of the SYN, else of the\n"
    "first packet. It is the source, and the flow hash is that of its direction.\n" SELECTOR_HELP,
    INPUT_HELP
    "\n" EXPRESSION_HELP "\n" LOG_HELP "\n" TIME_HELP "\n"
    "Fields: stream, client, server, packets, bytes, client_packets, client_bytes, server_packets,\n"
    "server_bytes, first (or time), last, duration, vlan,\n" ID_FIELDS_HELP ".\n"
    "\n"
    "Examples:\n"
    "  flowid flows day.pcap\n"
    "  flowid flows --format jsonl -e community_id -e bytes captures/\n"
    "  flowid flows --idle 60 -i eth0\n",
    {options, row_options, SELECTOR_OPTIONS, input_options, index_options, decoding_options, id_options,
     verbose_options},
};

struct numbered_flow {
    uint64_t number;
    struct flowid_flow flow;
    struct flowid_vlans vlans;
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
DEFINE_FILL(duration, cell_time(flow->first > INT64_MIN ? time_plus(flow->last, -flow->first) : 0))

static void fill_vlan(const void *subject)
{
    cell_vlans(&owner_of(subject)->vlans);
}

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
    {"duration", CELL_NUMBER, fill_duration},
    {"vlan", CELL_NUMBER, fill_vlan},
    {0},
};

/* Rows wait here, since IDs are made in batches. */
static struct {
    struct flowid_packet packets[FLOWID_MAX_MATCHES];
    struct numbered_flow flows[FLOWID_MAX_MATCHES];
    size_t count;
    uint64_t total;
} listed;

static void print_listed(void)
{
    const struct flowid_packet *packets[FLOWID_MAX_MATCHES];
    const void *owners[FLOWID_MAX_MATCHES];

    for (size_t i = 0; i < listed.count; i++) {
        packets[i] = &listed.packets[i];
        owners[i] = &listed.flows[i];
    }
    add_identified_rows(packets, owners, listed.count);
    listed.count = 0;
}

static void list_flow(void *context, uint64_t number, const struct flowid_flow *flow)
{
    (void)context;
    listed.flows[listed.count] =
        (struct numbered_flow){number, *flow, flow_vlans_take(&flow_vlans, &flow->tuple)};
    make_lone_packet(&flow->tuple, &listed.packets[listed.count]);
    listed.total++;
    if (++listed.count == FLOWID_MAX_MATCHES)
        print_listed();
}

/* A look at every flow, four times in each idle time, costs little beside the packets between. */
static void pass_time(void *flows, int64_t now)
{
    static int64_t last_look;

    if (now < time_plus(last_look, idle / 4) && now > time_plus(last_look, -idle))
        return;
    last_look = now;
    flowid_flows_expire(flows, now);
}

static void list_idle_flows(void *flows, const struct flowid_search_progress *progress)
{
    if (search_options.interface)
        pass_time(flows, progress->time);
    print_listed();
    rows_show_progress(NULL, progress);
}

static void count_packets(void *flows, struct flowid_matches matches)
{
    static struct flowid_sighting sightings[FLOWID_MAX_MATCHES * FLOWID_MAX_LAYERS];
    size_t count = 0;

    for (size_t i = 0; i < matches.count; i++) {
        const struct flowid_frame *frame = &matches.list[i]->record.frame;
        const struct flowid_layer *layers = matches.list[i]->packet->layers;
        if (lists_vlans)
            die_on(flow_vlans_add(&flow_vlans, matches.list[i]->packet, &matches.list[i]->vlans));
        for (size_t layer = 0; layer < matches.list[i]->packet->layer_count; layer++)
            if (layers[layer].has_id)
                sightings[count++] = (struct flowid_sighting){&layers[layer], frame->time, frame->length};
    }
    die_on(flowid_flows_add(flows, sightings, count));
    /* By the earliest, so that one packet with a wild time ends no other flow. */
    int64_t earliest = INT64_MAX;
    for (size_t i = 0; idle && i < count; i++)
        earliest = sightings[i].time < earliest ? sightings[i].time : earliest;
    if (earliest != INT64_MAX)
        pass_time(flows, earliest);
}

#define COUNTS_AND_IDS                                                                                       \
    "proto client_packets client_bytes server_packets server_bytes first last community_id hash"

int run_flows(int argc, char **argv)
{
    struct strings paths = parse_options(&usage, argc, argv);
    struct flowid_matches matches;
    enum flowid_search_step step;
    char result[64];

    rows_choose((const struct column *const[]){flow_columns, id_columns, NULL},
                row_settings.format == FORMAT_TABLE ? "stream client server " COUNTS_AND_IDS
                                                    : "stream src sport dst dport " COUNTS_AND_IDS);
    struct flowid_flows *flows = allocated(flowid_flows_new());
    lists_vlans = rows_have("vlan");
    search_options.omits_bytes = true;
    if (idle) {
        flowid_flows_end_when_idle(flows, idle, list_flow, NULL);
        search_options.notes.context = flows;
        search_options.on_progress = list_idle_flows;
    }
    add_selectors(&usage, paths);
    struct flowid_search *search = open_search(&usage, paths);
    if (!idle && search_options.interface)
        inform("flows are printed when the capture ends; --idle S prints each once it falls silent");
    rows_start(false);
    while ((step = flowid_search_next_many(search, &matches)) == FLOWID_SEARCH_MATCH)
        count_packets(flows, matches);
    flowid_flows_expire(flows, INT64_MAX);
    for (size_t number = 0; number < flowid_flows_count(flows); number++) {
        struct flowid_flow flow = flowid_flows_at(flows, number);
        list_flow(NULL, number, &flow);
    }
    print_listed();
    rows_flush();
    snprintf(result, sizeof result, "%" PRIu64 " flow%s", listed.total, plural(listed.total));
    flowid_flows_free(flows);
    flow_vlans_release(&flow_vlans);
    summarise(search, result);
    explain_selection(search);
    return (int)close_search(search, step);
}
