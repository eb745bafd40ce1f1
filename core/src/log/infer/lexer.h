/* Finds the tokens in any text: JSON, XML, key=value, CEF, or a sentence. One pass, with a bounded look back.
 */
#ifndef FLOWID_LOG_INFER_LEXER_H
#define FLOWID_LOG_INFER_LEXER_H

#include "log/infer/lexing.h"

/* `heading` is that of a table's cell, or NULL. */
void lex(const struct lexing *lexing, struct flowid_span text, const struct heading *heading);

#endif
