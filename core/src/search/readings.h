/* Lets the captures decide among the ways to read a record: the most specific that has packets wins. */
#ifndef FLOWID_SEARCH_READINGS_H
#define FLOWID_SEARCH_READINGS_H

#include <flowid/search.h>

/* Gives a list of the selectors that lost, to free; NULL on failure. With no captures that can be read twice,
 * the most specific readings win unseen. It notes the expressions that won. */
bool *settle_readings(const struct flowid_query *query, const struct flowid_search_options *options,
                      struct flowid_problem *problem);

#endif
