/* Gives the display filter that takes the frames that a search would. */
#include "query/display_filter.h"
#include "search/readings.h"

#include <stdlib.h>

/* The plugin's fields for addresses and ports always have those of the flow that an ICMP error quotes. */
static bool has_layer_terms(const struct flowid_query *query)
{
    for (uint32_t i = 1; i <= query->nodes.size / sizeof(struct node); i++)
        if (node_at(&query->nodes, i)->term >= TERM_NET && node_at(&query->nodes, i)->term <= TERM_PROTO)
            return true;
    return false;
}

char *flowid_search_filter(const struct flowid_query *query, const struct flowid_search_options *options,
                           enum flowid_encoding encoding, struct flowid_problem *problem)
{
    struct buffer filter = {0};
    bool *is_left_out = NULL;

    if (!query->is_sealed || (query->is_strict && has_layer_terms(query))) {
        fail(problem, "%s",
             query->is_sealed ? "a display filter cannot be strict about hosts, ports or protocols"
                              : "the query is not sealed");
        return NULL;
    }
    if (query->readings.size && !(is_left_out = settle_readings(query, options, problem)))
        return NULL;
    write_display_filter(query, is_left_out, encoding, &filter);
    buffer_append_byte(&filter, '\0');
    free(is_left_out);
    if (!filter.failed)
        return (char *)filter.data;
    buffer_release(&filter);
    fail_for_memory(problem);
    return NULL;
}

void flowid_search_filter_free(char *filter)
{
    free(filter);
}
