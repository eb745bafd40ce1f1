/* The options of every command that reads captures or logs, and the search that they describe. */
#ifndef FLOWID_CLI_SEARCH_OPTIONS_H
#define FLOWID_CLI_SEARCH_OPTIONS_H

#include "options/options.h"

#include <flowid/search.h>

#define INPUT_HELP                                                                                           \
    "An INPUT is a pcap or pcapng file, plain or compressed (gzip, bzip2, zstd, lz4, xz), a folder of "      \
    "them,\n"                                                                                                \
    "or - for standard input. Several are merged in time order.\n"

#define TIME_HELP "A TIME is 2026-01-31T10:00:00Z, a date or time with --zone, Unix seconds, or '3h ago'.\n"

#define LOG_HELP                                                                                             \
    "A LOG is any text that names flows: JSON, XML, a table, key=value or plain lines, or a list of IDs; "   \
    "plain or\n"                                                                                             \
    "compressed; - is standard input. A ROLE is src, dst, sport, dport, proto, icmp_type, icmp_code,\n"      \
    "nat_src, nat_dst, nat_sport, nat_dport, time, start, end, duration, zone, community_id, signature,\n"   \
    "signature_id, severity, category, action, uid, service or ignore.\n"

extern const struct cli_option input_options[], decoding_options[], time_options[], window_options[],
    log_options[], log_time_options[];

/* As the options have set it. Its callbacks print notes and progress. */
extern struct flowid_search_options search_options;

/* Checks the INPUT arguments, and completes `search_options`. */
void settle_inputs(const struct usage *usage, struct strings paths);

/* Seals the query and opens its search, or dies. From here on, Ctrl-C ends a stream in good order. */
struct flowid_search *open_search(const struct usage *usage, struct strings paths);
void stop_on_interrupt(struct flowid_input *input);

/* Prints the summary, with `result` after the count of packets unless it is NULL. */
void summarise(struct flowid_search *search, const char *result);
void report_drops(const struct flowid_input *input);

/* `step` is the last that it gave. */
enum status close_search(struct flowid_search *search, enum flowid_search_step step);

#endif
