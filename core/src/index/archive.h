/* Plans a search of many captures by their catalogues and indexes. A fragment takes its flow from another
 * that may be in the next file, so what is read of one depends on the others. */
#ifndef FLOWID_INDEX_ARCHIVE_H
#define FLOWID_INDEX_ARCHIVE_H

#include "scan/task.h"

/* `folder` is where to look before beside the captures, or NULL. The options must outlive it. NULL if there
 * is no memory. */
struct archive *archive_new(const struct scan_options *options, const char *folder);
void archive_free(struct archive *archive);

/* For opening the input. */
struct head_cache archive_head_cache(struct archive *archive);

/* Judges the indexes of the open input, and marks the files that need not be read. False if there is no
 * memory. */
bool archive_judge(struct archive *archive, struct flowid_input *input);

struct planner archive_planner(struct archive *archive);

/* After the scan, which may have found more damage: says which indexes served, and adds what they counted. */
void archive_report(const struct archive *archive, struct flowid_search_stats *stats);

#endif
