/* The flows of one segment while it is built: the blocks that each is in, and the keys that lead to it. A
 * host or a port leads to its flows' lists, so those are stored once. */
#ifndef FLOWID_INDEX_POSTINGS_H
#define FLOWID_INDEX_POSTINGS_H

#include "index/format.h"
#include "index/keys.h"
#include "index/pages.h"
#include "scan/hit.h"

/* The settings must outlive it. NULL if there is no memory. */
struct postings *postings_new(const struct index_settings *settings);
void postings_free(struct postings *postings);

/* Files up to MATCHED_AT_ONCE records, each under its block. False if there is no memory. */
bool postings_add(struct postings *postings, const struct hit *const *hits, const uint32_t *blocks,
                  size_t count);

/* Whether a segment should end, to keep within its memory. */
bool postings_are_full(const struct postings *postings);

/* Writes the lists, the keys and their directory, says where in `segment`, and starts afresh. */
bool postings_write(struct postings *postings, struct page_writer *pages, struct segment *segment);

#endif
