/* Reads the rows of the vocabulary: the user's first, and then our own. */
#ifndef FLOWID_LOG_INFER_VOCABULARY_H
#define FLOWID_LOG_INFER_VOCABULARY_H

#include "log/infer/names.h"

/* Release the names even after a failure. */
bool vocabulary_load(struct names *names, const struct flowid_log_options *options,
                     struct flowid_problem *problem);

const char *role_name(enum role role);

#endif
