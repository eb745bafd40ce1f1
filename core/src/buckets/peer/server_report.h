/* What a round found, and what it could not judge. */
#ifndef FLOWID_BUCKETS_PEER_SERVER_REPORT_H
#define FLOWID_BUCKETS_PEER_SERVER_REPORT_H

#include "buckets/peer/server_state.h"

void report_lost_keys(const struct flowid_server *server, const struct flowid_peer *peer, const char *why);

/* Once the counts are scored and the keys asked for. */
void report_caveats(struct flowid_server *server);

/* Once the keys are in. It forgets them too. Errors: MEMORY. */
enum flowid_error report_keys(struct flowid_server *server);
void report_forget_keys(struct flowid_server *server);

#endif
