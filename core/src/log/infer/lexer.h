/* Finds the tokens in any text: JSON, XML, key=value, CEF, or a sentence. One pass, with a bounded look back.
 */
#ifndef FLOWID_LOG_INFER_LEXER_H
#define FLOWID_LOG_INFER_LEXER_H

#include "log/infer/tokens.h"

struct lexing {
    const struct names *names;
    struct tokens *tokens;
    struct buffer *scratch;
    /* Optional. Gets the values that are no part of a tuple: times, signatures, IDs and the like. */
    void (*on_detail)(void *context, const struct meaning *meaning, struct flowid_span value);
    void *context;
};

/* `label` is what a table's header says of a cell, or NULL. */
void lex(const struct lexing *lexing, struct flowid_span text, const struct label *label);

#endif
