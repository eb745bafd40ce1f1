/* The client's answers to the server. */
#include <flowid/buckets_client.h>
#include <flowid/sketch.h>

#include "buckets/peer/channel.h"
#include "support/table.h"

#include <inttypes.h>
#include <stdlib.h>

#define NO_CHALLENGE "the server sent no challenge: does it speak the basic dialect, or expect TLS?"

struct flowid_client {
    struct flowid_client_options options;
    struct channel channel;
    struct flowid_buckets_config config;
    struct flowid_sketch *sketch; /* NULL without a configuration */
    int64_t started;
    bool was_challenged;
};

static bool ask_for_config(const struct flowid_client *client)
{
    return channel_route(&client->channel,
                         &(struct flowid_buckets_message){.kind = FLOWID_BUCKETS_CONFIG_REQUEST});
}

struct flowid_client *flowid_client_new(const struct flowid_client_options *options, int64_t now)
{
    struct flowid_client *client = calloc(1, sizeof *client);

    if (!client)
        return NULL;
    client->options = *options;
    client->started = now;
    client->channel = (struct channel){options->context, options->send, options->ping_interval, now, now};
    if (options->dialect == FLOWID_DIALECT_TIMESLOT)
        return client;
    channel_send(&client->channel, (struct flowid_uplink_message){.type = FLOWID_UPLINK_HELLO});
    if (ask_for_config(client))
        return client;
    free(client);
    return NULL;
}

void flowid_client_free(struct flowid_client *client)
{
    if (client)
        flowid_sketch_free(client->sketch);
    free(client);
}

static void offer_plugin(const struct flowid_client *client, uint8_t activity)
{
    /* Upstream sends the MD5 of a library here. We have none, so this names us. */
    channel_send_plugin(&client->channel, FLOWID_UPLINK_PLUGINS,
                        &(struct flowid_uplink_plugin){.name = TEXT_SPAN(FLOWID_BUCKETS_PLUGIN),
                                                       .version = 1,
                                                       .hash = TEXT_SPAN("flowid buckets 1"),
                                                       .library = TEXT_SPAN(OUR_LIBRARY),
                                                       .activity = activity});
}

/* TLS is what authenticates. The response only has the size that upstream's crypto chip gives. */
static void log_in(const struct flowid_client *client)
{
    static const uint8_t response[32] = KNOWN_CRITERIA;
    struct hash_secret random;

    hash_secret_init(&random);
    channel_send(&client->channel,
                 (struct flowid_uplink_message){.type = FLOWID_UPLINK_SESSION, .number = random.words[0]});
    channel_send(&client->channel, (struct flowid_uplink_message){.type = FLOWID_UPLINK_LOGIN,
                                                                  .letter = 'O',
                                                                  .name = client->options.name,
                                                                  .payload = {response, sizeof response}});
    channel_send(&client->channel, (struct flowid_uplink_message){.type = FLOWID_UPLINK_HELLO, .number = 1});
    offer_plugin(client, 'I');
}

static bool activate(struct flowid_client *client, const struct flowid_uplink_message *message)
{
    struct flowid_uplink_plugin plugin;

    if (!find_our_plugin(message, &plugin))
        return true;
    if (plugin.activity == 'I') {
        flowid_sketch_free(client->sketch);
        client->sketch = NULL;
    } else if (!client->sketch && !ask_for_config(client)) {
        return false;
    }
    offer_plugin(client, plugin.activity);
    return true;
}

static bool configure(struct flowid_client *client, const struct flowid_buckets_message *message, int64_t now,
                      struct flowid_problem *problem)
{
    const struct flowid_buckets_config *config = &message->config;
    if (client->sketch && flowid_buckets_config_equal(config, &client->config))
        return true;

    enum flowid_error error = flowid_buckets_config_check(config);
    if (!error && flowid_sketch_memory(config) > client->options.max_memory)
        return fail(problem,
                    "refused a configuration that needs %" PRIu64 " bytes of memory: the limit is %" PRIu64,
                    flowid_sketch_memory(config), client->options.max_memory);
    flowid_sketch_free(client->sketch);
    client->sketch = NULL;
    if (!error)
        error = flowid_sketch_new(config, message->timestamp, now, &client->sketch);
    /* The basic dialect is there to answer just as the 2013 client does, which keeps the first keys. */
    if (!error && config->dialect == FLOWID_DIALECT_TIMESLOT)
        error = flowid_sketch_keep_heaviest(client->sketch);
    client->config = *config;
    return !error || fail(problem, "refused a configuration: %s", flowid_error_text(error));
}

static bool receive_buckets(struct flowid_client *client, struct flowid_span bytes, int64_t now,
                            struct flowid_problem *problem)
{
    struct flowid_buckets_message message, reply;
    enum flowid_error error =
        flowid_buckets_decode(bytes, FLOWID_SENDER_SERVER, flowid_client_config(client), &message);

    if (error)
        return fail(problem, "bad buckets message: %s", flowid_error_text(error));
    if (message.kind == FLOWID_BUCKETS_CONFIG)
        return configure(client, &message, now, problem);
    if (message.kind == FLOWID_BUCKETS_GENERATION && !client->sketch)
        return true;

    if (message.kind == FLOWID_BUCKETS_GENERATION)
        flowid_sketch_advance(client->sketch, message.timestamp, now, &reply);
    else if (client->sketch)
        error = flowid_sketch_query(client->sketch, &message, &reply);
    else
        reply = (struct flowid_buckets_message){.kind = FLOWID_BUCKETS_MISSING, .req_id = message.req_id};
    if (error)
        return fail(problem, "cannot answer a key request: %s", flowid_error_text(error));
    return channel_route(&client->channel, &reply) || fail_for_memory(problem);
}

bool flowid_client_receive(struct flowid_client *client, struct flowid_span message, int64_t now,
                           struct flowid_problem *problem)
{
    struct flowid_uplink_message uplink;

    if (!channel_receive(&client->channel, message, FLOWID_SENDER_SERVER, now, &uplink, problem))
        return false;
    switch (uplink.type) {
    case FLOWID_UPLINK_CHALLENGE:
        if (client->options.dialect == FLOWID_DIALECT_BASIC)
            return fail(problem, "the server speaks the timeslot dialect, not the basic one");
        client->was_challenged = true;
        log_in(client);
        return true;
    case FLOWID_UPLINK_LOGIN_FAILED:
        return fail(problem, "the server refused the login");
    case FLOWID_UPLINK_ACTIVATE:
        return activate(client, &uplink) || fail_for_memory(problem);
    case FLOWID_UPLINK_ROUTE:
        if (is_our_plugin(uplink.name))
            return receive_buckets(client, uplink.payload, now, problem);
        channel_send(&client->channel, (struct flowid_uplink_message){
                                           .type = FLOWID_UPLINK_ERROR, .letter = 'P', .name = uplink.name});
        return true;
    default:
        return true;
    }
}

const char *flowid_client_hint(const struct flowid_client *client)
{
    return client->options.dialect == FLOWID_DIALECT_TIMESLOT && !client->was_challenged ? NO_CHALLENGE
                                                                                         : NULL;
}

bool flowid_client_tick(struct flowid_client *client, int64_t now, struct flowid_problem *problem)
{
    /* A server of our dialect speaks first, and one of the other waits for us. It is given the time to
     * lose patience first, so that it names the cause too. */
    if (flowid_client_hint(client) && is_opening_overdue(&client->channel, (now - client->started) / 5 * 4))
        return fail(problem, NO_CHALLENGE);
    return channel_tick(&client->channel, now, problem);
}

bool flowid_client_count(struct flowid_client *client, const struct flowid_packet *packet, int64_t now)
{
    struct flowid_crossing crossing;

    if (!client->sketch || !packet->layer_count ||
        !flowid_crossing_of(client->options.local, &packet->layers[packet->layer_count - 1].tuple, &crossing))
        return false;
    flowid_sketch_count_tuple(client->sketch, &crossing, &packet->layers[packet->layer_count - 1].tuple, now);
    return true;
}

const struct flowid_buckets_config *flowid_client_config(const struct flowid_client *client)
{
    return client->sketch ? &client->config : NULL;
}
