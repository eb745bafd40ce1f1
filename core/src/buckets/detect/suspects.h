/* What the scan and the server share: a detector, and the keys that it finds anomalous. */
#ifndef FLOWID_BUCKETS_SUSPECTS_H
#define FLOWID_BUCKETS_SUSPECTS_H

#include <flowid/detector.h>

#include "buckets/detect/estimates.h"
#include "buckets/detect/events.h"

/* The head of a record; its user adds what it wants to know about the key. */
struct suspect {
    struct key_id id;
    double score;
    struct judgement judgement; /* of the surge method */
};

struct suspects {
    struct flowid_buckets_config config;
    double threshold;
    struct flowid_detector *detector; /* of the gamma method; else NULL */
    struct baseline baseline;         /* these three are of the surge method */
    struct estimates estimates;
    struct events events;
    struct {
        uint64_t count, most_packets;
        struct key_id busiest;
    } alike; /* a scan's keys that had a flood's rate and no past, and did not stand out */
    struct flowid_key_hasher *hasher;
    struct table table;
    struct buffer index_lists;
};

/* A `surge_interval`, a generation's length, chooses that method, and 0 gamma. Surge then needs its events to
 * be initialised. Release it even after an error. */
enum flowid_error suspects_init(struct suspects *suspects, const struct flowid_buckets_config *config,
                                double threshold, int64_t surge_interval, size_t record_size);
void suspects_release(struct suspects *suspects);

/* A generation goes: counts, score, keys of each anomalous criterion, advance. For surge, the counts'
 * `config` may lack the last criteria. */
enum flowid_error suspects_add_counts(struct suspects *suspects, const struct flowid_buckets_message *counts,
                                      const struct flowid_buckets_config *config);
enum flowid_error suspects_score(struct suspects *suspects);
bool suspects_are_likely(const struct suspects *suspects, uint32_t criterion_index);
void suspects_advance(struct suspects *suspects);

/* False if, whatever its traffic was like, no key of the criterion could have been named. */
bool suspects_could_score(const struct suspects *suspects, uint32_t criterion_index);

static inline const struct flowid_criterion *suspects_criterion(const struct suspects *suspects,
                                                                const struct key_id *id)
{
    return flowid_criterion(suspects->config.criteria[id->criterion_index]);
}

struct key_id suspects_id(const struct suspects *suspects, uint32_t criterion_index, const uint8_t *key);

/* Of the surge method. The second is an event source, with the suspects for its context. */
struct key_view suspects_view(const struct suspects *suspects, const struct key_id *id);
void suspects_estimate_counts(void *context, const struct key_id *id, double *counts);

/* Makes the request for a criterion's anomalous buckets, but for its timestamp and ID.
 * Its items hold until the next call. */
enum flowid_error suspects_request(struct suspects *suspects, uint32_t criterion_index,
                                   struct flowid_buckets_message *request);

/* Finds or adds the key's record; `*record` is NULL if the key is not anomalous. */
enum flowid_error suspects_consider(struct suspects *suspects, uint32_t criterion_index, const uint8_t *key,
                                    void **record);

/* Puts the strongest first. The table can then only be read by index, or cleared. */
void suspects_sort(struct suspects *suspects);

#endif
