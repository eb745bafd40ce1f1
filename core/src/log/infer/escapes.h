/* The escapes that hide a record's punctuation. */
#ifndef FLOWID_LOG_INFER_ESCAPES_H
#define FLOWID_LOG_INFER_ESCAPES_H

#include "support/buffer.h"

/* Stands for \" so that JSON inside a string keeps its own quotes apart. */
#define INNER_QUOTE '\1'

/* Undoes JSON's, XML's and syslog's escapes. The result is `text` or in `scratch`. */
struct flowid_span unescaped(struct flowid_span text, struct buffer *scratch);

#endif
