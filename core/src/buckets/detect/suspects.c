/* Collects the keys whose buckets all stand out. */
#include "buckets/detect/suspects.h"

#include <stdlib.h>

enum flowid_error suspects_init(struct suspects *suspects, const struct flowid_buckets_config *config,
                                double threshold, int64_t surge_interval, size_t record_size)
{
    *suspects = (struct suspects){.config = *config, .threshold = threshold};
    table_init(&suspects->table, PADDED_KEY_SIZE, record_size);

    enum flowid_error error = check_countable(config);
    if (!error)
        error = surge_interval ? baseline_init(&suspects->baseline, config, surge_interval, threshold)
                               : flowid_detector_new(config, &suspects->detector);
    return error ? error : flowid_key_hasher_new(config, &suspects->hasher);
}

void suspects_release(struct suspects *suspects)
{
    flowid_detector_free(suspects->detector);
    baseline_release(&suspects->baseline);
    flowid_key_hasher_free(suspects->hasher);
    table_release(&suspects->table);
    buffer_release(&suspects->index_lists);
}

enum flowid_error suspects_add_counts(struct suspects *suspects, const struct flowid_buckets_message *counts)
{
    if (suspects->detector)
        return flowid_detector_add(suspects->detector, counts);
    baseline_add(&suspects->baseline, counts);
    return FLOWID_OK;
}

enum flowid_error suspects_score(struct suspects *suspects)
{
    if (suspects->detector)
        return flowid_detector_score(suspects->detector);
    baseline_score(&suspects->baseline);
    return FLOWID_OK;
}

bool suspects_are_likely(const struct suspects *suspects, uint32_t criterion_index)
{
    return suspects->detector
               ? flowid_detector_is_anomalous(suspects->detector, criterion_index, suspects->threshold)
               : baseline_has_risen(&suspects->baseline, criterion_index);
}

void suspects_advance(struct suspects *suspects)
{
    table_clear(&suspects->table);
    if (suspects->detector)
        flowid_detector_advance(suspects->detector);
    else
        baseline_advance(&suspects->baseline);
}

struct key_view suspects_view(const struct suspects *suspects, const struct suspect *suspect)
{
    uint32_t buckets[FLOWID_BUCKETS_MAX_HASHES];

    flowid_key_buckets(suspects->hasher, suspect->key,
                       flowid_criterion(suspects->config.criteria[suspect->criterion_index])->key_size,
                       buckets);
    return view_key(&suspects->baseline, suspect->criterion_index, buckets);
}

static bool is_worth_asking(const struct suspects *suspects, size_t cell)
{
    return suspects->detector ? flowid_detector_scores(suspects->detector, 0)[cell] > suspects->threshold
                              : baseline_is_busy(&suspects->baseline, cell);
}

static double score_of(const struct suspects *suspects, uint32_t criterion_index, const uint32_t *buckets)
{
    if (suspects->detector)
        return flowid_detector_key_score(suspects->detector, criterion_index, buckets);
    if (!baseline_is_busy(&suspects->baseline, criterion_index * row_width(&suspects->config) + buckets[0]))
        return 0;
    struct key_view key = view_key(&suspects->baseline, criterion_index, buckets);
    return key_rise(&key).score;
}

enum flowid_error suspects_request(struct suspects *suspects, uint32_t criterion_index,
                                   struct flowid_buckets_message *request)
{
    const struct flowid_buckets_config *config = &suspects->config;
    size_t cell = criterion_index * row_width(config);

    if (!buffer_reserve(&suspects->index_lists, (row_width(config) + config->hash_count) * sizeof(uint32_t)))
        return FLOWID_ERROR_MEMORY;
    uint8_t *start = suspects->index_lists.data, *at = start;
    for (size_t hash = 0; hash < config->hash_count; hash++) {
        uint32_t count = 0;
        for (uint32_t bucket = 0; bucket < config->bucket_count; bucket++)
            if (is_worth_asking(suspects, cell++))
                store_be32(at + ++count * sizeof count, bucket);
        store_be32(at, count);
        at += (1 + count) * sizeof count;
    }
    *request = (struct flowid_buckets_message){.kind = FLOWID_BUCKETS_KEY_REQUEST,
                                               .criterion_index = criterion_index,
                                               .items = {start, (size_t)(at - start)}};
    return FLOWID_OK;
}

enum flowid_error suspects_consider(struct suspects *suspects, uint32_t criterion_index, const uint8_t *key,
                                    void **record)
{
    size_t size = flowid_criterion(suspects->config.criteria[criterion_index])->key_size;
    struct suspect suspect = {.criterion_index = (uint8_t)criterion_index};
    uint32_t buckets[FLOWID_BUCKETS_MAX_HASHES];

    *record = NULL;
    flowid_key_buckets(suspects->hasher, key, size, buckets);
    suspect.score = score_of(suspects, criterion_index, buckets);
    if (suspect.score <= suspects->threshold)
        return FLOWID_OK;
    memcpy(suspect.key, key, size);
    *record = table_add(&suspects->table, &suspect, NULL);
    if (!*record)
        return FLOWID_ERROR_MEMORY;
    memcpy(*record, &suspect, sizeof suspect);
    return FLOWID_OK;
}

static int strongest_first(const void *left, const void *right)
{
    const struct suspect *a = left, *b = right;

    if (a->score != b->score)
        return a->score > b->score ? -1 : 1;
    return memcmp(a, b, PADDED_KEY_SIZE);
}

void suspects_sort(struct suspects *suspects)
{
    if (suspects->table.count)
        qsort(suspects->table.records, suspects->table.count, suspects->table.record_size, strongest_first);
}
