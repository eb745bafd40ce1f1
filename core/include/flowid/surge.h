/* The surge method: finds keys whose traffic is well above their own past or, with no past, above the other
 * keys'. It reads the same counts as the gamma method, and reports whole events. */
#ifndef FLOWID_SURGE_H
#define FLOWID_SURGE_H

#include <flowid/buckets_server.h>
#include <flowid/scan.h>

#define FLOWID_SURGE_DEFAULT_THRESHOLD 5.5

enum {
    FLOWID_SURGE_MAX_OPEN = 10000, /* events at one time; more are only counted, in a caveat */
    FLOWID_SURGE_POINTS = 96,
};

/* Rates are packets a second. They and `packets` are exact in a scan, and estimates from the sketch in a
 * server. */
struct flowid_surge {
    /* Its time is the start. Only a scan has flows; one that pauses for a generation is counted again. */
    struct flowid_finding finding;
    int64_t end;
    double peak_rate, usual_rate;
    size_t clients, clients_total; /* of a server, in the generation with the most */
    /* The key's rate from a generation before the event to one after it. */
    int64_t curve_start, curve_step;
    size_t curve_size;
    float curve[FLOWID_SURGE_POINTS];
};

/* Why a key was named. */
enum flowid_ground {
    FLOWID_GROUND_NONE,
    FLOWID_GROUND_RATE,        /* its rate stayed above its past */
    FLOWID_GROUND_BURST,       /* many packets above its past, however briefly */
    FLOWID_GROUND_OTHERS,      /* with no past, far more packets than the other keys */
    FLOWID_GROUND_CONNECTIONS, /* a remote address opened many; only in a scan */
    FLOWID_GROUND_PEERS,       /* a local address had many brief or silent peers; only in a scan */
};

/* A word, such as "burst", and a phrase to read. */
FLOWID_API const char *flowid_ground_name(enum flowid_ground ground);
FLOWID_API const char *flowid_ground_text(enum flowid_ground ground);

/* For these four, `surge` is the very pointer that a handler was given, and not a copy. */
FLOWID_API enum flowid_ground flowid_surge_ground(const struct flowid_surge *surge);

/* False if the event was under way before there was a past. Its usual rate is then 0. */
FLOWID_API bool flowid_surge_has_past(const struct flowid_surge *surge);

/* In a scan, the addresses at the other end: the most in any two generations in a row. */
FLOWID_API uint64_t flowid_surge_peers(const struct flowid_surge *surge);

/* In a server, as flowid_anomaly_client(). */
FLOWID_API const struct flowid_client_name *flowid_surge_client(const struct flowid_surge *surge,
                                                                size_t index);

struct flowid_surge_handlers {
    void (*on_begin)(void *context, const struct flowid_surge *surge); /* may be NULL */
    void (*on_end)(void *context, const struct flowid_surge *surge);   /* after a generation without it */
};

FLOWID_API struct flowid_buckets_config flowid_surge_default_config(void);

/* As flowid_scan_new() and flowid_server_new(), with these handlers in place of on_finding and on_anomaly;
 * with NULL for them, it is those. flowid_scan_finish() and flowid_server_free() end the events that are
 * still open. */
FLOWID_API enum flowid_error flowid_surge_scan_new(const struct flowid_scan_options *options,
                                                   const struct flowid_surge_handlers *handlers,
                                                   struct flowid_scan **scan);
FLOWID_API enum flowid_error flowid_surge_server_new(const struct flowid_server_options *options,
                                                     const struct flowid_surge_handlers *handlers,
                                                     uint64_t timestamp, int64_t now,
                                                     struct flowid_server **server);

#endif
