/* Sends and receives on one buckets connection. */
#include "buckets/peer/channel.h"

#include <stdlib.h>

enum {
    SILENT_INTERVALS = 3
};

bool channel_route(const struct channel *channel, const struct flowid_buckets_message *message)
{
    size_t size = flowid_buckets_encode(message, NULL, 0);
    uint8_t *bytes = malloc(size);

    if (!bytes)
        return false;
    flowid_buckets_encode(message, bytes, size);
    channel_send(channel, (struct flowid_uplink_message){.type = FLOWID_UPLINK_ROUTE,
                                                         .name = TEXT_SPAN(FLOWID_BUCKETS_PLUGIN),
                                                         .payload = {bytes, size}});
    free(bytes);
    return true;
}

void channel_send_plugin(const struct channel *channel, enum flowid_uplink_type type,
                         const struct flowid_uplink_plugin *plugin)
{
    uint8_t entry[128];
    size_t size = flowid_uplink_encode_plugin(type, plugin, entry, sizeof entry);

    if (size <= sizeof entry)
        channel_send(channel, (struct flowid_uplink_message){
                                  .type = (uint8_t)type, .number = 1, .payload = {entry, size}});
}

bool find_our_plugin(const struct flowid_uplink_message *message, struct flowid_uplink_plugin *plugin)
{
    struct flowid_span entries = message->payload;

    while (flowid_uplink_next_plugin(message, &entries, plugin))
        if (is_our_plugin(plugin->name))
            return true;
    return false;
}

bool channel_receive(struct channel *channel, struct flowid_span bytes, enum flowid_sender sender,
                     int64_t now, struct flowid_uplink_message *message, struct flowid_problem *problem)
{
    enum flowid_error error = flowid_uplink_decode(bytes, message);
    enum flowid_sender usual_sender = flowid_uplink_sender(message->type);

    /* Upstream garbles one of its error messages, which is no reason to hang up on it. */
    if (error && message->type != FLOWID_UPLINK_ERROR)
        return fail(problem, "bad uplink message of type 0x%02x: %s", message->type,
                    flowid_error_text(error));
    if (usual_sender != FLOWID_SENDER_UNKNOWN && usual_sender != sender)
        return fail(problem, "an uplink message of type '%c' came from the wrong side", message->type);
    channel->last_heard = now;
    if (message->type == FLOWID_UPLINK_PING)
        channel_send(channel,
                     (struct flowid_uplink_message){.type = FLOWID_UPLINK_PONG, .payload = message->payload});
    return true;
}

bool channel_tick(struct channel *channel, int64_t now, struct flowid_problem *problem)
{
    int64_t silence = now - channel->last_heard;

    if (silence / SILENT_INTERVALS >= channel->ping_interval)
        return fail(problem, "silent for %.1f s", (double)silence / (double)FLOWID_SECOND);
    if (silence >= channel->ping_interval && now - channel->last_ping >= channel->ping_interval) {
        channel->last_ping = now;
        channel_send(channel, (struct flowid_uplink_message){.type = FLOWID_UPLINK_PING});
    }
    return true;
}
