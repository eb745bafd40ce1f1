/* A score is how far a count was held above the usual, in units of the usual scatter. Holding is what tells a
 * flood from a page being loaded. */
#include "buckets/detect/baseline.h"

#include "buckets/wire/sizes.h"
#include "support/bytes.h"

#include <math.h>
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

static float most(float a, float b)
{
    return a > b ? a : b;
}

/* Never under one packet, and never under the chance variation of that many. */
static float scatter(float usual, float spread)
{
    return 1 + most(spread, sqrtf(usual));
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
    baseline->usual = calloc(3 * cells, sizeof(float));
    if (!baseline->previous.counts || !baseline->previous.is_used || !baseline->open.counts ||
        !baseline->open.is_used || !baseline->usual)
        return FLOWID_ERROR_MEMORY;
    baseline->spread = baseline->usual + cells;
    baseline->level = baseline->spread + cells;
    return FLOWID_OK;
}

void baseline_release(struct baseline *baseline)
{
    free(baseline->previous.counts);
    free(baseline->previous.is_used);
    free(baseline->open.counts);
    free(baseline->open.is_used);
    free(baseline->usual);
}

static float count_at(const struct baseline *baseline, size_t cell, ptrdiff_t slot)
{
    return slot < 0 ? baseline->previous.counts[(cell + 1) * baseline->slots - (size_t)-slot]
                    : baseline->open.counts[cell * baseline->slots + (size_t)slot];
}

void baseline_add(struct baseline *baseline, const struct flowid_buckets_message *counts)
{
    size_t width = row_width(&baseline->config);

    baseline->has_counts = true;
    for (uint32_t criterion = 0; criterion < baseline->config.criteria_count; criterion++) {
        struct flowid_words words = flowid_buckets_table(counts, &baseline->config, criterion).counts;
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

void baseline_score(struct baseline *baseline)
{
    for (size_t cell = 0; cell < baseline->cells; cell++) {
        float level = 0;
        for (ptrdiff_t slot = 0;
             baseline->learned && baseline->open.is_used[cell] && slot < (ptrdiff_t)baseline->slots; slot++) {
            float held = count_at(baseline, cell, slot);
            for (ptrdiff_t back = 1; held > level && back < (ptrdiff_t)baseline->hold; back++)
                held = least(held, count_at(baseline, cell, slot - back));
            level = most(level, held);
        }
        baseline->level[cell] = level;
    }
}

static bool has_risen(const struct baseline *baseline, size_t cell)
{
    return baseline_is_busy(baseline, cell) &&
           baseline->level[cell] >
               baseline->usual[cell] +
                   baseline->threshold * scatter(baseline->usual[cell], baseline->spread[cell]);
}

bool baseline_has_risen(const struct baseline *baseline, uint32_t criterion_index)
{
    size_t width = row_width(&baseline->config);

    for (size_t cell = criterion_index * width; cell < (criterion_index + 1) * width; cell++)
        if (has_risen(baseline, cell))
            return true;
    return false;
}

/* Counts are clipped to what would be a surge, so that one burst does not blind a bucket for minutes. */
static void learn(struct baseline *baseline, size_t cell, float weight)
{
    float *usual = &baseline->usual[cell], *spread = &baseline->spread[cell], mean = 0, deviation = *usual;

    if (baseline->open.is_used[cell]) {
        float ceiling =
            baseline->learned ? *usual + baseline->threshold * scatter(*usual, *spread) : INFINITY;
        deviation = 0;
        for (size_t slot = 0; slot < baseline->slots; slot++) {
            float count = least(baseline->open.counts[cell * baseline->slots + slot], ceiling);
            mean += count;
            deviation += fabsf(count - *usual);
        }
        mean /= (float)baseline->slots;
        deviation /= (float)baseline->slots;
        weight /= baseline->level[cell] > ceiling ? SLOWER_IN_SURGE : 1;
    }
    *usual += weight * (mean - *usual);
    /* The first deviations are from nothing. */
    *spread += baseline->learned ? weight * (deviation - *spread) : 0;
    /* Decaying for ever would reach the slow denormals. */
    if (*usual < 1e-6F)
        *usual = *spread = 0;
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
    struct key_view key = {.baseline = baseline};

    for (size_t hash = 0; hash < config->hash_count; hash++)
        key.cells[hash] = criterion_index * row_width(config) + hash * config->bucket_count + buckets[hash];
    return key;
}

static float least_of(const struct key_view *key, const float *values)
{
    float value = INFINITY;

    for (size_t hash = 0; hash < key->baseline->config.hash_count; hash++)
        value = least(value, values[key->cells[hash]]);
    return value;
}

float key_count_at(const struct key_view *key, ptrdiff_t slot)
{
    float count = INFINITY;

    for (size_t hash = 0; hash < key->baseline->config.hash_count; hash++)
        count = least(count, count_at(key->baseline, key->cells[hash], slot));
    return count;
}

struct rise key_rise(const struct key_view *key)
{
    const struct baseline *baseline = key->baseline;
    struct rise rise = {.usual = least_of(key, baseline->usual)};
    float unit = scatter(rise.usual, least_of(key, baseline->spread));
    float bar = rise.usual + baseline->threshold * unit;
    ptrdiff_t hold = (ptrdiff_t)baseline->hold;

    if (least_of(key, baseline->level) <= bar)
        return rise;
    /* In a crowded sketch a quiet key's buckets can all be busy with others' usual traffic but for one. */
    size_t risen = 0;
    for (size_t hash = 0; hash < baseline->config.hash_count; hash++)
        risen += has_risen(baseline, key->cells[hash]);
    for (ptrdiff_t slot = 0; 2 * risen >= baseline->config.hash_count && slot < (ptrdiff_t)baseline->slots;
         slot++) {
        float held = INFINITY;
        for (ptrdiff_t back = 0; back < hold && held > bar; back++)
            held = least(held, key_count_at(key, slot - back));
        if (held <= bar)
            continue;
        rise.first = rise.score > 0 ? rise.first : slot - hold + 1;
        rise.last = slot;
        rise.score = most(rise.score, (held - rise.usual) / unit);
    }
    return rise;
}
