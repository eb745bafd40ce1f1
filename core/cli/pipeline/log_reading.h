/* Reading a log for a command: its options, and telling of the records that cannot be read. */
#ifndef FLOWID_CLI_LOG_READING_H
#define FLOWID_CLI_LOG_READING_H

#include "options/options.h"

#define LOG_HELP                                                                                             \
    "A LOG is Suricata's EVE, Zeek's TSV or JSON, ECS JSON, a CSV or TSV export, or a list of IDs; plain "   \
    "or\n"                                                                                                   \
    "compressed; - is standard input. A ROLE is src, dst, sport, dport, proto, icmp_type, icmp_code,\n"      \
    "community_id, signature, signature_id, severity, uid or service.\n"

extern const struct cli_option log_options[];

struct log_reading {
    struct flowid_log *log;
    uint64_t flows, others, unreadable;
    bool has_failed; /* the file could not be read to its end */
};

/* Whether both are one file. Either may be "-". */
bool log_is_output(const char *log, const char *output);

/* Dies on failure. */
struct log_reading open_log(const char *path);

/* NULL at the end, where it closes the log. */
const struct flowid_log_record *next_log_record(struct log_reading *reading);

/* Returns false if the log could not be read to its end. */
bool read_logged_ids(const char *path, bool alerts_only, void (*take)(const struct flowid_digest *id));

#endif
