/* Says why a search may have found nothing. */
#ifndef FLOWID_SEARCH_MISS_H
#define FLOWID_SEARCH_MISS_H

#include "search/search.h"

void explain_miss(struct flowid_search *search);

#endif
