/* A key's count is the least of its buckets', less what a flood of spoofed keys adds to them all. */
#include "buckets/detect/estimates.h"

#include "buckets/wire/sizes.h"

#include <stdlib.h>

enum {
    FEWEST_FOR_A_MEDIAN = 16 /* buckets; among fewer, the keys of an event could be the median */
};

enum flowid_error estimates_init(struct estimates *estimates, const struct baseline *baseline)
{
    *estimates = (struct estimates){
        .baseline = baseline,
        .noise = calloc(2 * baseline->slots * baseline->config.criteria_count, sizeof(float)),
        .row = calloc(baseline->config.bucket_count, sizeof(float)),
        .counts = calloc(2 * baseline->slots, sizeof(double)),
        .levels = calloc(baseline->cells, 1)};
    return estimates->noise && estimates->row && estimates->counts && estimates->levels ? FLOWID_OK
                                                                                        : FLOWID_ERROR_MEMORY;
}

void estimates_release(struct estimates *estimates)
{
    free(estimates->noise);
    free(estimates->row);
    free(estimates->counts);
    free(estimates->levels);
}

static float *noise_of(const struct estimates *estimates, uint32_t criterion_index)
{
    return estimates->noise + (2 * (size_t)criterion_index + 1) * estimates->baseline->slots;
}

static int greatest_first(const void *left, const void *right)
{
    float a = *(const float *)left, b = *(const float *)right;
    return (a < b) - (a > b);
}

static float median_rise(const struct estimates *estimates, size_t first_cell, ptrdiff_t slot)
{
    const struct baseline *baseline = estimates->baseline;
    size_t buckets = baseline->config.bucket_count, risen = 0;

    for (size_t cell = first_cell; cell < first_cell + buckets; cell++) {
        float rise = baseline_count(baseline, cell, slot) - baseline->norms[cell].usual;
        if (rise > 0)
            estimates->row[risen++] = rise;
    }
    if (buckets < FEWEST_FOR_A_MEDIAN || risen <= buckets / 2)
        return 0;
    qsort(estimates->row, risen, sizeof(float), greatest_first);
    return estimates->row[buckets / 2];
}

static float cell_sum(const struct baseline *baseline, size_t cell)
{
    float sum = 0;

    for (size_t slot = 0; baseline->open.is_used[cell] && slot < baseline->slots; slot++)
        sum += baseline_count(baseline, cell, (ptrdiff_t)slot);
    return sum;
}

static enum cell_level level_of(struct estimates *estimates, uint32_t criterion_index, size_t cell)
{
    const struct baseline *baseline = estimates->baseline;
    struct key_view bucket = {1, {cell}};
    double *counts = estimates->counts + baseline->slots;

    if (cell_sum(baseline, cell) <= baseline->threshold)
        return CELL_QUIET;
    estimate_counts(estimates, criterion_index, &bucket, both_generations(baseline), counts);
    struct profile profile = {flowid_criterion(baseline->config.criteria[criterion_index]), .counts = counts};
    struct reference reference = estimate_reference(estimates, criterion_index, &bucket, counts);
    if (judge(baseline, &profile, &reference).ground)
        return CELL_ANOMALOUS;
    estimates->has_alike |= !reference.has_past && is_at_flood_rate(baseline, &profile);
    /* Others' usual traffic may keep one of a key's buckets from standing out. */
    return generation_sum(baseline, counts) >= FEWEST_PACKETS ||
                   judge(baseline, &profile, &(struct reference){.has_past = true}).ground
               ? CELL_BUSY
               : CELL_QUIET;
}

void estimates_score(struct estimates *estimates)
{
    const struct baseline *baseline = estimates->baseline;
    size_t width = row_width(&baseline->config);

    estimates->has_alike = false;
    for (uint32_t criterion = 0; criterion < baseline->config.criteria_count; criterion++) {
        size_t first = criterion * width;
        for (ptrdiff_t slot = 0; slot < (ptrdiff_t)baseline->slots; slot++)
            noise_of(estimates, criterion)[slot] = median_rise(estimates, first, slot);
        estimates->buckets[criterion] = (struct population){0};
        for (size_t cell = first; cell < first + baseline->config.bucket_count; cell++)
            if (baseline->open.is_used[cell])
                population_add(&estimates->buckets[criterion], cell_sum(baseline, cell));
        for (size_t cell = first; cell < first + width; cell++)
            estimates->levels[cell] = (uint8_t)level_of(estimates, criterion, cell);
    }
}

void estimates_advance(struct estimates *estimates)
{
    size_t slots = estimates->baseline->slots;

    for (uint32_t criterion = 0; criterion < estimates->baseline->config.criteria_count; criterion++) {
        float *noise = noise_of(estimates, criterion);
        memcpy(noise - slots, noise, slots * sizeof *noise);
        memset(noise, 0, slots * sizeof *noise);
    }
}

void estimate_counts(const struct estimates *estimates, uint32_t criterion_index, const struct key_view *key,
                     struct slot_range range, double *counts)
{
    const float *noise = noise_of(estimates, criterion_index);

    for (ptrdiff_t slot = range.first; slot <= range.last; slot++)
        counts[slot] = fmaxf(key_count_at(estimates->baseline, key, slot) - noise[slot], 0);
}

struct reference estimate_reference(const struct estimates *estimates, uint32_t criterion_index,
                                    const struct key_view *key, const double *counts)
{
    const struct baseline *baseline = estimates->baseline;
    struct reference reference = {.has_past = baseline->learned, .packets = key_norm(baseline, key)};
    float noise = 0;

    /* What is taken off varies by chance from bucket to bucket. */
    for (size_t slot = 0; slot < baseline->slots; slot++)
        noise = fmaxf(noise, noise_of(estimates, criterion_index)[slot]);
    reference.error = sqrtf(noise) / 2;
    reference.packets.spread = fmaxf(reference.packets.spread, reference.error);
    if (!reference.has_past)
        reference.others =
            population_others(&estimates->buckets[criterion_index], (float)generation_sum(baseline, counts));
    return reference;
}
