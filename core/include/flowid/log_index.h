/* What a log says about each flow, by Community ID. */
#ifndef FLOWID_LOG_INDEX_H
#define FLOWID_LOG_INDEX_H

#include <flowid/log.h>

/* An alert, or a Zeek connection. Records that say the same of one flow are one entry. Later releases
 * may add to it. */
struct flowid_log_entry {
    const struct flowid_log_entry *next;   /* of the same flow, in the log's order */
    const char *signature, *uid, *service; /* any may be NULL */
    uint32_t signature_id, severity;
    bool is_alert, has_signature_id, has_severity;
    const char *category, *action; /* of an alert; either may be NULL */
    uint64_t count;                /* of its records */
    const char
        *other_endpoints; /* NULL unless flowid compare has paired the flow with one at another point */
    struct flowid_digest other_id;
    const struct flowid_log_entry *next_alert; /* the next that is one */
};

struct flowid_log_index;

/* Reads the whole log, or a folder of them, which are joined to each other. Candidates count as flows. NULL
 * on failure. If only some of it could be read, gives an index of that and says so in `problem`, which is
 * otherwise empty. */
FLOWID_API struct flowid_log_index *flowid_log_index_load(const char *path,
                                                          const struct flowid_log_options *options,
                                                          struct flowid_problem *problem);

/* The same, with a zone and a year for times that name none, as flowid_log_assume() takes them. */
FLOWID_API struct flowid_log_index *flowid_log_index_load_assuming(const char *path,
                                                                   const struct flowid_log_options *options,
                                                                   const char *zone, unsigned year,
                                                                   struct flowid_problem *problem);
FLOWID_API void flowid_log_index_free(struct flowid_log_index *index);

/* False if the flow is not in the log. Its first entry may still be NULL. */
FLOWID_API bool flowid_log_index_find(const struct flowid_log_index *index, const struct flowid_digest *id,
                                      const struct flowid_log_entry **entries);

/* How the records behind an entry, or a flow, stand to a packet's time. */
struct flowid_log_nearness {
    bool has_time;     /* and so the next two hold */
    int64_t time;      /* the nearest record's own */
    uint64_t distance; /* from the time that it covers */
    bool has_untimed;  /* a record has no usable time, and so may be about any packet */
    bool is_exact;     /* a record's own time is the packet's, to the microsecond */
};

/* `entry` is one of the flow's, or NULL for all of the flow's records. */
FLOWID_API struct flowid_log_nearness flowid_log_index_nearness(struct flowid_log_index *index,
                                                                const struct flowid_digest *id,
                                                                const struct flowid_log_entry *entry,
                                                                int64_t time);

/* As flowid_log_seed(). */
FLOWID_API bool flowid_log_index_seed(const struct flowid_log_index *index, uint16_t *seed);

/* What a record's time lacked, if any did; else TIMED. */
FLOWID_API enum flowid_log_timing flowid_log_index_timing(const struct flowid_log_index *index);

#endif
