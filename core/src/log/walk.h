/* Reads logs on a user's behalf, and tells them of the records that cannot be read. */
#ifndef FLOWID_LOG_WALK_H
#define FLOWID_LOG_WALK_H

#include <flowid/log.h>

#include "support/buffer.h"
#include "support/problem.h"

/* Start with all zero. The strings are the owner's. */
struct log_settings {
    uint16_t seed;
    struct buffer mappings, joins; /* const char * */
    const char *default_proto, *zone;
    unsigned year;
    bool alerts_only, takes_partial;
    struct flowid_notes notes;
    struct flowid_log_links *links; /* of the joins, once they are needed */
    bool has_errors;                /* a log could not be read to its end */
};

void log_settings_release(struct log_settings *settings);

/* Whether `output` is that log, or a log in that folder; with a NULL `log`, one of the joins. */
bool log_is_output(const struct log_settings *settings, const char *log, const char *output);

struct log_walk {
    struct log_settings *settings;
    struct flowid_log *log;
    const char *name;
    bool takes_candidates; /* so that a record which has some is not unreadable */
    bool takes_partial;
    bool is_in_folder; /* among logs about other things */
    uint64_t flows, others, unreadable;
    uint64_t partial; /* among the last two */
    bool has_failed;  /* the file could not be read to its end */
    bool has_seed, has_told_caveat;
    uint16_t seed;
    struct flowid_problem first_sight;
};

/* Of `text` or, if that is NULL, of the file. */
bool log_walk_start(struct log_walk *walk, struct log_settings *settings, const char *path, const char *text,
                    struct flowid_problem *problem);

/* NULL at the end, where it closes the log. */
const struct flowid_log_record *log_walk_next(struct log_walk *walk);

/* Says that the log's IDs were made with another seed than ours, if they were. */
void hint_at_seed(const struct log_walk *walk);

struct log_visitor {
    void *context;
    bool takes_candidates;
    bool (*on_record)(void *context, const struct log_walk *walk, const struct flowid_log_record *record,
                      struct flowid_problem *problem);
    void (*on_end)(void *context, const struct log_walk *walk); /* of each file */
};

/* Hands over the flows of a log or a folder of logs, or of a pasted text. */
bool walk_logs(struct log_settings *settings, const char *path, const struct log_visitor *visitor,
               struct flowid_problem *problem);
bool walk_text(struct log_settings *settings, const char *text, const struct log_visitor *visitor,
               struct flowid_problem *problem);

#endif
