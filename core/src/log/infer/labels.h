/* What a name that is in no list says by its words: whose address or port it is, and at which stage. */
#ifndef FLOWID_LOG_INFER_LABELS_H
#define FLOWID_LOG_INFER_LABELS_H

#include "log/infer/names.h"

/* Each is followed by its opposite. The first three pairs are alike in who begins. */
enum side {
    SIDE_NONE,
    SIDE_SOURCE = 2,
    SIDE_DESTINATION,
    SIDE_CLIENT,
    SIDE_SERVER,
    SIDE_ORIGINATOR,
    SIDE_RESPONDER,
    SIDE_LOCAL,
    SIDE_REMOTE,
};

static inline bool sides_are_alike(enum side a, enum side b)
{
    return a && b && (a == b || (a < SIDE_LOCAL && b < SIDE_LOCAL && a % 2 == b % 2));
}

/* What a number under this name would be. An address is known by its looks. */
enum label_kind {
    LABEL_OTHER,
    LABEL_ADDRESS,
    LABEL_PORT,
    LABEL_PERHAPS_PORT, /* service=53, src=1024 */
    LABEL_PROTO,
    LABEL_TRANSPORT, /* a protocol to most, a translated port to some */
    LABEL_ICMP_TYPE,
    LABEL_ICMP_CODE,
    LABEL_TYPE, /* these two count only together */
    LABEL_CODE,
};

struct label {
    uint32_t party; /* a hash of what is left without the words for "address" and "port"; 0 if nothing is */
    uint8_t kind, side;
    uint8_t proto; /* that it names itself, as in tcp.srcport; or 0 */
    bool is_named;
    bool is_translated;
    bool is_repeated;  /* its name has come before in the record */
    bool is_preferred; /* the packet's own rather than an interface's, or mapped by the user */
    bool is_observer;  /* the device that logs, a next hop */
};

/* `meaning` is what the lists say of it, or NULL. */
struct label label_of(struct flowid_span name, const struct meaning *meaning);

/* Gives a label what it lacks from that of the object that it is in. */
struct label label_within(struct label label, struct label parent);

#endif
