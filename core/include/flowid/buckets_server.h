/* A buckets server: configures clients, sums their counts, detects, and asks for keys.
 * The caller brings connections, messages and a steady clock. */
#ifndef FLOWID_BUCKETS_SERVER_H
#define FLOWID_BUCKETS_SERVER_H

#include <flowid/buckets_key.h>

enum {
    FLOWID_SERVER_MAX_KEYS = 100000, /* distinct anomalous keys a generation */
    FLOWID_SERVER_MAX_NAMED = 100,   /* clients that are named for one key */
    FLOWID_SERVER_MAX_MISSED = 3,    /* generations in a row that a client may leave unanswered */
};

struct flowid_anomaly {
    uint64_t timestamp; /* of the generation */
    const struct flowid_criterion *criterion;
    const uint8_t *key;
    double score;
    size_t clients;       /* that saw the key */
    size_t clients_total; /* whose counts were summed */
};

/* Both are printable ASCII with no quotation mark or backslash; any other byte has become `?`. */
struct flowid_client_name {
    char name[256];   /* that it logged in with; empty in the basic dialect */
    char address[64]; /* from flowid_server_set_address() */
};

/* The clients that saw the key, by index from 0, and then NULL. `anomaly` is the very pointer that on_anomaly
 * was given, and the result holds until that returns. */
FLOWID_API const struct flowid_client_name *flowid_anomaly_client(const struct flowid_anomaly *anomaly,
                                                                  size_t index);

/* No callback may call back into the server. `connection` is what flowid_server_join() was given. */
struct flowid_server_options {
    struct flowid_buckets_config config;
    int64_t interval;      /* a generation's length; replies are awaited for 40% of it, up to 10 s */
    int64_t ping_interval; /* a client that is silent for three, or not configured within one, is dropped */
    double threshold;
    void *context;
    void (*send)(void *connection, const struct flowid_uplink_message *message);
    void (*drop)(void *connection, const char *reason); /* its peer is already gone */
    void (*note)(void *connection, const char *text);
    void (*on_generation)(void *context, uint64_t timestamp, size_t asked, size_t summed);
    void (*on_anomaly)(void *context, const struct flowid_anomaly *anomaly);
};

struct flowid_server;
struct flowid_peer;

/* `timestamp`, in Unix seconds, is the time `now`. Errors: those of flowid_sketch_new(). */
FLOWID_API enum flowid_error flowid_server_new(const struct flowid_server_options *options,
                                               uint64_t timestamp, int64_t now,
                                               struct flowid_server **server);

/* Drops the clients that are left. */
FLOWID_API void flowid_server_free(struct flowid_server *server);

/* From now on, says there what could not be judged and why. */
FLOWID_API void flowid_server_send_caveats(struct flowid_server *server, const struct flowid_notes *notes);

/* The longest message that a client can have cause to send under the configuration. */
FLOWID_API size_t flowid_server_max_message(const struct flowid_server *server);

/* NULL if there is no memory. */
FLOWID_API struct flowid_peer *flowid_server_join(struct flowid_server *server, void *connection,
                                                  int64_t now);
FLOWID_API void flowid_server_leave(struct flowid_peer *peer);
FLOWID_API void flowid_server_set_address(struct flowid_peer *peer, const char *address);

/* Takes an uplink message without its prefix. On false the caller should end the connection and leave. */
FLOWID_API bool flowid_server_receive(struct flowid_server *server, struct flowid_peer *peer,
                                      struct flowid_span message, int64_t now,
                                      struct flowid_problem *problem);

/* Whether it is waiting for counts or keys, so that anomalies may be about to be reported. */
FLOWID_API bool flowid_server_is_in_round(const struct flowid_server *server);

/* Does what is due. Call it many times a generation. Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_server_tick(struct flowid_server *server, int64_t now);

#endif
