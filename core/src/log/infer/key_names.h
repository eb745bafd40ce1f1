/* The extent of a name, and of its value. */
#ifndef FLOWID_LOG_INFER_KEY_NAMES_H
#define FLOWID_LOG_INFER_KEY_NAMES_H

#include "log/infer/escapes.h"
#include "log/infer/names.h"
#include "support/strings.h"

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
