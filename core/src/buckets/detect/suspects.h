/* What the scan and the server share: a detector, and the keys that it finds anomalous. */
#ifndef FLOWID_BUCKETS_SUSPECTS_H
#define FLOWID_BUCKETS_SUSPECTS_H

#include <flowid/detector.h>

#include "buckets/wire/sizes.h"
#include "support/buffer.h"
#include "support/table.h"

/* The head of a record; its user adds what it wants to know about the key. */
struct suspect {
    uint8_t key[PADDED_KEY_SIZE - 1];
    uint8_t criterion_index;
    double score;
};

struct suspects {
    struct flowid_buckets_config config;
    double threshold;
    struct flowid_detector *detector;
    struct flowid_key_hasher *hasher;
    struct table table;
    struct buffer index_lists;
};

/* Release it even after an error. */
enum flowid_error suspects_init(struct suspects *suspects, const struct flowid_buckets_config *config,
                                double threshold, size_t record_size);
void suspects_release(struct suspects *suspects);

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
