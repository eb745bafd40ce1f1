/* What either end of a buckets connection does: route messages, answer pings, and notice silence. */
#ifndef FLOWID_BUCKETS_CHANNEL_H
#define FLOWID_BUCKETS_CHANNEL_H

#include <flowid/buckets.h>

#include "support/buffer.h"
#include "support/problem.h"

struct channel {
    void *context;
    void (*send)(void *context, const struct flowid_uplink_message *message);
    int64_t ping_interval;
    int64_t last_heard, last_ping;
};

#define OUR_LIBRARY "libflowid.so"

/* Our client's response at login. Older ones send zeros, and refuse a configuration with H. */
#define KNOWN_CRITERIA "PIBLpiblTH"

#define TEXT_SPAN(literal) ((struct flowid_span){(const uint8_t *)(literal), sizeof(literal) - 1})

static inline bool is_our_plugin(struct flowid_span name)
{
    return name.size == strlen(FLOWID_BUCKETS_PLUGIN) &&
           memcmp(name.data, FLOWID_BUCKETS_PLUGIN, name.size) == 0;
}

static inline void channel_send(const struct channel *channel, struct flowid_uplink_message message)
{
    channel->send(channel->context, &message);
}

static inline bool is_opening_overdue(const struct channel *channel, int64_t waited)
{
    return waited >= channel->ping_interval || waited >= 5 * FLOWID_SECOND;
}

/* False if there is no memory. */
bool channel_route(const struct channel *channel, const struct flowid_buckets_message *message);

/* Sends a plugins or an activate message with one entry. */
void channel_send_plugin(const struct channel *channel, enum flowid_uplink_type type,
                         const struct flowid_uplink_plugin *plugin);

/* Finds our plugin in a plugins or an activate message. */
bool find_our_plugin(const struct flowid_uplink_message *message, struct flowid_uplink_plugin *plugin);

/* Decodes a message from `sender`, and answers it if it is a ping. */
bool channel_receive(struct channel *channel, struct flowid_span bytes, enum flowid_sender sender,
                     int64_t now, struct flowid_uplink_message *message, struct flowid_problem *problem);

/* Pings a quiet peer. False if it has been silent for too long. */
bool channel_tick(struct channel *channel, int64_t now, struct flowid_problem *problem);

#endif
