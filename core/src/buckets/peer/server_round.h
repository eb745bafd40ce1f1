/* server.c keeps the clients; server_round.c runs each generation's round of counts and keys. */
#ifndef FLOWID_BUCKETS_PEER_SERVER_ROUND_H
#define FLOWID_BUCKETS_PEER_SERVER_ROUND_H

#include <flowid/buckets_server.h>

#include "buckets/detect/events.h"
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
    bool is_upstreams; /* by the library that it named */
    bool owes_counts, was_summed;
    bool was_told_off;  /* in this round; one note is enough */
    uint64_t owes_keys; /* a bit per criterion */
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
    struct events events; /* of the surge method */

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
    uint64_t last_reply; /* so that a key repeated within a reply counts once */
};

enum flowid_error round_tick(struct flowid_server *server, int64_t now);

/* Takes counts, keys or "missing"; `error` is what decoding it gave. */
bool round_receive(struct flowid_server *server, struct flowid_peer *peer,
                   const struct flowid_buckets_message *message, enum flowid_error error,
                   struct flowid_problem *problem);

#endif
