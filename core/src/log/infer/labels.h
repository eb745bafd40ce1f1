/* What a name says of its value: whose address or port it is and at which stage, or which time. */
#ifndef FLOWID_LOG_INFER_LABELS_H
#define FLOWID_LOG_INFER_LABELS_H

#include "log/infer/names.h"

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

enum timing {
    TIMING_NONE,
    TIMING_MOMENT,
    TIMING_START,
    TIMING_END,
    TIMING_DURATION,
    TIMING_ZONE,
};

/* Of a record's times, the one that stands highest is taken. */
enum standing {
    STANDING_FOREIGN, /* it is of something else, such as a host's launch */
    STANDING_GUESSED, /* a number with no name */
    STANDING_UNKNOWN, /* a date under a name that says nothing */
    STANDING_HEADER,  /* with no name, at the start of the line */
    STANDING_LOGGED,
    STANDING_NAMELESS,
    STANDING_QUALIFIED, /* named a time, among words that we do not know */
    STANDING_PLAIN,
    STANDING_EVENT,
    STANDING_MAPPED,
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
    bool is_clear;     /* it has a side, and no word that could make it someone else's */
    bool is_deep;      /* in objects so far down that it may describe something else, such as a rule */
    bool is_ignored, is_utc;
    uint8_t timing, standing;
    uint32_t unit; /* of a duration, in nanoseconds; or 0 */
};

/* The name of a column, or of a layout's cell. */
struct heading {
    const struct meaning *meaning; /* of the whole name, or NULL */
    struct label label;
    char name[40]; /* cut short, for showing */
};

struct heading heading_of(struct names *names, struct flowid_span name);

/* `meaning` is that of the whole name, or NULL. */
struct label label_of(struct names *names, struct flowid_span name, const struct meaning *meaning);

/* Gives a label what it lacks from that of the object that it is in. */
struct label label_within(struct label label, struct label parent);

#endif
