/* A score is how far a count was held above the usual, in units of the usual scatter. Holding is what tells a
 * flood from a page being loaded. The loops run over cells, so that they vectorise. */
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
    baseline->previous = calloc(baseline->slots * cells, sizeof(float));
    baseline->open = calloc(baseline->slots * cells, sizeof(float));
    baseline->usual = calloc(6 * cells, sizeof(float));
    if (!baseline->previous || !baseline->open || !baseline->usual)
        return FLOWID_ERROR_MEMORY;
    baseline->spread = baseline->usual + cells;
    baseline->level = baseline->spread + cells;
    baseline->scratch = baseline->level + cells;
    return FLOWID_OK;
}

void baseline_release(struct baseline *baseline)
{
    free(baseline->previous);
    free(baseline->open);
    free(baseline->usual);
}

static float *row_at(const struct baseline *baseline, ptrdiff_t slot)
{
    return slot < 0 ? baseline->previous + (baseline->slots - (size_t)-slot) * baseline->cells
                    : baseline->open + (size_t)slot * baseline->cells;
}

void baseline_add(struct baseline *baseline, const struct flowid_buckets_message *counts)
{
    size_t width = row_width(&baseline->config);

    baseline->has_counts = true;
    for (uint32_t criterion = 0; criterion < baseline->config.criteria_count; criterion++) {
        struct flowid_words words = flowid_buckets_table(counts, &baseline->config, criterion).counts;
        for (size_t slot = 0; slot < counts->timeslots; slot++) {
            /* A generation that ended late has a timeslot too many. */
            float *row = row_at(baseline, (ptrdiff_t)min_size(slot, baseline->slots - 1)) + criterion * width;
            for (size_t i = 0; i < width; i++)
                row[i] += (float)flowid_word(words, slot * width + i);
        }
    }
}

void baseline_score(struct baseline *baseline)
{
    float *restrict level = baseline->level;
    size_t cells = baseline->cells;

    memset(level, 0, cells * sizeof *level);
    for (size_t slot = 0; baseline->learned && slot < baseline->slots; slot++) {
        const float *rows[MAX_HOLD];
        for (size_t back = 0; back < MAX_HOLD; back++)
            rows[back] = row_at(baseline, (ptrdiff_t)slot - (ptrdiff_t)min_size(back, baseline->hold - 1));
        for (size_t i = 0; i < cells; i++)
            level[i] = most(level[i], least(least(rows[0][i], rows[1][i]), least(rows[2][i], rows[3][i])));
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
static void learn(struct baseline *baseline)
{
    size_t cells = baseline->cells;
    float *restrict ceiling = baseline->scratch, *restrict sums = ceiling + cells,
                    *restrict deviations = sums + cells;
    float *restrict usual = baseline->usual, *restrict spread = baseline->spread;
    float weight = 1 / (float)(baseline->learned < MEMORY ? baseline->learned + 1 : MEMORY),
          slots = (float)baseline->slots;

    for (size_t i = 0; i < cells; i++) {
        ceiling[i] =
            baseline->learned ? usual[i] + baseline->threshold * scatter(usual[i], spread[i]) : INFINITY;
        sums[i] = deviations[i] = 0;
    }
    for (size_t slot = 0; slot < baseline->slots; slot++) {
        const float *restrict row = row_at(baseline, (ptrdiff_t)slot);
        for (size_t i = 0; i < cells; i++) {
            sums[i] += least(row[i], ceiling[i]);
            deviations[i] += fabsf(least(row[i], ceiling[i]) - usual[i]);
        }
    }
    for (size_t i = 0; i < cells; i++) {
        float share = baseline->level[i] > ceiling[i] ? weight / SLOWER_IN_SURGE : weight;
        usual[i] += share * (sums[i] / slots - usual[i]);
        spread[i] += share * (deviations[i] / slots - spread[i]);
        /* The first deviations are from nothing; and decaying for ever would reach the slow denormals. */
        if (!baseline->learned || usual[i] < 1e-6F)
            spread[i] = 0;
        if (usual[i] < 1e-6F)
            usual[i] = 0;
    }
    baseline->learned++;
}

void baseline_advance(struct baseline *baseline)
{
    float *spare = baseline->previous;

    if (baseline->has_counts)
        learn(baseline);
    baseline->has_counts = false;
    baseline->previous = baseline->open;
    baseline->open = memset(spare, 0, baseline->slots * baseline->cells * sizeof *spare);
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
    return least_of(key, row_at(key->baseline, slot));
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
