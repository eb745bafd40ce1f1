/* Adds the records of a text to a query. */
#ifndef FLOWID_QUERY_FROM_LOGS_H
#define FLOWID_QUERY_FROM_LOGS_H

#include "query/query.h"

bool query_add_lines(struct flowid_query *query, const char *text, uint64_t tag,
                     struct flowid_problem *problem);

#endif
