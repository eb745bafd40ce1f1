/* Shows how a record was read. */
#ifndef FLOWID_LOG_EXPLAIN_H
#define FLOWID_LOG_EXPLAIN_H

#include "support/buffer.h"
#include <flowid/log.h>

/* Appends lines of text on the latest record: what each value was taken for, and the flows and span that
 * result. */
void log_explain(struct flowid_log *log, struct buffer *text);

#endif
