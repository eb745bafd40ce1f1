/* Options that the buckets commands share. */
#ifndef FLOWID_CLI_BUCKETS_OPTIONS_H
#define FLOWID_CLI_BUCKETS_OPTIONS_H

#include "options/options.h"

#include <flowid/buckets_key.h>

#define CRITERIA_HELP                                                                                        \
    "The criteria are P (remote port), I (remote address), B (both) and L (remote address and local "        \
    "port);\n"                                                                                               \
    "p, i, b and l are the same for outbound packets that are not ICMP. T is the local address and port,\n"  \
    "and H the local address; upstream's clients know neither.\n"

extern struct detection_settings {
    struct flowid_buckets_config config;
    int64_t interval, slot;
    double threshold;
    bool finds_surges, has_method;
} detection_settings;

/* Call after the options are parsed. Fills in the method's defaults, and dies with the reason if the options
 * make no sense together. */
void settle_detection_settings(enum flowid_dialect dialect);

/* Dies with what the error means for these options, if there is one. */
void die_on_config(enum flowid_error error);

extern const struct cli_option detection_options[], local_options[];

/* Those of --local, or the private ranges, which it then says. */
const struct flowid_networks *local_networks(void);

#endif
