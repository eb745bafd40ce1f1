/* Opens a log, for the calls that differ in where its text is and what it is joined to. */
#ifndef FLOWID_LOG_READER_H
#define FLOWID_LOG_READER_H

#include "log/record/state.h"

/* Reads `content` or, if that is NULL, the file. */
struct flowid_log *log_open(const char *path, const char *content, const struct flowid_log_options *options,
                            struct joining joining, bool takes_partial, struct flowid_problem *problem);

#endif
