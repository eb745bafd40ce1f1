/* The window of summed counts that the scores are taken from. */
#include <flowid/detector.h>

#include "buckets/wire/sizes.h"
#include "support/buffer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct summed_generation {
    /* [timeslot][criterion][hash][bucket], the last timeslot first, so that series meet at their end. */
    double *sums;
    size_t slots;
};

struct flowid_detector {
    struct flowid_buckets_config config;
    size_t cells;                                            /* in one timeslot */
    struct summed_generation window[FLOWID_DETECTOR_WINDOW]; /* the open one first */
    double scores[];
};

enum flowid_error flowid_detector_new(const struct flowid_buckets_config *config,
                                      struct flowid_detector **detector)
{
    enum flowid_error error = flowid_buckets_config_check(config);
    if (error)
        return error;
    size_t cells = config->criteria_count * row_width(config);
    *detector = calloc(1, sizeof **detector + cells * sizeof(double));
    if (!*detector)
        return FLOWID_ERROR_MEMORY;
    (*detector)->config = *config;
    (*detector)->cells = cells;
    return FLOWID_OK;
}

void flowid_detector_free(struct flowid_detector *detector)
{
    for (size_t age = 0; detector && age < FLOWID_DETECTOR_WINDOW; age++)
        free(detector->window[age].sums);
    free(detector);
}

enum flowid_error flowid_detector_add(struct flowid_detector *detector,
                                      const struct flowid_buckets_message *counts)
{
    struct summed_generation *open = &detector->window[0];
    size_t width = row_width(&detector->config), slots = counts->timeslots;

    if (slots > open->slots) {
        double *sums = resize_array(open->sums, slots, detector->cells * sizeof *sums);
        if (!sums)
            return FLOWID_ERROR_MEMORY;
        memset(sums + open->slots * detector->cells, 0,
               (slots - open->slots) * detector->cells * sizeof *sums);
        *open = (struct summed_generation){sums, slots};
    }
    for (uint32_t criterion = 0; criterion < detector->config.criteria_count; criterion++) {
        struct flowid_words words = flowid_buckets_table(counts, &detector->config, criterion).counts;
        for (size_t slot = 0; slot < slots; slot++) {
            double *row = open->sums + (slots - 1 - slot) * detector->cells + criterion * width;
            for (size_t i = 0; i < width; i++)
                row[i] += flowid_word(words, slot * width + i);
        }
    }
    return FLOWID_OK;
}

void flowid_detector_advance(struct flowid_detector *detector)
{
    free(detector->window[FLOWID_DETECTOR_WINDOW - 1].sums);
    memmove(detector->window + 1, detector->window,
            (FLOWID_DETECTOR_WINDOW - 1) * sizeof detector->window[0]);
    detector->window[0] = (struct summed_generation){0};
}

/* Writes one cell's samples, oldest first. */
static double *copy_series(const struct flowid_detector *detector, size_t cell, double *series)
{
    for (size_t age = FLOWID_DETECTOR_WINDOW; age-- > 0;)
        for (size_t slot = detector->window[age].slots; slot-- > 0;)
            *series++ = detector->window[age].sums[slot * detector->cells + cell];
    return series;
}

enum flowid_error flowid_detector_score(struct flowid_detector *detector)
{
    size_t buckets = detector->config.bucket_count, samples = 0;
    enum flowid_error error = FLOWID_OK;

    for (size_t age = 0; age < FLOWID_DETECTOR_WINDOW; age++)
        samples += detector->window[age].slots;
    double *series = resize_array(NULL, samples + 1, buckets * sizeof *series);
    if (!series)
        return FLOWID_ERROR_MEMORY;
    for (size_t first = 0; first < detector->cells && !error; first += buckets) {
        double *next = series;
        for (size_t bucket = 0; bucket < buckets; bucket++)
            next = copy_series(detector, first + bucket, next);
        error = flowid_score_series(series, buckets, samples, detector->scores + first);
    }
    free(series);
    return error;
}

const double *flowid_detector_scores(const struct flowid_detector *detector, uint32_t criterion_index)
{
    return detector->scores + criterion_index * row_width(&detector->config);
}

bool flowid_detector_is_anomalous(const struct flowid_detector *detector, uint32_t criterion_index,
                                  double threshold)
{
    const double *scores = flowid_detector_scores(detector, criterion_index);

    for (size_t hash = 0; hash < detector->config.hash_count; hash++) {
        bool stands_out = false;
        for (size_t bucket = 0; bucket < detector->config.bucket_count; bucket++)
            stands_out |= *scores++ > threshold;
        if (!stands_out)
            return false;
    }
    return true;
}

double flowid_detector_key_score(const struct flowid_detector *detector, uint32_t criterion_index,
                                 const uint32_t *buckets)
{
    const double *scores = flowid_detector_scores(detector, criterion_index);
    double least = INFINITY;

    for (size_t hash = 0; hash < detector->config.hash_count; hash++)
        least = fmin(least, scores[hash * detector->config.bucket_count + buckets[hash]]);
    return least;
}
