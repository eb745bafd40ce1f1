/* Reading a log for a command: its options, and telling of the records that cannot be read. */
#ifndef FLOWID_CLI_LOG_READING_H
#define FLOWID_CLI_LOG_READING_H

#include "options/options.h"

#define LOG_HELP                                                                                             \
    "A LOG is any text that names flows: JSON, XML, a table, key=value or plain lines, or a list of IDs; "   \
    "plain or\n"                                                                                             \
    "compressed; - is standard input. A ROLE is src, dst, sport, dport, proto, icmp_type, icmp_code,\n"      \
    "community_id, signature, signature_id, severity, uid or service.\n"

extern const struct cli_option log_options[], log_time_options[];

struct log_reading {
    struct flowid_log *log;
    const char *path;
    bool takes_candidates; /* so that a record which has some is not unreadable */
    bool is_in_folder;     /* among logs about other things */
    uint64_t flows, others, unreadable;
    bool has_failed; /* the file could not be read to its end */
    bool has_seed, has_told_caveat;
    uint16_t seed;
    struct flowid_problem first_sight;
};

/* Whether `output` is that log, or a log in that folder. Either may be "-". */
bool log_is_output(const char *log, const char *output);

/* Whether a log of --join is that file. */
bool joined_log_is(const char *output);

/* Dies on failure. */
struct log_reading open_log(const char *path);

/* NULL at the end, where it closes the log. */
const struct flowid_log_record *next_log_record(struct log_reading *reading);

/* Says that the log's IDs were made with another seed than ours, if they were. */
void hint_at_seed(const struct log_reading *reading);

struct log_taker {
    bool alerts_only, takes_candidates;
    void (*take)(const struct log_reading *reading, const struct flowid_log_record *record);
    void (*finish)(const struct log_reading *reading); /* after each file */
};

/* Hands over the flows of a log, or of a folder of logs. Returns false if one could not be read to its end.
 */
bool read_logged_flows(const char *path, const struct log_taker *taker);

/* The same for a pasted text. */
void read_pasted_flows(const char *text, const struct log_taker *taker);

#endif
