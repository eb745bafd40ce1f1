/* flowid buckets server: accepts clients and prints the anomalies in their counts. */
#include "net/network.h"
#include "options/buckets_options.h"

#include "output/outbox.h"

#include <flowid/surge.h>

#include "support/list.h"

#include <event2/listener.h>
#include <time.h>
#include <zlib.h>

#define TICK (10 * FLOWID_MILLISECOND)

static struct {
    const char *address;
    uint32_t max_clients, generations;
    bool prints_begin;
} settings = {"127.0.0.1", 10000, 0, false};

static const struct cli_option options[] = {
    {"listen", 0, "ADDRESS", parse_text, &settings.address, "where to listen (default 127.0.0.1:5678)"},
    {"max-clients", 0, "N", parse_count, &settings.max_clients, "refuse any more (default 10000)"},
    {"generations", 0, "N", parse_count, &settings.generations,
     "exit after so many (default: run until stopped)"},
    {"print-begin", 0, NULL, parse_flag, &settings.prints_begin,
     "with surge, print a line when an event begins too"},
    {0},
};

static const struct usage usage = {
    "buckets server",
    "Usage: flowid buckets server [OPTION]...\n"
    "Configure buckets clients, sum their counts, and print each anomaly as a JSON line: time, criterion, "
    "key,\n"
    "score, clients (that saw the key), clients_total (whose counts were summed) and seen_by (their names).\n"
    "With --method surge a line is one event, printed once it is over, with start, end, peak_rate,\n"
    "usual_rate, packets, state, ground and where.\n",
    NETWORK_HELP
    "\n" CRITERIA_HELP "\n"
    "Examples:\n"
    "  flowid buckets server\n"
    "  flowid buckets server --listen 0.0.0.0:5679 --cert server.pem --key server.key --ca ca.pem\n",
    {options, network_options, detection_options},
};

struct connection {
    struct list_link entry;
    struct link *link;
    struct flowid_peer *peer; /* NULL until the link is ready */
    char name[ADDRESS_TEXT_SIZE];
};

static struct event_base *base;
static struct evconnlistener *listener;
static struct flowid_server *server;
static SSL_CTX *tls;
static struct list clients, strangers; /* the oldest first */
static uint32_t generations_started;
static int64_t listening_resumes; /* 0 unless it is paused */

static void close_connection(struct connection *connection)
{
    if (connection->peer)
        flowid_server_leave(connection->peer);
    link_free(connection->link);
    list_remove(&connection->entry);
    free(connection);
}

static void on_end(void *owner, const char *reason)
{
    struct connection *connection = owner;

    warn("%s: dropped: %s", connection->name, reason);
    close_connection(connection);
}

static void on_drop(void *owner, const char *reason)
{
    ((struct connection *)owner)->peer = NULL;
    on_end(owner, reason);
}

static void on_note(void *owner, const char *text)
{
    inform("%s: %s", ((struct connection *)owner)->name, text);
}

static void on_send(void *owner, const struct flowid_uplink_message *message)
{
    link_send(((struct connection *)owner)->link, message);
}

static bool has_room(const char *name)
{
    if (clients.count >= settings.max_clients)
        warn("%s: refused: there are %u clients, which is the limit", name, settings.max_clients);
    return clients.count < settings.max_clients;
}

static void on_ready(void *owner)
{
    struct connection *connection = owner;

    if (clients.count >= settings.max_clients) {
        link_end(connection->link, "refused: the clients are at their limit");
        return;
    }
    list_remove(&connection->entry);
    list_append(&clients, &connection->entry);
    connection->peer = allocated(flowid_server_join(server, owner, os_steady_now()));
    flowid_server_set_address(connection->peer, connection->name);
}

static bool on_message(void *owner, struct flowid_span message, struct flowid_problem *problem)
{
    return flowid_server_receive(server, ((struct connection *)owner)->peer, message, os_steady_now(),
                                 problem);
}

static void on_generation(void *context, uint64_t timestamp, size_t asked, size_t summed)
{
    (void)context;
    generations_started++;
    inform("generation %" PRIu64 ": counts from %zu of %zu client%s", timestamp, summed, asked,
           plural(asked));
}

/* The library has made the names safe for JSON. */
static void add_client(struct buffer *list, const struct flowid_client_name *client)
{
    char text[sizeof *client + 32];
    int size = snprintf(text, sizeof text, "%s{\"name\":\"%s\",\"address\":\"%s\"}", list->size ? "," : "",
                        client->name, client->address);

    memcpy(allocated(buffer_extend(list, (size_t)size)), text, (size_t)size);
}

/* `more` is the members that the method adds. Releases `seen_by`. */
static void print_line(const struct flowid_anomaly *anomaly, const char *more, struct buffer *seen_by)
{
    char key[FLOWID_KEY_TEXT_SIZE];

    outbox_add("{\"time\":%" PRIu64 ",\"criterion\":\"%c\",\"key\":\"%s\",\"score\":%.3f,\"clients\":%zu,"
               "\"clients_total\":%zu%s,\"seen_by\":[%.*s]}\n",
               anomaly->timestamp, anomaly->criterion->letter,
               flowid_key_format(anomaly->criterion, anomaly->key, key), anomaly->score, anomaly->clients,
               anomaly->clients_total, more, (int)seen_by->size,
               seen_by->size ? (const char *)seen_by->data : "");
    buffer_release(seen_by);
}

static void on_anomaly(void *context, const struct flowid_anomaly *anomaly)
{
    struct buffer seen_by = {0};

    (void)context;
    for (size_t i = 0; flowid_anomaly_client(anomaly, i); i++)
        add_client(&seen_by, flowid_anomaly_client(anomaly, i));
    print_line(anomaly, "", &seen_by);
}

static void print_surge(const struct flowid_surge *surge, const char *state)
{
    const struct flowid_finding *finding = &surge->finding;
    char where[FLOWID_KEY_EXPRESSION_SIZE], more[1024];
    struct buffer seen_by = {0};

    for (size_t i = 0; flowid_surge_client(surge, i); i++)
        add_client(&seen_by, flowid_surge_client(surge, i));
    /* The server's times are good to a second, and a client's timeslots start a little later than its own. */
    flowid_key_expression(finding->criterion, finding->key, time_plus(finding->time, -FLOWID_SECOND),
                          time_plus(surge->end, 2 * FLOWID_SECOND), where);
    snprintf(more, sizeof more,
             ",\"start\":%.3f,\"end\":%.3f,\"peak_rate\":%.1f,\"usual_rate\":%.1f,\"packets\":%" PRIu64
             ",\"state\":\"%s\",\"ground\":\"%s\",\"where\":\"%s\"",
             (double)finding->time / 1e9, (double)surge->end / 1e9, surge->peak_rate, surge->usual_rate,
             finding->packets, state, flowid_ground_name(flowid_surge_ground(surge)), where);
    print_line(&(struct flowid_anomaly){(uint64_t)(finding->time / FLOWID_SECOND), finding->criterion,
                                        finding->key, finding->score, surge->clients, surge->clients_total},
               more, &seen_by);
}

static void on_surge_begin(void *context, const struct flowid_surge *surge)
{
    char key[FLOWID_KEY_TEXT_SIZE];

    (void)context;
    inform("a surge has begun: %s %s, at up to %.1f packets a second", surge->finding.criterion->name,
           flowid_key_format(surge->finding.criterion, surge->finding.key, key), surge->peak_rate);
    if (settings.prints_begin)
        print_surge(surge, "begin");
}

static void on_surge_end(void *context, const struct flowid_surge *surge)
{
    (void)context;
    print_surge(surge, "end");
}

/* Connections that have not authenticated. After a restart, all the clients are among them at once. */
static size_t room_for_strangers(void)
{
    enum {
        FEWEST = 256,
        MOST = 4096,
    };
    size_t wanted = settings.max_clients < FEWEST ? FEWEST : min_size(settings.max_clients, MOST);

    return min_size(wanted, os_open_file_limit() / 2);
}

static void on_accept(struct evconnlistener *source, evutil_socket_t fd, struct sockaddr *address, int size,
                      void *context)
{
    static const struct link_handlers handlers = {on_ready, on_message, on_end};
    char name[ADDRESS_TEXT_SIZE];

    (void)source;
    (void)context;
    format_socket_address(address, (socklen_t)size, name);
    if (!has_room(name)) {
        evutil_closesocket(fd);
        return;
    }
    if (tls && strangers.count >= room_for_strangers())
        on_end(strangers.first, "it had not authenticated, and a newer connection needed its place");
    struct connection *connection = allocated(calloc(1, sizeof *connection));
    memcpy(connection->name, name, sizeof name);
    list_append(&strangers, &connection->entry);
    connection->link = link_accept(base, fd, tls ? allocated(SSL_new(tls)) : NULL,
                                   flowid_server_max_message(server), &handlers, connection);
}

/* Out of descriptors, the listener would be woken without end. */
static void on_accept_error(struct evconnlistener *source, void *context)
{
    (void)context;
    warn("cannot accept a client: %s", socket_error_text());
    evconnlistener_disable(source);
    listening_resumes = os_steady_now() + FLOWID_SECOND;
}

static void tick(void)
{
    int64_t now = os_steady_now();

    die_on(flowid_server_tick(server, now));
    outbox_check();
    if (listening_resumes && now >= listening_resumes) {
        evconnlistener_enable(listener);
        listening_resumes = 0;
    }
    if (settings.generations && generations_started >= settings.generations &&
        !flowid_server_is_in_round(server))
        event_base_loopbreak(base);
}

static void start_listening(const struct endpoint *endpoint)
{
    struct flowid_problem problem;
    struct addrinfo *address = resolve_endpoint(endpoint, &problem);
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    char name[ADDRESS_TEXT_SIZE];

    if (!address)
        die("%s", problem.text);
    os_raise_open_file_limit();
    listener = evconnlistener_new_bind(base, on_accept, NULL,
                                       LEV_OPT_CLOSE_ON_FREE | LEV_OPT_REUSEABLE | LEV_OPT_CLOSE_ON_EXEC,
                                       SOMAXCONN, address->ai_addr, (int)address->ai_addrlen);
    if (!listener ||
        getsockname((os_socket)evconnlistener_get_fd(listener), (struct sockaddr *)&bound, &size) != 0)
        die("cannot listen on %s: %s", settings.address, socket_error_text());
    freeaddrinfo(address);
    evconnlistener_set_error_cb(listener, on_accept_error);
    inform("listening on %s%s", format_socket_address((struct sockaddr *)&bound, size, name),
           tls ? " with TLS" : "");
}

static struct flowid_buckets_config make_config(void)
{
    struct flowid_buckets_config config = detection_settings.config;
    /* As upstream does, leave room for a generation that ends late. */
    int64_t slots = detection_settings.interval * 5 / 2 / detection_settings.slot;
    uint8_t message[128];

    config.dialect = network_settings.dialect;
    config.max_timeslots = (uint32_t)(slots < 2 ? 2 : slots < UINT32_MAX ? slots : UINT32_MAX);
    if (config.dialect == FLOWID_DIALECT_BASIC) {
        config.max_timeslots = config.time_granularity = 0;
        if (strspn(config.criteria, "PIB") != config.criteria_count)
            die("the basic dialect has only the criteria P, I and B");
    }
    /* Upstream's client keeps its configuration unless the version differs, so other settings need another.
     */
    size_t size = flowid_buckets_encode(
        &(struct flowid_buckets_message){.kind = FLOWID_BUCKETS_CONFIG, .config = config}, message,
        sizeof message);
    config.config_version = (uint32_t)crc32(0, message, (unsigned)size) & INT32_MAX;
    return config;
}

int run_server(int argc, char **argv)
{
    static const struct flowid_surge_handlers handlers = {on_surge_begin, on_surge_end};

    if (parse_options(&usage, argc, argv).count)
        die_of_usage(&usage, "the server takes options only");
    settle_detection_settings(network_settings.dialect);
    if (settings.prints_begin && !detection_settings.finds_surges)
        die_of_usage(&usage, "--print-begin needs --method surge");
    struct endpoint endpoint = parse_endpoint(settings.address);
    struct flowid_server_options server_options = {.config = make_config(),
                                                   .interval = detection_settings.interval,
                                                   .ping_interval = network_settings.ping_interval,
                                                   .threshold = detection_settings.threshold,
                                                   .send = on_send,
                                                   .drop = on_drop,
                                                   .note = on_note,
                                                   .on_generation = on_generation,
                                                   .on_anomaly = on_anomaly};
    die_on_config(flowid_surge_server_new(&server_options, detection_settings.finds_surges ? &handlers : NULL,
                                          (uint64_t)time(NULL), os_steady_now(), &server));
    flowid_server_send_caveats(server, &(struct flowid_notes){NULL, print_note});
    outbox_open();
    tls = tls_context(true);
    base = loop_new(tick, TICK);
    start_listening(&endpoint);
    event_base_dispatch(base);

    struct connection *connection;
    LIST_FOR_EACH (connection, &clients)
        close_connection(connection);
    LIST_FOR_EACH (connection, &strangers)
        close_connection(connection);
    flowid_server_free(server);
    outbox_close();
    evconnlistener_free(listener);
    loop_free(base);
    SSL_CTX_free(tls);
    return STATUS_DONE;
}
