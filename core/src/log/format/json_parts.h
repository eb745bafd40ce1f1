/* Finds the records within one JSON value. */
#ifndef FLOWID_LOG_FORMAT_JSON_PARTS_H
#define FLOWID_LOG_FORMAT_JSON_PARTS_H

#include "log/record/state.h"

/* Lists the elements of arrays that name flows by themselves. `text` is the record's bytes. */
void find_parts(struct flowid_log *log, struct flowid_span text, struct flowid_span json);

#endif
