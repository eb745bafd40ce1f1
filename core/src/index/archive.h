/* Plans a search of many captures by their indexes. A fragment takes its flow from another that may be in the
 * next file, so what is read of one depends on the others. */
#ifndef FLOWID_INDEX_ARCHIVE_H
#define FLOWID_INDEX_ARCHIVE_H

#include "index/reader.h"

struct archive_options {
    struct index_settings settings;
    bool needs_ids;
    const char *folder; /* where to look before beside the captures, or NULL */
    uint32_t *keys;     /* in any order; they are sorted in place */
    size_t key_count;
    struct time_span span;
};

struct archive_report {
    size_t counts[INDEX_STATE_COUNT];
    const char *examples[INDEX_STATE_COUNT]; /* a capture in that state */
    uint64_t undecoded;
    struct flowid_obstacle obstacle;
};

/* The input must outlive it. NULL if there is no memory. */
struct archive *archive_new(const struct flowid_input *input, const struct archive_options *options);
void archive_free(struct archive *archive);

/* Judges one share of the indexes. The shares may be done side by side. */
void archive_judge(void *context, size_t share, size_t share_count);

/* After all of those. False if there is no memory. */
bool archive_settle(struct archive *archive);

struct planner archive_planner(struct archive *archive);

/* After the sweep, which may have found more damage. */
struct archive_report archive_report(const struct archive *archive);

#endif
