/* Finds the buckets that stand out, after Dewaele, Fukuda, Borgnat, Abry and Cho (2007). No I/O. */
#ifndef FLOWID_DETECTOR_H
#define FLOWID_DETECTOR_H

#include <flowid/buckets.h>

#define FLOWID_DEFAULT_THRESHOLD 1.8

enum {
    FLOWID_DETECTOR_WINDOW = 5 /* generations that are scored together */
};

/* Scores one hash function's buckets from `series`, ordered [bucket][sample], which it overwrites.
 * A score is finite and not negative. Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_score_series(double *series, size_t buckets, size_t samples,
                                                 double *scores);

struct flowid_detector;

/* Errors: those of flowid_buckets_config_check(), MEMORY. */
FLOWID_API enum flowid_error flowid_detector_new(const struct flowid_buckets_config *config,
                                                 struct flowid_detector **detector);
FLOWID_API void flowid_detector_free(struct flowid_detector *detector);

/* Sums a client's counts, decoded under the same configuration, into the open generation. Series are
 * aligned at their end. Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_detector_add(struct flowid_detector *detector,
                                                 const struct flowid_buckets_message *counts);

/* Opens the next generation, and forgets the one that leaves the window. */
FLOWID_API void flowid_detector_advance(struct flowid_detector *detector);

/* Scores the open generation joined to the four before it. Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_detector_score(struct flowid_detector *detector);

/* A criterion's latest scores, ordered [hash][bucket]. */
FLOWID_API const double *flowid_detector_scores(const struct flowid_detector *detector,
                                                uint32_t criterion_index);

/* Whether every hash function has a bucket above the threshold. */
FLOWID_API bool flowid_detector_is_anomalous(const struct flowid_detector *detector, uint32_t criterion_index,
                                             double threshold);

/* The least score among a key's buckets, one per hash function. */
FLOWID_API double flowid_detector_key_score(const struct flowid_detector *detector, uint32_t criterion_index,
                                            const uint32_t *buckets);

#endif
