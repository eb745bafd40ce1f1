/* Flow records from any log: JSON, tables, Zeek's TSV, lines of text, or a list of IDs. The format, the
 * compression and the text encoding are told by content. Reading streams. */
#ifndef FLOWID_LOG_H
#define FLOWID_LOG_H

#include <flowid/community_id.h>
#include <flowid/flow_hash.h>

enum {
    FLOWID_LOG_MAX_RECORD = 16 << 20,
    FLOWID_LOG_MAX_TITLE_LINES = 100,
    FLOWID_LOG_MAX_DEPTH = 256,      /* of JSON */
    FLOWID_LOG_MAX_CANDIDATES = 128, /* tuples that one record may stand for */
};

struct flowid_log_options {
    uint16_t seed;
    /* Each is ROLE=NAME, which takes the column or JSON path NAME for a role such as src, dport or start; or
     * what flowid_log_names_read() gave. docs/log-names.md lists the roles. */
    const char *const *mappings;
    size_t mapping_count;
    const char *default_proto; /* for records that name none, or NULL */
};

/* Reads and checks a file of the user's own rows of the vocabulary, and gives them as one mapping. NULL on
 * failure. */
FLOWID_API char *flowid_log_names_read(const char *path, struct flowid_problem *problem);
FLOWID_API void flowid_log_names_free(char *rows);

enum flowid_log_kind {
    FLOWID_LOG_FLOW,
    FLOWID_LOG_NO_FLOW,    /* a record about something else, such as statistics */
    FLOWID_LOG_UNREADABLE, /* see `fault` */
    FLOWID_LOG_TEXT,       /* a header, title, comment or blank line */
};

/* Pointers hold until the next record. Texts that the record lacks are NULL. Later releases may add to it. */
struct flowid_log_record {
    enum flowid_log_kind kind;
    uint64_t line;
    const char *fault;               /* names the file, the line and the cause */
    const struct flowid_digest *ids; /* as logged; failing that, computed from the tuple */
    size_t id_count;
    bool id_was_logged, has_tuple, is_alert, has_signature_id, has_severity;
    struct flowid_tuple tuple;
    uint32_t signature_id, severity;
    const char *signature, *uid, *service;
    const char *category, *action; /* of an alert */
    const char *endpoints[2]; /* of a connection that flowid compare has paired: at the point of each of its
                                 two IDs */
};

struct flowid_log;

/* "-" is standard input. `path` and the options' strings must outlive the log. NULL on failure. */
FLOWID_API struct flowid_log *flowid_log_open(const char *path, const struct flowid_log_options *options,
                                              struct flowid_problem *problem);

/* The same for a pasted line, or several. The text must outlive it. */
FLOWID_API struct flowid_log *flowid_log_open_text(const char *text, const struct flowid_log_options *options,
                                                   struct flowid_problem *problem);
FLOWID_API void flowid_log_close(struct flowid_log *log);

/* NULL at the end, where `problem` is empty unless reading failed. */
FLOWID_API const struct flowid_log_record *flowid_log_next(struct flowid_log *log,
                                                           struct flowid_problem *problem);

/* Tuples that the latest record may stand for beside its own: the same flow across NAT, say, or each reading
 * of a record that is UNREADABLE for being uncertain. Only a capture can confirm one, so they are for
 * selecting packets, never for writing down. They hold until the next record. */
FLOWID_API size_t flowid_log_candidates(const struct flowid_log *log, const struct flowid_tuple **tuples);

/* NULL, or what someone who writes the latest record's ID down should know. */
FLOWID_API const char *flowid_log_caveat(const struct flowid_log *log);

/* What was seen in the first record, for when none was understood. Empty if there has been no record. */
FLOWID_API const char *flowid_log_first_sight(const struct flowid_log *log);

enum flowid_log_timing {
    FLOWID_LOG_UNTIMED,
    FLOWID_LOG_TIMED,
    FLOWID_LOG_NEEDS_ZONE,
    FLOWID_LOG_NEEDS_YEAR,
    FLOWID_LOG_NEEDS_DATE_ORDER, /* as 03/04 does; the mapping date_order=dmy or date_order=mdy gives it */
};

struct flowid_log_time {
    int64_t first, last; /* the time that the record covers */
    int64_t own;         /* its own; for Suricata's alerts, that of the packet that raised it */
};

/* Of the latest record. `time` is set only if it is TIMED. */
FLOWID_API enum flowid_log_timing flowid_log_time(const struct flowid_log *log, struct flowid_log_time *time);

/* For times that name none. `zone` is `UTC`, `+02:00`, `Europe/Prague` or the like, or NULL; `year` may be 0.
 * Nothing is assumed otherwise. False if the zone is none of those. */
FLOWID_API bool flowid_log_assume(struct flowid_log *log, const char *zone, unsigned year);

/* The monitor's seed, once a record has had both an ID and the tuple that it was made from. */
FLOWID_API bool flowid_log_seed(const struct flowid_log *log, uint16_t *seed);

/* The flows of some logs by Zeek's uid and Suricata's flow_id. They are read when first needed. */
struct flowid_log_links;

/* The options' strings must outlive it. NULL if there is no memory. */
FLOWID_API struct flowid_log_links *flowid_log_links_new(const struct flowid_log_options *options);
FLOWID_API void flowid_log_links_free(struct flowid_log_links *links);

/* A log, or a folder of them. */
FLOWID_API bool flowid_log_links_add(struct flowid_log_links *links, const char *path,
                                     struct flowid_problem *problem);

/* As flowid_log_open(). A record with no certain tuple takes the flow that `links` has for its uid, conn_uids
 * or flow_id. They may be NULL, and must outlive the log. */
FLOWID_API struct flowid_log *flowid_log_open_joined(const char *path,
                                                     const struct flowid_log_options *options,
                                                     struct flowid_log_links *links,
                                                     struct flowid_problem *problem);

/* The same for flowid_log_open_text(). */
FLOWID_API struct flowid_log *flowid_log_open_text_joined(const char *text,
                                                          const struct flowid_log_options *options,
                                                          struct flowid_log_links *links,
                                                          struct flowid_problem *problem);

FLOWID_API bool flowid_log_is_id_list(const struct flowid_log *log);

/* Whether the next record may take a while to come, so that output should be flushed. */
FLOWID_API bool flowid_log_may_block(const struct flowid_log *log);

struct flowid_annotation {
    enum flowid_encoding encoding;
    bool with_hash;
    struct flowid_hash_key hash_key;
};

/* The latest record's bytes in the log's own format and text encoding, with the identifiers that it lacks
 * added and nothing else changed. They hold until the next call. Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_log_annotate(struct flowid_log *log,
                                                 const struct flowid_annotation *annotation,
                                                 struct flowid_span *bytes);

/* Whether the latest record has a place for an ID. One among several in a string of JSON has none. */
FLOWID_API bool flowid_log_can_annotate(const struct flowid_log *log);

#endif
