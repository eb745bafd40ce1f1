/* Sums counts, and keeps a moving average of each bucket and of its deviation. */
#include "buckets/detect/baseline.h"

#include "buckets/wire/sizes.h"
#include "support/bytes.h"

#include <stdlib.h>

#define HOLD_TIME (8 * FLOWID_SECOND)

enum {
    MAX_HOLD = 4,
    MEMORY = 5, /* generations */
    SLOWER_IN_SURGE =
        8, /* so that a flood ends before it has become usual, and a lasting change does not stay one */
    MAX_COUNTS = 1 << 26,
};

static float least(float a, float b)
{
    return a < b ? a : b;
}

enum flowid_error baseline_init(struct baseline *baseline, const struct flowid_buckets_config *config,
                                int64_t interval, double threshold)
{
    int64_t length =
        config->dialect == FLOWID_DIALECT_BASIC ? interval : config->time_granularity * FLOWID_MILLISECOND;
    uint64_t slots = (uint64_t)((interval - 1) / length + 1);
    size_t cells = config->criteria_count * row_width(config);

    *baseline = (struct baseline){.config = *config,
                                  .cells = cells,
                                  .slots = (size_t)slots,
                                  .interval = interval,
                                  .slot_length = length,
                                  .threshold = (float)threshold};
    if (slots > MAX_COUNTS / cells)
        return FLOWID_ERROR_LIMIT;
    baseline->hold =
        min_size(min_size((size_t)((HOLD_TIME - 1) / length + 1), MAX_HOLD), baseline->slots + 1);
    baseline->previous =
        (struct series){calloc(baseline->slots * cells, sizeof(float)), calloc(cells, sizeof(bool))};
    baseline->open =
        (struct series){calloc(baseline->slots * cells, sizeof(float)), calloc(cells, sizeof(bool))};
    baseline->norms = calloc(cells, sizeof *baseline->norms);
    if (!baseline->previous.counts || !baseline->previous.is_used || !baseline->open.counts ||
        !baseline->open.is_used || !baseline->norms)
        return FLOWID_ERROR_MEMORY;
    return FLOWID_OK;
}

void baseline_release(struct baseline *baseline)
{
    free(baseline->previous.counts);
    free(baseline->previous.is_used);
    free(baseline->open.counts);
    free(baseline->open.is_used);
    free(baseline->norms);
}

void baseline_add(struct baseline *baseline, const struct flowid_buckets_message *counts,
                  const struct flowid_buckets_config *config)
{
    size_t width = row_width(&baseline->config);

    baseline->has_counts = true;
    for (uint32_t criterion = 0; criterion < config->criteria_count; criterion++) {
        struct flowid_words words = flowid_buckets_table(counts, config, criterion).counts;
        for (size_t slot = 0; slot < counts->timeslots; slot++) {
            /* A generation that ended late has a timeslot too many. */
            float *column = baseline->open.counts + min_size(slot, baseline->slots - 1);
            const uint8_t *row = words.data + slot * width * sizeof(uint32_t);
            for (size_t i = 0; (i = next_nonzero(row, i, width)) < width; i++) {
                column[(criterion * width + i) * baseline->slots] +=
                    (float)flowid_word(words, slot * width + i);
                baseline->open.is_used[criterion * width + i] = true;
            }
        }
    }
}

static bool stayed_above(const struct baseline *baseline, size_t cell, float ceiling)
{
    size_t run = 0;

    for (ptrdiff_t slot = 1 - (ptrdiff_t)baseline->hold;
         slot < (ptrdiff_t)baseline->slots && run < baseline->hold; slot++)
        run = baseline_count(baseline, cell, slot) > ceiling ? run + 1 : 0;
    return run == baseline->hold;
}

/* Counts are clipped to what would be a surge, so that one burst does not blind a bucket for minutes. */
static void learn(struct baseline *baseline, size_t cell, float weight)
{
    struct norm *norm = &baseline->norms[cell];
    float mean = 0, deviation = norm->usual;

    if (baseline->open.is_used[cell]) {
        float ceiling =
            baseline->learned ? norm->usual + baseline->threshold * norm_scatter(*norm) : INFINITY;
        deviation = 0;
        for (size_t slot = 0; slot < baseline->slots; slot++) {
            float count = least(baseline->open.counts[cell * baseline->slots + slot], ceiling);
            mean += count;
            deviation += fabsf(count - norm->usual);
        }
        mean /= (float)baseline->slots;
        deviation /= (float)baseline->slots;
        weight /= stayed_above(baseline, cell, ceiling) ? SLOWER_IN_SURGE : 1;
    }
    norm->usual += weight * (mean - norm->usual);
    /* The first deviations are from nothing. */
    norm->spread += baseline->learned ? weight * (deviation - norm->spread) : 0;
    /* Decaying for ever would reach the slow denormals. */
    if (norm->usual < 1e-6F)
        *norm = (struct norm){0};
}

void baseline_advance(struct baseline *baseline)
{
    float weight = 1 / (float)(baseline->learned < MEMORY ? baseline->learned + 1 : MEMORY);
    struct series spare = baseline->previous;

    for (size_t cell = 0; cell < baseline->cells; cell++) {
        if (baseline->has_counts)
            learn(baseline, cell, weight);
        if (spare.is_used[cell])
            memset(spare.counts + cell * baseline->slots, 0, baseline->slots * sizeof(float));
        spare.is_used[cell] = false;
    }
    baseline->learned += baseline->has_counts;
    baseline->has_counts = false;
    baseline->previous = baseline->open;
    baseline->open = spare;
}

struct key_view view_key(const struct baseline *baseline, uint32_t criterion_index, const uint32_t *buckets)
{
    const struct flowid_buckets_config *config = &baseline->config;
    struct key_view key = {.count = config->hash_count};

    for (size_t hash = 0; hash < config->hash_count; hash++)
        key.cells[hash] = criterion_index * row_width(config) + hash * config->bucket_count + buckets[hash];
    return key;
}

float key_count_at(const struct baseline *baseline, const struct key_view *key, ptrdiff_t slot)
{
    float count = INFINITY;

    for (size_t i = 0; i < key->count; i++)
        count = least(count, baseline_count(baseline, key->cells[i], slot));
    return count;
}

struct norm key_norm(const struct baseline *baseline, const struct key_view *key)
{
    struct norm norm = {INFINITY, INFINITY};

    for (size_t i = 0; i < key->count; i++) {
        norm.usual = least(norm.usual, baseline->norms[key->cells[i]].usual);
        norm.spread = least(norm.spread, baseline->norms[key->cells[i]].spread);
    }
    return norm;
}

void baseline_add_key(struct baseline *baseline, const struct key_view *key, float count)
{
    for (size_t i = 0; i < key->count; i++) {
        baseline->open.counts[key->cells[i] * baseline->slots] += count;
        baseline->open.is_used[key->cells[i]] = true;
    }
}
