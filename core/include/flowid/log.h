/* Flow records from Suricata's EVE, Zeek's TSV and JSON, ECS JSON, CSV or TSV exports, or a list of IDs.
 * The format, the compression and the text encoding are told by content. Reading streams. */
#ifndef FLOWID_LOG_H
#define FLOWID_LOG_H

#include <flowid/community_id.h>
#include <flowid/flow_hash.h>

enum {
    FLOWID_LOG_MAX_RECORD = 16 << 20,
    FLOWID_LOG_MAX_TITLE_LINES = 100,
    FLOWID_LOG_MAX_DEPTH = 256, /* of JSON */
};

struct flowid_log_options {
    uint16_t seed;
    /* Each is ROLE=NAME: it takes the column or JSON path NAME for src, dst, sport, dport, proto, icmp_type,
     * icmp_code, community_id, signature, signature_id, severity, uid or service. */
    const char *const *mappings;
    size_t mapping_count;
    const char *default_proto; /* for records that name none, or NULL */
};

enum flowid_log_kind {
    FLOWID_LOG_FLOW,
    FLOWID_LOG_NO_FLOW,    /* a record about something else, such as statistics */
    FLOWID_LOG_UNREADABLE, /* see `fault` */
    FLOWID_LOG_TEXT,       /* a header, title, comment or blank line */
};

/* Pointers hold until the next record. Texts that the record lacks are NULL. */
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
};

struct flowid_log;

/* "-" is standard input. `path` and the options' strings must outlive the log. NULL on failure. */
FLOWID_API struct flowid_log *flowid_log_open(const char *path, const struct flowid_log_options *options,
                                              struct flowid_problem *problem);
FLOWID_API void flowid_log_close(struct flowid_log *log);

/* NULL at the end, where `problem` is empty unless reading failed. */
FLOWID_API const struct flowid_log_record *flowid_log_next(struct flowid_log *log,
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

#endif
