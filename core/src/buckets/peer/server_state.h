/* server.c keeps the clients; server_round.c runs each generation's round of counts and keys; server_report.c
 * says what the round found. */
#ifndef FLOWID_BUCKETS_PEER_SERVER_STATE_H
#define FLOWID_BUCKETS_PEER_SERVER_STATE_H

#include <flowid/buckets_server.h>

#include "buckets/detect/suspects.h"
#include "buckets/peer/channel.h"

#include "support/list.h"

enum peer_stage {
    PEER_AWAITING_LOGIN,
    PEER_AWAITING_HELLO,
    PEER_GREETED,
    PEER_CONFIGURED,
};

struct flowid_peer {
    struct list_link link;
    struct channel channel;
    enum peer_stage stage;
    int64_t joined;
    struct witness *witness;
    bool is_upstreams;       /* by the library that it named */
    bool knows_h;            /* by its login */
    bool is_older;           /* ours, from before that criterion */
    uint32_t criteria_count; /* that it was sent */
    bool owes_counts, was_summed;
    bool was_told_off;             /* in this round; one note is enough */
    uint64_t owes_keys, lost_keys; /* a bit per criterion */
    uint64_t told_of_lost_keys;
    unsigned missed;
};

enum round_phase {
    ROUND_OVER,
    ROUND_GATHERING,
    ROUND_ASKING,
};

struct flowid_server {
    struct flowid_server_options options;
    struct list peers;
    struct suspects suspects;
    struct flowid_notes caveats;
    bool told_of_method;
    uint64_t unscored; /* a bit per criterion */

    uint64_t first_timestamp;
    int64_t first_start, next_start;
    uint64_t open_timestamp, ended_timestamp;

    enum round_phase phase;
    int64_t deadline;
    size_t asked, summed;
    uint32_t first_req_id; /* of this round; each criterion adds its index */
    uint64_t reply_count;
};

struct reported_key {
    struct suspect suspect;
    size_t clients;
    struct witnesses witnesses;
    double in_ports;     /* of a local address: the packets above the usual that its anomalous ports have */
    uint64_t last_reply; /* so that a key repeated within a reply counts once */
};

/* The server's, less the criteria that the client does not know. */
static inline struct flowid_buckets_config config_of(const struct flowid_server *server,
                                                     const struct flowid_peer *peer)
{
    struct flowid_buckets_config config = server->options.config;

    config.criteria_count = peer->criteria_count;
    config.criteria[config.criteria_count] = '\0';
    return config;
}

#endif
