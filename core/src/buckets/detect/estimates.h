/* What the summed counts alone say about a key: all that a server has, and a scan that ran out of room. */
#ifndef FLOWID_BUCKETS_ESTIMATES_H
#define FLOWID_BUCKETS_ESTIMATES_H

#include "buckets/detect/rules.h"

struct estimates {
    const struct baseline *baseline;
    /* Spoofed keys raise every bucket alike. This is that rise, by [criterion][timeslot] of both generations.
     */
    float *noise;
    float *row;      /* room to sort one hash function's buckets */
    double *counts;  /* room for a bucket's timeslots */
    uint8_t *levels; /* [cell]: enum cell_level */
    struct population buckets[FLOWID_BUCKETS_MAX_CRITERIA];
    bool has_alike; /* a bucket had a flood's rate and no past, and did not stand out */
};

enum cell_level {
    CELL_QUIET,
    CELL_BUSY, /* it has enough packets to hold an event */
    CELL_ANOMALOUS,
};

/* Release it even after an error. Errors: MEMORY. */
enum flowid_error estimates_init(struct estimates *estimates, const struct baseline *baseline);
void estimates_release(struct estimates *estimates);

/* Once the open generation's counts are in, and before the calls below. */
void estimates_score(struct estimates *estimates);
void estimates_advance(struct estimates *estimates);

/* Fills `counts` for the timeslots of `range`. */
void estimate_counts(const struct estimates *estimates, uint32_t criterion_index, const struct key_view *key,
                     struct slot_range range, double *counts);

struct reference estimate_reference(const struct estimates *estimates, uint32_t criterion_index,
                                    const struct key_view *key, const double *counts);

static inline struct slot_range both_generations(const struct baseline *shape)
{
    return (struct slot_range){-(ptrdiff_t)shape->slots, (ptrdiff_t)shape->slots - 1};
}

static inline double generation_sum(const struct baseline *shape, const double *counts)
{
    double sum = 0;

    for (size_t slot = 0; slot < shape->slots; slot++)
        sum += counts[slot];
    return sum;
}

#endif
