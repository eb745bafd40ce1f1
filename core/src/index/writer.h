/* Builds one capture's index from its records, in memory that does not grow with the capture. */
#ifndef FLOWID_INDEX_WRITER_H
#define FLOWID_INDEX_WRITER_H

#include "index/format.h"
#include "scan/hit.h"

/* The file appears at `path` only on commit. NULL on failure. */
struct index_writer *index_writer_open(const char *path, const struct index_settings *settings,
                                       const struct fingerprint *fingerprint, unsigned permissions,
                                       struct flowid_problem *problem);

/* Give it every record in order, up to MATCHED_AT_ONCE at a time. */
bool index_writer_add(struct index_writer *writer, const struct hit *const *hits, size_t count,
                      struct flowid_problem *problem);

/* `flags` are INDEX_OF_COMPRESSED and INDEX_IS_PARTIAL. Gives the index's size. */
bool index_writer_commit(struct index_writer *writer, unsigned flags, const struct flowid_search_stats *stats,
                         uint64_t *size, struct flowid_problem *problem);
void index_writer_close(struct index_writer *writer);

#endif
