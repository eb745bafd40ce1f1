/* flowid buckets client: counts packets for a server, and reconnects when it is lost. */
#include "net/network.h"
#include "options/buckets_options.h"
#include "options/search_options.h"

#include <flowid/buckets_client.h>

#define TICK (10 * FLOWID_MILLISECOND)
#define FIRST_BACK_OFF (FLOWID_SECOND / 2)
#define LAST_BACK_OFF (60 * FLOWID_SECOND)

static struct {
    const char *address, *server_name, *name;
    uint32_t max_mebibytes;
    double speed;
} settings = {"127.0.0.1", NULL, "flowid", FLOWID_CLIENT_DEFAULT_MEMORY >> 20, 1};

static const struct cli_option options[] = {
    {"server", 0, "ADDRESS", parse_text, &settings.address, "whom to report to (default 127.0.0.1:5678)"},
    {"server-name", 0, "NAME", parse_text, &settings.server_name,
     "what its certificate must name (default: its HOST)"},
    {"name", 0, "NAME", parse_text, &settings.name, "what to log in as (default flowid)"},
    {"max-memory", 0, "MIB", parse_count, &settings.max_mebibytes,
     "refuse a configuration that needs more (default 64)"},
    {"speed", 0, "X", parse_decimal, &settings.speed, "replay a file X times as fast (default 1)"},
    {0},
};

static const struct usage usage = {
    "buckets client",
    "Usage: flowid buckets client [OPTION]... -i INTERFACE\n"
    "  or:  flowid buckets client [OPTION]... INPUT...\n"
    "Count packets for a buckets server, and answer its questions until stopped. A file is replayed at its "
    "own\n"
    "pace from the first configuration on; its packets are only counted, never sent.\n",
    INPUT_HELP
    "\n" NETWORK_HELP "\n"
    "Examples:\n"
    "  flowid buckets client --local 192.168.1.0/24 -i eth0\n"
    "  flowid buckets client --server hub.example:5679 --cert me.pem --key me.key --ca ca.pem -i eth0\n",
    {options, local_options, network_options, input_options, decoding_options},
};

static struct event_base *base;
static SSL_CTX *tls;
static const struct flowid_networks *local;

static struct {
    struct endpoint endpoint;
    struct link *link;
    struct flowid_client *client; /* NULL until the link is ready */
    struct flowid_buckets_config config;
    int64_t configured_at, next_attempt, back_off;
    unsigned failures;
} uplink = {.back_off = FIRST_BACK_OFF};

static struct {
    struct flowid_input *input;
    struct flowid_decoder *decoder;
    struct flowid_batch *batch;
    struct flowid_records records;
    bool has_started, has_ended, has_errors;
    int64_t first_time, start;
    uint64_t frames, counted;
    bool had_frames_to_count, told_of_none_counted;
} replay;

static void tell_if_none_counted(void)
{
    if (replay.counted || replay.told_of_none_counted)
        return;
    warn("no packet with exactly one local end came while connected; --local names the local networks");
    replay.told_of_none_counted = true;
}

static bool ends_a_generation(const struct flowid_uplink_message *message)
{
    struct flowid_buckets_message sent;

    return message->type == FLOWID_UPLINK_ROUTE &&
           !flowid_buckets_decode(message->payload, FLOWID_SENDER_CLIENT, &uplink.config, &sent) &&
           sent.kind == FLOWID_BUCKETS_COUNTS;
}

static void on_send(void *context, const struct flowid_uplink_message *message)
{
    (void)context;
    /* A live input never ends, so a wrong --local must show before that. */
    if (replay.had_frames_to_count && ends_a_generation(message))
        tell_if_none_counted();
    link_send(uplink.link, message);
}

static void on_ready(void *owner)
{
    struct flowid_client_options client_options = {
        .dialect = network_settings.dialect,
        .name = {(const uint8_t *)settings.name, strlen(settings.name)},
        .local = local,
        .max_memory = (uint64_t)settings.max_mebibytes << 20,
        .ping_interval = network_settings.ping_interval,
        .send = on_send};
    (void)owner;
    uplink.client = allocated(flowid_client_new(&client_options, os_steady_now()));
    inform("connected to %s", settings.address);
}

static bool on_message(void *owner, struct flowid_span message, struct flowid_problem *problem)
{
    (void)owner;
    if (!flowid_client_receive(uplink.client, message, os_steady_now(), problem))
        return false;

    const struct flowid_buckets_config *config = flowid_client_config(uplink.client);
    if (config && (!uplink.configured_at || !flowid_buckets_config_equal(config, &uplink.config))) {
        inform("configured: version %u, criteria %s, %u buckets, %u hashes", config->config_version,
               config->criteria, config->bucket_count, config->hash_count);
        uplink.config = *config;
        uplink.configured_at = os_steady_now();
    }
    return true;
}

static void disconnect(void)
{
    flowid_client_free(uplink.client);
    link_free(uplink.link);
    uplink.client = NULL;
    uplink.link = NULL;
    uplink.configured_at = 0;
}

static void on_end(void *owner, const char *reason)
{
    int64_t now = os_steady_now();

    (void)owner;
    /* Only a connection that worked for a while starts the back-off anew. */
    if (uplink.configured_at && now - uplink.configured_at > uplink.back_off)
        uplink.back_off = FIRST_BACK_OFF;
    /* Clients that lost one server together should not return together. */
    int64_t delay = uplink.back_off - uplink.back_off / 2000 * (now / 1000 % 1000);
    const char *hint = uplink.client ? flowid_client_hint(uplink.client) : NULL;
    bool has_hint = hint && strcmp(hint, reason) != 0 && !strstr(reason, "TLS");
    warn("%s: %s%s%s; trying again in %.1f s", settings.address, reason, has_hint ? "; " : "",
         has_hint ? hint : "", (double)delay / (double)FLOWID_SECOND);
    uplink.next_attempt = now + delay;
    uplink.back_off = uplink.back_off < LAST_BACK_OFF / 2 ? 2 * uplink.back_off : LAST_BACK_OFF;
    uplink.failures += !uplink.client;
    disconnect();
}

static void connect_to_server(void)
{
    static const struct link_handlers handlers = {on_ready, on_message, on_end};
    struct flowid_problem problem;
    struct addrinfo *addresses = resolve_endpoint(&uplink.endpoint, &problem), *address = addresses;

    if (!addresses) {
        on_end(NULL, problem.text);
        return;
    }
    /* Each failure moves on to the name's next address. */
    unsigned count = 0;
    for (const struct addrinfo *each = addresses; each; each = each->ai_next)
        count++;
    for (unsigned skip = uplink.failures % count; skip; skip--)
        address = address->ai_next;
    const char *name = settings.server_name ? settings.server_name : uplink.endpoint.host;
    uplink.link = link_connect(base, address, tls ? tls_client_session(tls, name) : NULL, &handlers, NULL);
    freeaddrinfo(addresses);
}

/* When the frame is to be counted, on the steady clock. */
static double due_time(const struct flowid_frame *frame, int64_t now)
{
    if (search_options.interface)
        return (double)now;
    if (!replay.has_started) {
        replay.first_time = frame->time;
        replay.start = now;
        replay.has_started = true;
    }
    return (double)replay.start + ((double)frame->time - (double)replay.first_time) / settings.speed;
}

static bool has_records(void)
{
    if (!replay.records.count && !replay.has_ended &&
        !flowid_input_read(replay.input, replay.batch, &replay.records)) {
        replay.has_ended = true;
        inform("the input has ended after %" PRIu64 " packets, %" PRIu64 " of them counted", replay.frames,
               replay.counted);
        if (replay.frames)
            tell_if_none_counted();
        if (search_options.interface)
            event_base_loopbreak(base);
    }
    return replay.records.count;
}

/* Stops after a tick's worth of time, so that the server is answered under any load. */
static void count_due_packets(int64_t now)
{
    enum {
        PACKETS_BETWEEN_LOOKS = 4096
    };

    for (size_t done = 1; has_records() && (done % PACKETS_BETWEEN_LOOKS || os_steady_now() - now < TICK);
         done++) {
        const struct flowid_record *record = replay.records.list;
        struct flowid_packet packet;
        if (record->frame.link != FLOWID_LINK_NONE) {
            double due = due_time(&record->frame, now);
            if (due > (double)now)
                return;
            flowid_decode_with(search_options.ports, replay.decoder, &record->frame, &packet);
            replay.frames++;
            replay.had_frames_to_count |= uplink.configured_at != 0;
            replay.counted +=
                uplink.client && flowid_client_count(uplink.client, &packet, due > 0 ? (int64_t)due : 0);
        }
        replay.records.list++;
        replay.records.count--;
    }
}

static void tick(void)
{
    int64_t now = os_steady_now();
    struct flowid_problem problem;

    if (uplink.client && !flowid_client_tick(uplink.client, now, &problem))
        on_end(NULL, problem.text);
    if (!uplink.link && now >= uplink.next_attempt)
        connect_to_server();
    if (uplink.configured_at || replay.has_started || search_options.interface)
        count_due_packets(now);
}

static void on_problem(void *context, bool is_error, const char *text)
{
    (void)context;
    warn("%s", text);
    replay.has_errors |= is_error;
}

int run_client(int argc, char **argv)
{
    struct strings paths = parse_options(&usage, argc, argv);
    struct flowid_problem problem;

    if (settings.speed <= 0)
        die("--speed must be more than 0");
    if (strlen(settings.name) > UINT8_MAX)
        die("--name is longer than the limit of %d bytes", UINT8_MAX);
    uplink.endpoint = parse_endpoint(settings.address);
    tls = tls_context(false);
    /* Refuses a far server without TLS before anything is captured. */
    struct addrinfo *addresses = resolve_endpoint(&uplink.endpoint, &problem);
    if (addresses)
        freeaddrinfo(addresses);
    else if (!tls)
        die("%s", problem.text);
    local = local_networks();
    settle_inputs(&usage, paths);
    replay.input =
        flowid_input_open(&(struct flowid_input_options){paths.list, paths.count, search_options.interface,
                                                         search_options.filter, true, NULL, on_problem},
                          &problem);
    if (!replay.input)
        die("%s", problem.text);
    stop_on_interrupt(replay.input);
    replay.batch = allocated(flowid_batch_new());
    replay.decoder = allocated(flowid_decoder_new());

    base = loop_new(tick, TICK);
    event_base_dispatch(base);
    disconnect();
    loop_free(base);
    SSL_CTX_free(tls);
    flowid_decoder_free(replay.decoder);
    /* A live capture knows its drops only once it has ended. */
    flowid_input_stop(replay.input);
    while (search_options.interface && flowid_input_read(replay.input, replay.batch, &replay.records))
        continue;
    report_drops(replay.input);
    stop_on_interrupt(NULL);
    flowid_batch_free(replay.batch);
    flowid_input_close(replay.input);
    return replay.has_errors ? STATUS_ERROR : STATUS_DONE;
}
