/* The name of the value at which the lexer stands. */
#ifndef FLOWID_LOG_INFER_NAMING_H
#define FLOWID_LOG_INFER_NAMING_H

#include "log/infer/lexing.h"

/* By the name with that of its object before it, and then alone. NULL if it has no role. */
const struct meaning *meaning_here(struct lexer *lexer, struct flowid_span name);

struct label label_for_value(struct lexer *lexer, bool is_address);
struct label label_for_time(struct lexer *lexer);

#endif
