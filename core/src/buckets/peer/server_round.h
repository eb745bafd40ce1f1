/* A generation's round of counts and keys. */
#ifndef FLOWID_BUCKETS_PEER_SERVER_ROUND_H
#define FLOWID_BUCKETS_PEER_SERVER_ROUND_H

#include "buckets/peer/server_state.h"

enum flowid_error round_tick(struct flowid_server *server, int64_t now);

/* Takes counts, keys or "missing"; `error` is what decoding it gave. */
bool round_receive(struct flowid_server *server, struct flowid_peer *peer,
                   const struct flowid_buckets_message *message, enum flowid_error error,
                   struct flowid_problem *problem);

#endif
