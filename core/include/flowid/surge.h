/* The surge method: finds keys whose packet rate stays well above their own past. It reads the same counts as
 * the gamma method, and reports whole events. */
#ifndef FLOWID_SURGE_H
#define FLOWID_SURGE_H

#include <flowid/buckets_server.h>
#include <flowid/scan.h>

#define FLOWID_SURGE_DEFAULT_THRESHOLD 5.5

enum {
    FLOWID_SURGE_MAX_OPEN = 10000, /* events at one time; more are not reported */
    FLOWID_SURGE_POINTS = 96,
};

/* Rates are packets a second. They and `packets` are estimates from the sketch, which err only upwards. */
struct flowid_surge {
    /* Its time is the start. Only a scan has flows; one that spans generations may be counted in each. */
    struct flowid_finding finding;
    int64_t end;
    double peak_rate, usual_rate;
    size_t clients, clients_total; /* of a server, in the generation with the most */
    /* The key's rate from a generation before the event to one after it. */
    int64_t curve_start, curve_step;
    size_t curve_size;
    float curve[FLOWID_SURGE_POINTS];
};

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
