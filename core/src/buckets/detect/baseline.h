/* The summed counts of two generations, and what is usual for each bucket. */
#ifndef FLOWID_BUCKETS_BASELINE_H
#define FLOWID_BUCKETS_BASELINE_H

#include <flowid/buckets.h>

#include <math.h>

/* What is usual for a count, and how far it usually is from that. */
struct norm {
    float usual, spread;
};

/* Never under one, and never under the chance variation of that many. */
static inline float norm_scatter(struct norm norm)
{
    return 1 + fmaxf(norm.spread, sqrtf(norm.usual));
}

static inline float norm_score(struct norm norm, float count)
{
    return (count - norm.usual) / norm_scatter(norm);
}

/* A cell is one bucket of one hash function of one criterion. Counts are per timeslot. */
struct baseline {
    struct flowid_buckets_config config;
    size_t cells, slots;
    size_t hold; /* timeslots in a row that a rate must last */
    int64_t interval, slot_length;
    float threshold;
    uint64_t learned; /* generations */
    bool has_counts;
    struct series {
        float *counts; /* [cell][timeslot] */
        bool *is_used; /* [cell] */
    } previous, open;
    struct norm *norms; /* [cell] */
};

/* Release it even after an error. Errors: LIMIT, MEMORY. */
enum flowid_error baseline_init(struct baseline *baseline, const struct flowid_buckets_config *config,
                                int64_t interval, double threshold);
void baseline_release(struct baseline *baseline);

/* Series are aligned at their start. `config` is that of the counts, and may lack the last criteria. */
void baseline_add(struct baseline *baseline, const struct flowid_buckets_message *counts,
                  const struct flowid_buckets_config *config);

/* Learns from the open generation, and opens the next. */
void baseline_advance(struct baseline *baseline);

/* Timeslots count from the open generation's first; the previous one's are negative. */
static inline float baseline_count(const struct baseline *baseline, size_t cell, ptrdiff_t slot)
{
    return slot < 0 ? baseline->previous.counts[(cell + 1) * baseline->slots - (size_t)-slot]
                    : baseline->open.counts[cell * baseline->slots + (size_t)slot];
}

/* Each bucket has a key's packets and others', so the least of its buckets is the best estimate of the key.
 */
struct key_view {
    size_t count;
    size_t cells[FLOWID_BUCKETS_MAX_HASHES];
};

struct key_view view_key(const struct baseline *baseline, uint32_t criterion_index, const uint32_t *buckets);
float key_count_at(const struct baseline *baseline, const struct key_view *key, ptrdiff_t slot);
struct norm key_norm(const struct baseline *baseline, const struct key_view *key);

/* Adds to the key's first timeslot. */
void baseline_add_key(struct baseline *baseline, const struct key_view *key, float count);

#endif
