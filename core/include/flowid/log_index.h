/* What a log says about each flow, by Community ID. */
#ifndef FLOWID_LOG_INDEX_H
#define FLOWID_LOG_INDEX_H

#include <flowid/log.h>

/* An alert, or a Zeek connection. Records that say the same of one flow are one entry. */
struct flowid_log_entry {
    const struct flowid_log_entry *next;   /* of the same flow, in the log's order */
    const char *signature, *uid, *service; /* any may be NULL */
    uint32_t signature_id, severity;
    bool is_alert, has_signature_id, has_severity;
};

struct flowid_log_index;

/* Reads the whole log. NULL on failure. If only some of it could be read, gives an index of that and says
 * so in `problem`, which is otherwise empty. */
FLOWID_API struct flowid_log_index *flowid_log_index_load(const char *path,
                                                          const struct flowid_log_options *options,
                                                          struct flowid_problem *problem);
FLOWID_API void flowid_log_index_free(struct flowid_log_index *index);

/* False if the flow is not in the log. Its first entry may still be NULL. */
FLOWID_API bool flowid_log_index_find(const struct flowid_log_index *index, const struct flowid_digest *id,
                                      const struct flowid_log_entry **entries);

#endif
