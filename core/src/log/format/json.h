/* Reads one JSON value of a log. */
#ifndef FLOWID_LOG_FORMAT_JSON_H
#define FLOWID_LOG_FORMAT_JSON_H

#include "log/record/state.h"

/* Reads `json`, which is within the record's bytes and may be several records. False, with nothing offered,
 * if it is not JSON. */
bool read_json(struct flowid_log *log, struct flowid_span json);

/* Hands out the next of the parts. */
void read_next_part(struct flowid_log *log);

#endif
