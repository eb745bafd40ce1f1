/* What a buckets client keeps: counts per timeslot and bucket, and the keys behind them. No I/O. */
#ifndef FLOWID_SKETCH_H
#define FLOWID_SKETCH_H

#include <flowid/buckets_key.h>

struct flowid_sketch;

/* The most that a sketch will ever allocate under a valid configuration; UINT64_MAX if past counting. */
FLOWID_API uint64_t flowid_sketch_memory(const struct flowid_buckets_config *config);

/* The first generation is named `timestamp` and starts at `now`, on any clock that the caller keeps to.
 * Errors: those of flowid_buckets_config_check(), MEMORY; LIMIT if its counts could not fit a message. */
FLOWID_API enum flowid_error flowid_sketch_new(const struct flowid_buckets_config *config, uint64_t timestamp,
                                               int64_t now, struct flowid_sketch **sketch);
FLOWID_API void flowid_sketch_free(struct flowid_sketch *sketch);

/* A sketch keeps a generation's first max_key_count keys, as upstream's does. After this call, later keys
 * take the place of light ones, so that a flood of spoofed addresses cannot hide a heavy key. Errors: MEMORY.
 */
FLOWID_API enum flowid_error flowid_sketch_keep_heaviest(struct flowid_sketch *sketch);

FLOWID_API void flowid_sketch_count(struct flowid_sketch *sketch, const struct flowid_crossing *crossing,
                                    int64_t now);

/* The same with the tuple that `crossing` was made from, which the criteria T and H need. */
FLOWID_API void flowid_sketch_count_tuple(struct flowid_sketch *sketch,
                                          const struct flowid_crossing *crossing,
                                          const struct flowid_tuple *tuple, int64_t now);

/* Ends the generation and starts one named `timestamp`. The items of `counts` hold until the next call. */
FLOWID_API void flowid_sketch_advance(struct flowid_sketch *sketch, uint64_t timestamp, int64_t now,
                                      struct flowid_buckets_message *counts);

/* Answers a decoded key request with keys or with "missing". The items of `reply` hold until the next query.
 * Errors: INDEX, MEMORY. */
FLOWID_API enum flowid_error flowid_sketch_query(struct flowid_sketch *sketch,
                                                 const struct flowid_buckets_message *request,
                                                 struct flowid_buckets_message *reply);

#endif
