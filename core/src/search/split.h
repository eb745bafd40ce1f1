/* Writes what a search finds as a capture for each flow, or for each record. */
#ifndef FLOWID_SEARCH_SPLIT_H
#define FLOWID_SEARCH_SPLIT_H

#include <flowid/search.h>

enum split {
    SPLIT_BY_FLOW,
    SPLIT_BY_RECORD,
};

static inline const char *split_table_name(enum split by)
{
    return by == SPLIT_BY_FLOW ? "flows.tsv" : "records.tsv";
}

struct splitting {
    enum split by;
    const char *folder;
    bool may_overwrite;
};

/* As search_save(). The table of the files is written last, so a folder without one is not whole. */
enum flowid_search_step search_split(struct flowid_search *search, const struct splitting *splitting,
                                     uint64_t *file_count, struct flowid_problem *problem);

#endif
