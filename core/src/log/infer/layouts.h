/* Layouts whose values cannot be told by their looks. */
#ifndef FLOWID_LOG_INFER_LAYOUTS_H
#define FLOWID_LOG_INFER_LAYOUTS_H

#include "log/infer/lexing.h"

/* As lex(), but a line in one of the vocabulary's layouts has its cells named first. */
void lex_record(const struct lexing *lexing, struct flowid_span text);

#endif
