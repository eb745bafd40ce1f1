/* Writes a query as a display filter over the plugin's fields. */
#ifndef FLOWID_QUERY_DISPLAY_FILTER_H
#define FLOWID_QUERY_DISPLAY_FILTER_H

#include "query/query.h"

/* Appends it, with no NUL. `is_left_out` is by selector, or NULL. */
void write_display_filter(const struct flowid_query *query, const bool *is_left_out,
                          enum flowid_encoding encoding, struct buffer *out);

#endif
