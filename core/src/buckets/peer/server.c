/* The server's clients, from joining to leaving. */
#include "buckets/peer/server_round.h"

#include "buckets/peer/server_report.h"
#include "support/strings.h"

#include <stdlib.h>

enum {
    PATIENCE = 60 /* generations; a server never stops, so its events must */
};

enum flowid_error flowid_server_new(const struct flowid_server_options *options, uint64_t timestamp,
                                    int64_t now, struct flowid_server **server)
{
    return flowid_surge_server_new(options, NULL, timestamp, now, server);
}

enum flowid_error flowid_surge_server_new(const struct flowid_server_options *options,
                                          const struct flowid_surge_handlers *handlers, uint64_t timestamp,
                                          int64_t now, struct flowid_server **server)
{
    /* Keys are asked for after their generation has ended, so clients must keep one. */
    if (options->interval <= 0 || !options->config.history_size)
        return FLOWID_ERROR_ZERO_SIZE;
    struct flowid_server *made = malloc(sizeof *made);
    if (!made)
        return FLOWID_ERROR_MEMORY;

    *made = (struct flowid_server){.options = *options,
                                   .first_timestamp = timestamp,
                                   .open_timestamp = timestamp,
                                   .first_start = now,
                                   .next_start = now + options->interval};
    enum flowid_error error = suspects_init(&made->suspects, &options->config, options->threshold,
                                            handlers ? options->interval : 0, sizeof(struct reported_key));
    if (!error && handlers)
        error = events_init(&made->suspects.events, &made->suspects.baseline,
                            (struct event_source){&made->suspects, suspects_estimate_counts, NULL, PATIENCE},
                            handlers, options->context);
    if (error)
        flowid_server_free(made);
    else
        *server = made;
    return error;
}

static void drop(struct flowid_server *server, struct flowid_peer *peer, const char *reason)
{
    void *connection = peer->channel.context;

    flowid_server_leave(peer);
    server->options.drop(connection, reason);
}

void flowid_server_free(struct flowid_server *server)
{
    struct flowid_peer *peer;

    if (!server)
        return;
    LIST_FOR_EACH (peer, &server->peers) {
        drop(server, peer, "the server is stopping");
    }
    events_finish(&server->suspects.events);
    report_forget_keys(server);
    suspects_release(&server->suspects);
    free(server);
}

void flowid_server_send_caveats(struct flowid_server *server, const struct flowid_notes *notes)
{
    server->caveats = *notes;
}

size_t flowid_server_max_message(const struct flowid_server *server)
{
    enum {
        ROOM_FOR_THE_OPENING = 16 << 10
    };
    const struct flowid_buckets_config *config = &server->options.config;
    /* The 2016 client keeps max_key_count keys per bucket, not in all. */
    uint64_t keys = (uint64_t)config->max_key_count * config->bucket_count * FLOWID_MAX_KEY_SIZE;
    uint64_t size = ROOM_FOR_THE_OPENING + (keys > max_counts_size(config) ? keys : max_counts_size(config));

    return size < FLOWID_UPLINK_MAX_MESSAGE ? (size_t)size : FLOWID_UPLINK_MAX_MESSAGE;
}

struct flowid_peer *flowid_server_join(struct flowid_server *server, void *connection, int64_t now)
{
    enum {
        CHALLENGE_SIZE = 16
    };
    struct flowid_peer *peer = calloc(1, sizeof *peer);
    struct hash_secret random;

    if (!peer || !(peer->witness = witness_new())) {
        free(peer);
        return NULL;
    }
    peer->criteria_count = server->options.config.criteria_count;
    peer->channel =
        (struct channel){connection, server->options.send, server->options.ping_interval, now, now};
    peer->joined = now;
    list_append(&server->peers, &peer->link);
    if (server->options.config.dialect == FLOWID_DIALECT_BASIC) {
        peer->stage = PEER_AWAITING_HELLO;
        return peer;
    }
    hash_secret_init(&random);
    channel_send(&peer->channel,
                 (struct flowid_uplink_message){.type = FLOWID_UPLINK_CHALLENGE,
                                                .payload = {(uint8_t *)&random, CHALLENGE_SIZE}});
    return peer;
}

void flowid_server_leave(struct flowid_peer *peer)
{
    list_remove(&peer->link);
    witness_release(peer->witness);
    free(peer);
}

void flowid_server_set_address(struct flowid_peer *peer, const char *address)
{
    witness_set_text(peer->witness->name.address, sizeof peer->witness->name.address, span_of_text(address));
}

static bool configure(struct flowid_server *server, struct flowid_peer *peer)
{
    struct flowid_buckets_message message = {.kind = FLOWID_BUCKETS_CONFIG,
                                             .timestamp = server->open_timestamp,
                                             .config = config_of(server, peer)};

    if (peer->stage != PEER_CONFIGURED)
        server->options.note(peer->channel.context, "configured");
    peer->stage = PEER_CONFIGURED;
    return channel_route(&peer->channel, &message);
}

/* The hash functions depend on the longest key, so H can be left out only beside another with an address. */
static bool settle_criteria(const struct flowid_server *server, struct flowid_peer *peer,
                            struct flowid_problem *problem)
{
    const char *criteria = server->options.config.criteria, *local = strpbrk(criteria, "TH"),
               *h = strchr(criteria, 'H');

    if (peer->is_upstreams && local)
        return fail(problem, "upstream's client would exit on the criterion %c: leave it out with --criteria",
                    *local);
    if (!peer->is_older || !h || peer->stage == PEER_CONFIGURED)
        return true;
    if (h[1] || server->suspects.detector || !strpbrk(criteria, "IBLiblT"))
        return fail(problem, "it is too old for the criterion H: leave it out with --criteria");
    peer->criteria_count--;
    server->options.note(peer->channel.context,
                         "not judged: its local addresses, since it is too old for the criterion H");
    return true;
}

static bool receive_buckets(struct flowid_server *server, struct flowid_peer *peer, struct flowid_span bytes,
                            struct flowid_problem *problem)
{
    struct flowid_buckets_config config = config_of(server, peer);
    struct flowid_buckets_message message;
    enum flowid_error error = flowid_buckets_decode(bytes, FLOWID_SENDER_CLIENT, &config, &message);

    if (error || message.kind != FLOWID_BUCKETS_CONFIG_REQUEST)
        return round_receive(server, peer, &message, error, problem);
    return settle_criteria(server, peer, problem) && (configure(server, peer) || fail_for_memory(problem));
}

/* Any login passes: TLS has authenticated the client, or it is on this machine. */
static bool receive_opening(struct flowid_peer *peer, const struct flowid_uplink_message *message,
                            struct flowid_problem *problem)
{
    uint8_t type = message->type;

    if (type == FLOWID_UPLINK_LOGIN && peer->stage == PEER_AWAITING_LOGIN) {
        peer->stage = PEER_AWAITING_HELLO;
        peer->knows_h = starts_with(message->payload, KNOWN_CRITERIA);
        witness_set_text(peer->witness->name.name, sizeof peer->witness->name.name, message->name);
    } else if (type == FLOWID_UPLINK_HELLO && peer->stage == PEER_AWAITING_HELLO) {
        peer->stage = PEER_GREETED;
    } else if (type != FLOWID_UPLINK_SESSION && type != FLOWID_UPLINK_PING && type != FLOWID_UPLINK_PONG) {
        return fail(problem, "sent '%c' before its %s: does it speak the other dialect?", type,
                    peer->stage == PEER_AWAITING_LOGIN ? "login" : "hello");
    }
    return true;
}

bool flowid_server_receive(struct flowid_server *server, struct flowid_peer *peer, struct flowid_span message,
                           int64_t now, struct flowid_problem *problem)
{
    struct flowid_uplink_message uplink;
    struct flowid_uplink_plugin plugin;

    if (!channel_receive(&peer->channel, message, FLOWID_SENDER_CLIENT, now, &uplink, problem))
        return false;
    if (peer->stage < PEER_GREETED)
        return receive_opening(peer, &uplink, problem);
    if (uplink.type == FLOWID_UPLINK_ROUTE && is_our_plugin(uplink.name))
        return receive_buckets(server, peer, uplink.payload, problem);
    if (uplink.type != FLOWID_UPLINK_PLUGINS || !find_our_plugin(&uplink, &plugin))
        return true;
    peer->is_upstreams = !spells(plugin.library, OUR_LIBRARY);
    peer->is_older = !peer->is_upstreams && !peer->knows_h;
    if (plugin.activity == 'I') {
        plugin.activity = 'A';
        channel_send_plugin(&peer->channel, FLOWID_UPLINK_ACTIVATE, &plugin);
    }
    return true;
}

bool flowid_server_is_in_round(const struct flowid_server *server)
{
    return server->phase != ROUND_OVER;
}

/* The 2013 client asks only while it has no configuration, so after a reconnection it says hello and no more.
 */
static bool needs_config_unasked(const struct flowid_server *server, const struct flowid_peer *peer,
                                 int64_t now)
{
    int64_t waited = now - peer->joined;

    return peer->stage == PEER_GREETED && server->options.config.dialect == FLOWID_DIALECT_BASIC &&
           (waited >= FLOWID_SECOND / 4 || waited >= server->options.ping_interval / 2);
}

enum flowid_error flowid_server_tick(struct flowid_server *server, int64_t now)
{
    struct flowid_problem problem;
    struct flowid_peer *peer;

    LIST_FOR_EACH (peer, &server->peers) {
        if (needs_config_unasked(server, peer, now) && !configure(server, peer))
            return FLOWID_ERROR_MEMORY;
        bool is_overdue = is_opening_overdue(&peer->channel, now - peer->joined);
        if (peer->stage == PEER_AWAITING_HELLO && is_overdue &&
            server->options.config.dialect == FLOWID_DIALECT_BASIC)
            drop(server, peer,
                 "too slow: it sent no hello; does it speak the timeslot dialect, and wait for a challenge?");
        else if (peer->stage != PEER_CONFIGURED && now - peer->joined >= server->options.ping_interval)
            drop(server, peer, "too slow: it did not ask for a configuration in time");
        else if (peer->missed >= FLOWID_SERVER_MAX_MISSED)
            drop(server, peer, "too slow: it sent no counts in time for three generations");
        else if (!channel_tick(&peer->channel, now, &problem))
            drop(server, peer, problem.text);
    }
    return round_tick(server, now);
}
