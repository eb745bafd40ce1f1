/* When a record is to be read as part of a tuple. */
#ifndef FLOWID_LOG_RECORD_READINGS_H
#define FLOWID_LOG_RECORD_READINGS_H

#include "log/infer/partial.h"
#include <flowid/log.h>

/* Whether the latest record names a host, and no flow. */
bool log_is_partial(const struct flowid_log *log);

/* Its readings, if it is partial or if its tuples are guesses. The tuples come before them, unless this
 * returns false. */
bool log_read_partially(const struct flowid_log *log, struct partial_readings *readings);

/* Its value for an expression, as the rows of flowid's own findings have; or NULL. */
const char *log_expression(const struct flowid_log *log);

#endif
