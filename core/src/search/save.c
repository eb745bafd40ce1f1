/* Pulls a search into an output. */
#include "search/save.h"

#include "search/search.h"

enum flowid_search_step search_copy(struct flowid_search *search, struct flowid_output *output,
                                    struct flowid_problem *problem)
{
    const struct flowid_match *match;
    enum flowid_search_step step;

    search->output = output;
    while ((step = flowid_search_next(search, &match)) == FLOWID_SEARCH_MATCH &&
           flowid_output_write(output, &match->record, problem))
        continue;
    search->output = NULL;
    if (step == FLOWID_SEARCH_MATCH)
        return FLOWID_SEARCH_FAILED;
    if (step == FLOWID_SEARCH_FAILED)
        fail(problem, "the output was not written, since it would lack packets");
    return step;
}

enum flowid_search_step search_save(struct flowid_search *search, struct flowid_output *output,
                                    struct flowid_problem *problem)
{
    enum flowid_search_step step = search_copy(search, output, problem);
    return step == FLOWID_SEARCH_FAILED || flowid_output_commit(output, problem) ? step
                                                                                 : FLOWID_SEARCH_FAILED;
}
