/* A buckets client's side of one connection. The caller brings messages, packets and a steady clock. */
#ifndef FLOWID_BUCKETS_CLIENT_H
#define FLOWID_BUCKETS_CLIENT_H

#include <flowid/buckets_key.h>

#define FLOWID_CLIENT_DEFAULT_MEMORY (UINT64_C(64) << 20)

struct flowid_client_options {
    enum flowid_dialect dialect;         /* of the opening exchange; either kind of configuration is taken */
    struct flowid_span name;             /* to log in with; must outlive the client */
    const struct flowid_networks *local; /* likewise */
    uint64_t max_memory;                 /* for a configuration's sketch */
    int64_t ping_interval;               /* a server that is silent for three is given up */
    void *context;
    void (*send)(void *context, const struct flowid_uplink_message *message);
};

struct flowid_client;

/* Call once connected; it may send at once. NULL if there is no memory. */
FLOWID_API struct flowid_client *flowid_client_new(const struct flowid_client_options *options, int64_t now);
FLOWID_API void flowid_client_free(struct flowid_client *client);

/* Takes an uplink message without its prefix. These two return false when the connection should end. */
FLOWID_API bool flowid_client_receive(struct flowid_client *client, struct flowid_span message, int64_t now,
                                      struct flowid_problem *problem);
FLOWID_API bool flowid_client_tick(struct flowid_client *client, int64_t now, struct flowid_problem *problem);

/* Counts a packet by its innermost layer. False if there is no configuration or not one local end. */
FLOWID_API bool flowid_client_count(struct flowid_client *client, const struct flowid_packet *packet,
                                    int64_t now);

/* NULL until the server has sent one. */
FLOWID_API const struct flowid_buckets_config *flowid_client_config(const struct flowid_client *client);

/* NULL, or what may lie behind a connection that ends now. */
FLOWID_API const char *flowid_client_hint(const struct flowid_client *client);

#endif
