/* Decides what a record is. */
#ifndef FLOWID_LOG_RECORD_INTERPRET_H
#define FLOWID_LOG_RECORD_INTERPRET_H

#include "log/record/state.h"

/* Makes the record from what its format found. */
void interpret_record(struct flowid_log *log);

/* Makes it a flow with the IDs in `ids`, and reads what else it says. */
void accept_flow(struct flowid_log *log);

#endif
