/* Community IDs that a record has in its text. */
#ifndef FLOWID_LOG_RECORD_LOGGED_IDS_H
#define FLOWID_LOG_RECORD_LOGGED_IDS_H

#include "log/record/state.h"

/* Adds every ID in `text`. If `is_strict`, any other word is a fault. */
void fields_add_ids(struct flowid_log *log, struct flowid_span text, bool is_strict);

/* The same for a line that is about other things too, where nothing is a fault. */
void find_ids(struct flowid_log *log, struct flowid_span text);

#endif
