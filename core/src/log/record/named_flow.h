/* A tuple from the values whose names are known. */
#ifndef FLOWID_LOG_RECORD_NAMED_FLOW_H
#define FLOWID_LOG_RECORD_NAMED_FLOW_H

#include "log/record/state.h"

/* Reads the tuple from the values whose names are known, or makes the record unreadable. False if there is
 * none. */
bool read_named_tuple(struct flowid_log *log, struct flowid_tuple *tuple);

#endif
