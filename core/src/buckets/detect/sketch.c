/* Counts keys into buckets, and answers questions about them. */
#include <flowid/sketch.h>

#include "buckets/wire/hasher.h"
#include "buckets/wire/sizes.h"
#include "support/buffer.h"
#include "support/table.h"

#include <stdlib.h>

struct generation {
    uint64_t timestamp;
    struct table *keys; /* one per criterion */
};

struct flowid_sketch {
    struct flowid_buckets_config config;
    const struct flowid_criterion *criteria[FLOWID_BUCKETS_MAX_CRITERIA];
    struct flowid_key_hasher *hasher;

    int64_t start;
    uint32_t slots_used;
    bool slots_ran_out;
    bool overflowed[FLOWID_BUCKETS_MAX_CRITERIA];
    uint32_t *weights; /* [criterion][key] of the open generation; NULL unless the heaviest are kept */
    size_t turns[FLOWID_BUCKETS_MAX_CRITERIA];
    uint32_t *counts; /* [timeslot][criterion][hash][bucket] */

    struct generation *ring;
    struct table *key_tables;
    size_t ring_size, current, kept; /* `kept` counts the current one too */

    uint8_t *report;
    bool *is_asked; /* [hash][bucket] */
    struct table answered;
    struct buffer answer;
};

uint64_t flowid_sketch_memory(const struct flowid_buckets_config *config)
{
    enum {
        HASHER_BYTES_PER_FUNCTION = 20 << 10,
        /* A table is up to twice as large as it needs to be, and has two slots a record. */
        BYTES_PER_KEY = 2 * (PADDED_KEY_SIZE + 2 * sizeof(struct table_slot)),
        BYTES_PER_TABLE = sizeof(struct table) + 1024,
    };
    /* Answering a request takes up to two more tables' worth, which has room to spare for the weights of ten
     * criteria. */
    uint64_t tables =
        ((uint64_t)config->history_size + 1) * (config->criteria_count + 2) + config->criteria_count / 11;
    uint64_t fixed = sizeof(struct flowid_sketch) + 2 * max_counts_size(config) + row_width(config) +
                     round_up(config->hash_count, 8) * HASHER_BYTES_PER_FUNCTION;
    uint64_t total;

    if (__builtin_mul_overflow(tables, (uint64_t)config->max_key_count * BYTES_PER_KEY + BYTES_PER_TABLE,
                               &total) ||
        __builtin_add_overflow(total, fixed, &total))
        return UINT64_MAX;
    return total;
}

static bool allocate(struct flowid_sketch *sketch)
{
    const struct flowid_buckets_config *config = &sketch->config;

    sketch->counts = calloc(1, (size_t)max_counts_size(config));
    sketch->report = malloc((size_t)max_counts_size(config));
    sketch->is_asked = malloc(row_width(config) * sizeof *sketch->is_asked);
    sketch->ring = calloc(sketch->ring_size, sizeof *sketch->ring);
    sketch->key_tables = calloc(sketch->ring_size, config->criteria_count * sizeof *sketch->key_tables);
    if (!sketch->counts || !sketch->report || !sketch->is_asked || !sketch->ring || !sketch->key_tables)
        return false;

    table_init(&sketch->answered, PADDED_KEY_SIZE, PADDED_KEY_SIZE);
    for (size_t i = 0; i < sketch->ring_size * config->criteria_count; i++)
        sketch->key_tables[i] = sketch->answered;
    for (size_t i = 0; i < sketch->ring_size; i++)
        sketch->ring[i].keys = &sketch->key_tables[i * config->criteria_count];
    return true;
}

enum flowid_error flowid_sketch_new(const struct flowid_buckets_config *config, uint64_t timestamp,
                                    int64_t now, struct flowid_sketch **sketch)
{
    enum flowid_error error = check_countable(config);
    if (error || flowid_sketch_memory(config) >= SIZE_MAX)
        return error ? error : FLOWID_ERROR_LIMIT;
    struct flowid_sketch *made = malloc(sizeof *made);
    if (!made)
        return FLOWID_ERROR_MEMORY;

    *made = (struct flowid_sketch){.config = *config,
                                   .start = now,
                                   .slots_used = 1,
                                   .ring_size = (size_t)config->history_size + 1,
                                   .kept = 1};
    for (size_t i = 0; i < config->criteria_count; i++)
        made->criteria[i] = flowid_criterion(config->criteria[i]);
    error = allocate(made) ? flowid_key_hasher_new(config, &made->hasher) : FLOWID_ERROR_MEMORY;
    if (error) {
        flowid_sketch_free(made);
        return error;
    }
    made->ring[0].timestamp = timestamp;
    *sketch = made;
    return FLOWID_OK;
}

void flowid_sketch_free(struct flowid_sketch *sketch)
{
    if (!sketch)
        return;
    for (size_t i = 0; sketch->key_tables && i < sketch->ring_size * sketch->config.criteria_count; i++)
        table_release(&sketch->key_tables[i]);
    table_release(&sketch->answered);
    buffer_release(&sketch->answer);
    flowid_key_hasher_free(sketch->hasher);
    free(sketch->key_tables);
    free(sketch->ring);
    free(sketch->is_asked);
    free(sketch->report);
    free(sketch->weights);
    free(sketch->counts);
    free(sketch);
}

static uint32_t *row_of(const struct flowid_sketch *sketch, size_t slot, size_t criterion)
{
    return sketch->counts + (slot * sketch->config.criteria_count + criterion) * row_width(&sketch->config);
}

static uint64_t slot_at(const struct flowid_sketch *sketch, int64_t now)
{
    if (sketch->config.dialect == FLOWID_DIALECT_BASIC || now < sketch->start)
        return 0;
    uint64_t elapsed = ((uint64_t)now - (uint64_t)sketch->start) / FLOWID_MILLISECOND;
    uint64_t length = sketch->config.time_granularity, latest = sketch->slots_used - 1;
    /* Nearly always, which saves a division. */
    return elapsed - latest * length < length ? latest : elapsed / length;
}

enum flowid_error flowid_sketch_keep_heaviest(struct flowid_sketch *sketch)
{
    if (!sketch->weights)
        sketch->weights = calloc((size_t)sketch->config.max_key_count + 1,
                                 sketch->config.criteria_count * sizeof *sketch->weights);
    return sketch->weights ? FLOWID_OK : FLOWID_ERROR_MEMORY;
}

static uint32_t *weight_of(const struct flowid_sketch *sketch, size_t criterion, size_t index)
{
    return &sketch->weights[criterion * sketch->config.max_key_count + index];
}

/* After Misra and Gries (1982): a packet whose key has no place takes weight from one kept key, each in turn.
 * So a key keeps its place while it has more packets than all such packets divided by the limit. */
static const uint8_t *compete_for_place(struct flowid_sketch *sketch, size_t criterion, struct table *keys,
                                        const uint8_t *key)
{
    const uint8_t *kept = table_find(keys, key);
    size_t *turn = &sketch->turns[criterion];

    if (kept || !keys->count)
        return kept;
    *turn = *turn + 1 < keys->count ? *turn + 1 : 0;
    if (!*weight_of(sketch, criterion, *turn))
        return table_replace(keys, *turn, key);
    --*weight_of(sketch, criterion, *turn);
    return NULL;
}

static void keep_key(struct flowid_sketch *sketch, size_t criterion, const uint8_t *key)
{
    struct table *keys = &sketch->ring[sketch->current].keys[criterion];
    uint32_t limit = sketch->config.max_key_count;
    const uint8_t *kept;
    bool is_added = false;

    if (sketch->overflowed[criterion]) {
        kept = compete_for_place(sketch, criterion, keys, key);
    } else {
        kept = limit ? table_add(keys, key, &is_added) : NULL;
        /* Running out of memory loses keys just as the limit does, and is reported alike. */
        sketch->overflowed[criterion] = !kept || keys->count >= limit;
    }
    if (!kept || !sketch->weights)
        return;
    uint32_t *weight = weight_of(sketch, criterion, (size_t)(kept - keys->records) / PADDED_KEY_SIZE);
    *weight = is_added ? 1 : *weight + (*weight != UINT32_MAX);
}

static void count_key(const struct flowid_key_hasher *hasher, const uint8_t *key, size_t size, size_t padding,
                      uint32_t *row)
{
    uint32_t hashes[FLOWID_BUCKETS_MAX_HASHES];
    uint32_t hash_count = hasher->hash_count, bucket_count = hasher->bucket_count,
             reciprocal = hasher->reciprocal;

    hash_padded_key(hasher, key, size, size - padding, hashes);
    for (size_t hash = 0; hash < hash_count; hash++, row += bucket_count) {
        uint32_t *count = &row[bucket_of(hashes[hash], bucket_count, reciprocal)];
        *count += *count != UINT32_MAX;
    }
}

void flowid_sketch_count(struct flowid_sketch *sketch, const struct flowid_crossing *crossing, int64_t now)
{
    flowid_sketch_count_tuple(sketch, crossing, NULL, now);
}

void flowid_sketch_count_tuple(struct flowid_sketch *sketch, const struct flowid_crossing *crossing,
                               const struct flowid_tuple *tuple, int64_t now)
{
    const struct flowid_buckets_config *config = &sketch->config;
    uint64_t slot = slot_at(sketch, now);

    if (slot >= slot_limit(config))
        sketch->slots_ran_out = true;
    else if (slot >= sketch->slots_used)
        sketch->slots_used = (uint32_t)slot + 1;

    for (size_t i = 0; i < config->criteria_count; i++) {
        uint8_t key[PADDED_KEY_SIZE] = {0};
        if (!flowid_key_of_tuple(sketch->criteria[i], crossing, tuple, key))
            continue;
        if (!sketch->overflowed[i] || sketch->weights)
            keep_key(sketch, i, key);
        size_t padding =
            sketch->criteria[i]->has_address ? (size_t)FLOWID_IPV6_SIZE - crossing->address_size : 0;
        if (!sketch->slots_ran_out)
            count_key(sketch->hasher, key, sketch->criteria[i]->key_size, padding,
                      row_of(sketch, (size_t)slot, i));
    }
}

static struct flowid_span write_report(struct flowid_sketch *sketch, uint32_t slots)
{
    size_t width = row_width(&sketch->config);
    uint8_t *at = sketch->report;

    for (size_t criterion = 0; criterion < sketch->config.criteria_count; criterion++) {
        store_be32(at, sketch->overflowed[criterion] || sketch->slots_ran_out);
        at += sizeof(uint32_t);
        for (size_t slot = 0; slot < slots; slot++) {
            const uint32_t *row = row_of(sketch, slot, criterion);
            memset(at, 0, width * sizeof *row);
            for (size_t i = 0; (i = next_nonzero(row, i, width)) < width; i++)
                store_be32(at + i * sizeof *row, row[i]);
            at += width * sizeof *row;
        }
    }
    return (struct flowid_span){sketch->report, (size_t)(at - sketch->report)};
}

void flowid_sketch_advance(struct flowid_sketch *sketch, uint64_t timestamp, int64_t now,
                           struct flowid_buckets_message *counts)
{
    uint32_t slots = sketch->slots_ran_out ? 0 : sketch->slots_used;

    *counts = (struct flowid_buckets_message){.kind = FLOWID_BUCKETS_COUNTS,
                                              .timestamp = sketch->ring[sketch->current].timestamp,
                                              .timeslots = slots,
                                              .config = sketch->config,
                                              .items = write_report(sketch, slots)};

    memset(sketch->counts, 0,
           (size_t)(row_of(sketch, sketch->slots_used, 0) - sketch->counts) * sizeof(uint32_t));
    memset(sketch->overflowed, 0, sizeof sketch->overflowed);
    sketch->start = now;
    sketch->slots_used = 1;
    sketch->slots_ran_out = false;
    sketch->current = (sketch->current + 1) % sketch->ring_size;
    sketch->kept = min_size(sketch->kept + 1, sketch->ring_size);
    sketch->ring[sketch->current].timestamp = timestamp;
    for (size_t i = 0; i < sketch->config.criteria_count; i++)
        table_clear(&sketch->ring[sketch->current].keys[i]);
}

static enum flowid_error mark_asked(struct flowid_sketch *sketch, struct flowid_span lists)
{
    const struct flowid_buckets_config *config = &sketch->config;
    struct flowid_words indices;

    memset(sketch->is_asked, 0, row_width(config) * sizeof *sketch->is_asked);
    for (size_t hash = 0; hash < config->hash_count && flowid_buckets_next_indices(&lists, &indices);
         hash++) {
        for (size_t i = 0; i < indices.count; i++) {
            if (flowid_word(indices, i) >= config->bucket_count)
                return FLOWID_ERROR_INDEX;
            sketch->is_asked[hash * config->bucket_count + flowid_word(indices, i)] = true;
        }
    }
    return FLOWID_OK;
}

static bool add_asked_keys(struct flowid_sketch *sketch, const struct table *keys, size_t key_size)
{
    for (size_t i = 0; i < keys->count; i++) {
        const uint8_t *key = table_at(keys, i);
        uint32_t buckets[FLOWID_BUCKETS_MAX_HASHES];
        bool is_wanted = true;
        flowid_key_buckets(sketch->hasher, key, key_size, buckets);
        for (size_t hash = 0; hash < sketch->config.hash_count; hash++)
            is_wanted &= sketch->is_asked[hash * sketch->config.bucket_count + buckets[hash]];
        if (is_wanted && !table_add(&sketch->answered, key, &is_wanted))
            return false;
        if (is_wanted)
            buffer_append(&sketch->answer, key, key_size);
    }
    return !sketch->answer.failed;
}

enum flowid_error flowid_sketch_query(struct flowid_sketch *sketch,
                                      const struct flowid_buckets_message *request,
                                      struct flowid_buckets_message *reply)
{
    uint32_t criterion = request->criterion_index;
    if (criterion >= sketch->config.criteria_count || mark_asked(sketch, request->items))
        return FLOWID_ERROR_INDEX;
    bool wants_history = !request->timestamp && sketch->config.dialect == FLOWID_DIALECT_TIMESLOT;
    bool is_kept = wants_history;

    table_clear(&sketch->answered);
    sketch->answer.size = 0;
    for (size_t age = wants_history; age < sketch->kept; age++) {
        const struct generation *generation =
            &sketch->ring[(sketch->current + sketch->ring_size - age) % sketch->ring_size];
        if (!wants_history && generation->timestamp != request->timestamp)
            continue;
        is_kept = true;
        if (!add_asked_keys(sketch, &generation->keys[criterion], sketch->criteria[criterion]->key_size))
            return FLOWID_ERROR_MEMORY;
    }
    *reply = (struct flowid_buckets_message){.kind = is_kept ? FLOWID_BUCKETS_KEYS : FLOWID_BUCKETS_MISSING,
                                             .req_id = request->req_id,
                                             .items = buffer_span(&sketch->answer)};
    return FLOWID_OK;
}
