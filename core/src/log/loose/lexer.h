/* Finds the tokens in any text: JSON, XML, key=value, CEF, or a sentence. One pass, with a bounded look back.
 */
#ifndef FLOWID_LOG_LOOSE_LEXER_H
#define FLOWID_LOG_LOOSE_LEXER_H

#include "log/loose/tokens.h"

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

/* ---- escapes.c ---- */

/* Stands for \" so that JSON inside a string keeps its own quotes apart. */
#define INNER_QUOTE '\1'

/* Undoes JSON's, XML's and syslog's escapes. The result is `text` or in `scratch`. */
struct flowid_span unescaped(struct flowid_span text, struct buffer *scratch);

/* ---- key_names.c ---- */

static inline bool is_quote(uint8_t byte)
{
    return byte == '"' || byte == '\'' || byte == INNER_QUOTE;
}

/* The name that ends before the separator at `at`, with up to `words` words unless it is quoted. May be
 * empty. */
struct flowid_span name_before(struct flowid_span text, size_t at, size_t words);

/* The name that the XML tag which closes at `at` gives to what follows: its Name attribute, or its own. */
struct flowid_span name_of_tag(struct flowid_span text, size_t at);

/* The value that starts at or after `at`, without its quotes. */
struct flowid_span value_from(struct flowid_span text, size_t at, bool is_in_tag);

#endif
