/* The summed counts of two generations, and what is usual for each bucket. */
#ifndef FLOWID_BUCKETS_BASELINE_H
#define FLOWID_BUCKETS_BASELINE_H

#include <flowid/buckets.h>

/* A cell is one bucket of one hash function of one criterion. Counts are per timeslot. */
struct baseline {
    struct flowid_buckets_config config;
    size_t cells, slots;
    size_t hold; /* timeslots in a row that a surge must last */
    int64_t slot_length;
    float threshold;
    uint64_t learned; /* generations */
    bool has_counts;
    struct series {
        float *counts; /* [cell][timeslot] */
        bool *is_used; /* [cell] */
    } previous, open;
    float *usual, *spread; /* [cell] */
    float *level;          /* [cell]: the highest count that was held, once scored */
};

/* Release it even after an error. Errors: LIMIT, MEMORY. */
enum flowid_error baseline_init(struct baseline *baseline, const struct flowid_buckets_config *config,
                                int64_t interval, double threshold);
void baseline_release(struct baseline *baseline);

/* Series are aligned at their start. */
void baseline_add(struct baseline *baseline, const struct flowid_buckets_message *counts);
void baseline_score(struct baseline *baseline);

/* Learns from the open generation, and opens the next. */
void baseline_advance(struct baseline *baseline);

/* Whether any bucket of the criterion has risen above its own past. */
bool baseline_has_risen(const struct baseline *baseline, uint32_t criterion_index);

/* A surging key's buckets are all busy, though others' traffic may keep some from standing out. */
static inline bool baseline_is_busy(const struct baseline *baseline, size_t cell)
{
    return baseline->level[cell] > baseline->threshold;
}

/* Each bucket has a key's packets and others', so the least of its buckets is the best estimate of the key.
 */
struct key_view {
    const struct baseline *baseline;
    size_t cells[FLOWID_BUCKETS_MAX_HASHES];
};

struct key_view view_key(const struct baseline *baseline, uint32_t criterion_index, const uint32_t *buckets);

/* Timeslots count from the open generation's first; the previous one's are negative. */
float key_count_at(const struct key_view *key, ptrdiff_t slot);

struct rise {
    float score; /* 0 if there is none */
    float usual;
    ptrdiff_t first, last;
};

struct rise key_rise(const struct key_view *key);

#endif
