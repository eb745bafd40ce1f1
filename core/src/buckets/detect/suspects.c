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
    if (!error && surge_interval)
        error = estimates_init(&suspects->estimates, &suspects->baseline);
    return error ? error : flowid_key_hasher_new(config, &suspects->hasher);
}

void suspects_release(struct suspects *suspects)
{
    flowid_detector_free(suspects->detector);
    events_release(&suspects->events);
    estimates_release(&suspects->estimates);
    baseline_release(&suspects->baseline);
    flowid_key_hasher_free(suspects->hasher);
    table_release(&suspects->table);
    buffer_release(&suspects->index_lists);
}

enum flowid_error suspects_add_counts(struct suspects *suspects, const struct flowid_buckets_message *counts,
                                      const struct flowid_buckets_config *config)
{
    if (suspects->detector)
        return flowid_detector_add(suspects->detector, counts);
    baseline_add(&suspects->baseline, counts, config);
    return FLOWID_OK;
}

enum flowid_error suspects_score(struct suspects *suspects)
{
    if (suspects->detector)
        return flowid_detector_score(suspects->detector);
    estimates_score(&suspects->estimates);
    return FLOWID_OK;
}

bool suspects_are_likely(const struct suspects *suspects, uint32_t criterion_index)
{
    size_t width = row_width(&suspects->config);

    if (suspects->detector)
        return flowid_detector_is_anomalous(suspects->detector, criterion_index, suspects->threshold);
    for (size_t i = 0; i < suspects->events.open.count; i++)
        if (((const struct key_id *)table_at(&suspects->events.open, i))->criterion_index == criterion_index)
            return true;
    return memchr(suspects->estimates.levels + criterion_index * width, CELL_ANOMALOUS, width);
}

/* Among n buckets with a fit, no gamma score can pass the root of n - 1. */
bool suspects_could_score(const struct suspects *suspects, uint32_t criterion_index)
{
    if (!suspects->detector)
        return true;
    const double *scores = flowid_detector_scores(suspects->detector, criterion_index);
    for (size_t hash = 0; hash < suspects->config.hash_count; hash++) {
        double fitted = 0;
        for (size_t bucket = 0; bucket < suspects->config.bucket_count; bucket++)
            fitted += *scores++ > 0;
        if (fitted - 1 <= suspects->threshold * suspects->threshold)
            return false;
    }
    return true;
}

void suspects_advance(struct suspects *suspects)
{
    table_clear(&suspects->table);
    if (suspects->detector) {
        flowid_detector_advance(suspects->detector);
        return;
    }
    estimates_advance(&suspects->estimates);
    baseline_advance(&suspects->baseline);
}

struct key_id suspects_id(const struct suspects *suspects, uint32_t criterion_index, const uint8_t *key)
{
    struct key_id id = {.criterion_index = (uint8_t)criterion_index};

    memcpy(id.key, key, suspects_criterion(suspects, &id)->key_size);
    return id;
}

struct key_view suspects_view(const struct suspects *suspects, const struct key_id *id)
{
    uint32_t buckets[FLOWID_BUCKETS_MAX_HASHES];

    flowid_key_buckets(suspects->hasher, id->key, suspects_criterion(suspects, id)->key_size, buckets);
    return view_key(&suspects->baseline, id->criterion_index, buckets);
}

void suspects_estimate_counts(void *context, const struct key_id *id, double *counts)
{
    const struct suspects *suspects = context;
    struct key_view key = suspects_view(suspects, id);

    estimate_counts(&suspects->estimates, id->criterion_index, &key, both_generations(&suspects->baseline),
                    counts);
}

static bool is_worth_asking(const struct suspects *suspects, size_t cell)
{
    return suspects->detector ? flowid_detector_scores(suspects->detector, 0)[cell] > suspects->threshold
                              : suspects->estimates.levels[cell] != CELL_QUIET;
}

static struct judgement judge_estimate(struct suspects *suspects, const struct key_id *id)
{
    struct key_view key = suspects_view(suspects, id);
    size_t anomalous = 0;

    /* In a crowded sketch a quiet key's buckets can all be busy with others' usual traffic but for one. */
    for (size_t i = 0; i < key.count; i++)
        anomalous += suspects->estimates.levels[key.cells[i]] == CELL_ANOMALOUS;
    if (2 * anomalous < key.count && !events_have(&suspects->events, id))
        return (struct judgement){0};
    struct profile profile = {suspects_criterion(suspects, id),
                              .counts = events_read_counts(&suspects->events, id)};
    struct reference reference =
        estimate_reference(&suspects->estimates, id->criterion_index, &key, profile.counts);
    return events_judge(&suspects->events, id, &profile, &reference);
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
    struct key_id id = suspects_id(suspects, criterion_index, key);
    struct judgement judgement;
    uint32_t buckets[FLOWID_BUCKETS_MAX_HASHES];
    double score;

    *record = NULL;
    if (suspects->detector) {
        flowid_key_buckets(suspects->hasher, key, suspects_criterion(suspects, &id)->key_size, buckets);
        score = flowid_detector_key_score(suspects->detector, criterion_index, buckets);
        if (score <= suspects->threshold)
            return FLOWID_OK;
        judgement = (struct judgement){0};
    } else {
        judgement = judge_estimate(suspects, &id);
        score = judgement.verdict.score;
        if (!judgement.verdict.ground)
            return FLOWID_OK;
    }
    *record = table_add(&suspects->table, &id, NULL);
    if (!*record)
        return FLOWID_ERROR_MEMORY;
    *(struct suspect *)*record = (struct suspect){id, score, judgement};
    return FLOWID_OK;
}

static int strongest_first(const void *left, const void *right)
{
    const struct suspect *a = left, *b = right;

    if (a->score != b->score)
        return a->score > b->score ? -1 : 1;
    return memcmp(&a->id, &b->id, sizeof a->id);
}

void suspects_sort(struct suspects *suspects)
{
    if (suspects->table.count)
        qsort(suspects->table.records, suspects->table.count, suspects->table.record_size, strongest_first);
}
