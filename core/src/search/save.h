/* Writes what a search finds to a capture. */
#ifndef FLOWID_SEARCH_SAVE_H
#define FLOWID_SEARCH_SAVE_H

#include <flowid/search.h>

/* Runs the search to its end, flushing the output as it goes, and commits that unless the search failed.
 * Gives FAILED, with the problem, if the output is not to be kept. */
enum flowid_search_step search_save(struct flowid_search *search, struct flowid_output *output,
                                    struct flowid_problem *problem);

/* The same without the commit. */
enum flowid_search_step search_copy(struct flowid_search *search, struct flowid_output *output,
                                    struct flowid_problem *problem);

#endif
