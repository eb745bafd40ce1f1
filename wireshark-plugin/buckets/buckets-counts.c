/* A client's counts, as a tree of criterion, timeslot and hash function, and the buckets' scores. */
#include "buckets/buckets.h"

#include <flowid/detector.h>

#include <inttypes.h>

static struct flowid_words words_at(struct flowid_words words, size_t first, size_t count)
{
    return (struct flowid_words){words.data + first * sizeof(uint32_t), count};
}

static struct flowid_span span_of(struct flowid_words words)
{
    return (struct flowid_span){words.data, words.count * sizeof(uint32_t)};
}

static uint64_t sum_of(struct flowid_words words)
{
    uint64_t sum = 0;

    for (size_t i = 0; i < words.count; i++)
        sum += flowid_word(words, i);
    return sum;
}

static size_t slot_width(const struct flowid_buckets_config *config)
{
    return (size_t)config->hash_count * config->bucket_count;
}

/* Every packet is in each hash function's row once, so the first function's rows tell how many there were. */
uint64_t packets_in(struct flowid_words counts, const struct flowid_buckets_config *config)
{
    uint64_t packets = 0;

    for (size_t at = 0; at < counts.count; at += slot_width(config))
        packets += sum_of(words_at(counts, at, config->bucket_count));
    return packets;
}

static void check_totals(const struct buckets_view *view, proto_item *item, struct flowid_words counts)
{
    const struct flowid_buckets_config *config = &view->context->config->values;
    uint64_t first = 0;

    for (size_t at = 0; at < counts.count; at += config->bucket_count) {
        size_t hash = at / config->bucket_count % config->hash_count;
        uint64_t total = sum_of(words_at(counts, at, config->bucket_count));
        first = hash ? first : total;
        if (total != first) {
            expert_add_info_format(view->pinfo, item, &ei.totals_differ,
                                   "In timeslot %zu, hash 0 has %" PRIu64
                                   " packets but hash %zu has %" PRIu64,
                                   at / slot_width(config), first, hash, total);
            return;
        }
    }
}

static proto_tree *add_branch(const struct buckets_view *view, proto_tree *tree, int field, int subtree,
                              uint32_t number, struct flowid_span bytes, const char *label)
{
    return proto_item_add_subtree(proto_tree_add_uint_format(tree, field, view->source.tvb,
                                                             offset_in(view->source, bytes.data),
                                                             (int)bytes.size, number, "%s", label),
                                  subtree);
}

static void show_row(const struct buckets_view *view, proto_tree *parent, uint32_t hash,
                     struct flowid_words row)
{
    char label[ITEM_LABEL_LENGTH + 16];
    int length = snprintf(label, sizeof label, "Hash %u:", hash);

    for (size_t i = 0; i < row.count && length < ITEM_LABEL_LENGTH; i++)
        length += snprintf(label + length, sizeof label - (size_t)length, " %3u", flowid_word(row, i));
    proto_tree *tree = add_branch(view, parent, hf.hash, ett.hash, hash, span_of(row), label);
    for (size_t i = 0; i < row.count; i++)
        proto_tree_add_uint_format(tree, hf.count, view->source.tvb,
                                   offset_in(view->source, words_at(row, i, 1).data), sizeof(uint32_t),
                                   flowid_word(row, i), "Bucket %zu: %u", i, flowid_word(row, i));
}

static void show_slots(const struct buckets_view *view, proto_tree *parent, struct flowid_words counts)
{
    const struct flowid_buckets_config *config = &view->context->config->values;

    for (uint32_t slot = 0; counts.count && slot < view->message.timeslots; slot++) {
        struct flowid_words rows = words_at(counts, slot * slot_width(config), slot_width(config));
        proto_tree *tree = parent;
        if (config->dialect == FLOWID_DIALECT_TIMESLOT) {
            uint64_t packets = packets_in(rows, config);
            char label[64];
            snprintf(label, sizeof label, "Timeslot %u: %" PRIu64 " packet%s", slot, packets,
                     plural(packets));
            tree = add_branch(view, parent, hf.timeslot, ett.timeslot, slot, span_of(rows), label);
        }
        for (uint32_t hash = 0; hash < config->hash_count; hash++)
            show_row(view, tree, hash,
                     words_at(rows, (size_t)hash * config->bucket_count, config->bucket_count));
    }
}

/* Scores as a server with this one client would, by [criterion][hash][bucket]. NULL if there is nothing to
 * score. They are copied to the frame's own memory, since adding to a tree can throw. */
static const double *score(packet_info *pinfo, const struct context *context)
{
    const struct context *window[FLOWID_DETECTOR_WINDOW];
    const struct flowid_buckets_config *config = &context->config->values;
    struct flowid_detector *detector;
    size_t count = 0;

    /* Scores need the shape alone, whatever the seed and the letters are. */
    struct flowid_buckets_config shape = *config;
    shape.seed = flowid_buckets_default_config().seed;
    memset(shape.criteria, 'P', shape.criteria_count);
    if (!context->counts.size || flowid_detector_new(&shape, &detector))
        return NULL;
    for (; context && count < FLOWID_DETECTOR_WINDOW; context = context->earlier_counts)
        window[count++] = context;

    enum flowid_error error = FLOWID_OK;
    while (count-- && !error) {
        struct flowid_buckets_message counts;
        flowid_buckets_decode(window[count]->counts, FLOWID_SENDER_CLIENT, config, &counts);
        flowid_detector_advance(detector);
        error = flowid_detector_add(detector, &counts);
    }
    size_t width = slot_width(config);
    double *scores = error || flowid_detector_score(detector)
                         ? NULL
                         : wmem_alloc(pinfo->pool, config->criteria_count * width * sizeof *scores);
    for (uint32_t i = 0; scores && i < config->criteria_count; i++)
        memcpy(scores + i * width, flowid_detector_scores(detector, i), width * sizeof *scores);
    flowid_detector_free(detector);
    return scores;
}

static bool show_hash_scores(const struct buckets_view *view, proto_tree *parent, uint32_t hash,
                             const double *scores)
{
    uint32_t bucket_count = view->context->config->values.bucket_count;
    tvbuff_t *tvb = view->source.tvb;
    proto_item *item;
    proto_tree *tree = proto_tree_add_subtree_format(parent, tvb, 0, 0, ett.hash, &item, "Hash %u:", hash);
    bool has_anomaly = false;

    for (uint32_t bucket = 0; bucket < bucket_count; bucket++) {
        bool stands_out = scores[bucket] > buckets_settings.threshold;
        if (bucket < ITEM_LABEL_LENGTH)
            proto_item_append_text(item, " %.1f%s", scores[bucket], stands_out ? "*" : "");
        generated(proto_tree_add_double_format(tree, hf.score, tvb, 0, 0, scores[bucket], "Bucket %u: %.3f%s",
                                               bucket, scores[bucket], stands_out ? ", stands out" : ""));
        if (stands_out)
            proto_item_set_hidden(generated(proto_tree_add_uint(tree, hf.anomalous, tvb, 0, 0, bucket)));
        has_anomaly |= stands_out;
    }
    return has_anomaly;
}

static void show_scores(const struct buckets_view *view, proto_tree *parent, const double *scores)
{
    const struct flowid_buckets_config *config = &view->context->config->values;
    proto_item *item;
    proto_tree *tree = proto_tree_add_subtree(parent, view->source.tvb, 0, 0, ett.scores, &item, "Scores");
    uint32_t anomalous = 0;

    for (uint32_t hash = 0; hash < config->hash_count; hash++)
        anomalous += show_hash_scores(view, tree, hash, scores + (size_t)hash * config->bucket_count);
    proto_item_append_text(generated(item), ": a bucket stands out (*) under %u of %u hashes", anomalous,
                           config->hash_count);
    if (anomalous == config->hash_count)
        proto_item_append_text(parent, ", anomalous");
}

static proto_tree *show_criterion(const struct buckets_view *view, char letter,
                                  struct flowid_buckets_table table, uint64_t packets)
{
    struct flowid_span bytes = {table.overflow.data, (1 + table.counts.count) * sizeof(uint32_t)};
    proto_item *item = add_criterion(view, letter, bytes);
    proto_tree *tree = proto_item_add_subtree(item, ett.criterion);
    proto_item *overflow = add_span(tree, hf.overflow, view->source, span_of(table.overflow), ENC_BIG_ENDIAN);

    if (!view->message.timeslots)
        return tree;
    generated(proto_tree_add_uint64(tree, hf.packets, view->source.tvb, 0, 0, packets));
    proto_item_append_text(item, ": %" PRIu64 " packet%s", packets, plural(packets));
    if (flowid_word(table.overflow, 0)) {
        proto_item_append_text(item, ", overflowed");
        expert_add_info_format(view->pinfo, overflow, &ei.overflow, "Criterion %c ran out of room for keys",
                               printable(letter));
    }
    check_totals(view, item, table.counts);
    return tree;
}

static void summarise(const struct buckets_view *view, uint64_t packets, const char *overflowed)
{
    uint32_t slots = view->message.timeslots;

    if (!slots) {
        expert_add_info(view->pinfo, view->tree, &ei.timeslots_exhausted);
        wmem_strbuf_append(view->summary, ": timeslots exhausted");
        return;
    }
    wmem_strbuf_append(view->summary, ": ");
    if (view->message.config.dialect == FLOWID_DIALECT_TIMESLOT)
        wmem_strbuf_append_printf(view->summary, "%u slot%s, ", slots, plural(slots));
    wmem_strbuf_append_printf(view->summary, "%" PRIu64 " packet%s", packets, plural(packets));
    if (*overflowed)
        wmem_strbuf_append_printf(view->summary, ", %s overflowed", overflowed);
}

/* Each counter, row and timeslot, and each score with its mark. */
static uint64_t detail_items(const struct buckets_view *view)
{
    const struct flowid_buckets_config *config = &view->context->config->values;
    uint64_t counters = view->message.items.size / sizeof(uint32_t) - config->criteria_count;

    if (!counters)
        return 0;
    uint64_t rows = counters / config->bucket_count;
    return counters + rows + rows / config->hash_count + (2 * counters + rows) / view->message.timeslots;
}

void show_counts(const struct buckets_view *view)
{
    enum {
        ITEMS_PER_CRITERION = 16
    };
    const struct flowid_buckets_config *config = &view->context->config->values;
    bool shows_criteria = has_room_for(view, (uint64_t)config->criteria_count * ITEMS_PER_CRITERION);
    bool shows_detail = shows_criteria && has_room_for(view, detail_items(view)) && view->message.timeslots &&
                        proto_field_is_referenced(view->tree, proto_buckets);
    bool wants_scores = shows_detail && (proto_field_is_referenced(view->tree, hf.score) ||
                                         proto_field_is_referenced(view->tree, hf.anomalous));
    const double *scores = wants_scores ? score(view->pinfo, view->context) : NULL;
    char overflowed[FLOWID_BUCKETS_MAX_CRITERIA + 1] = "";
    uint64_t most_packets = 0;

    for (uint32_t i = 0; i < config->criteria_count; i++) {
        struct flowid_buckets_table table = flowid_buckets_table(&view->message, config, i);
        uint64_t packets = packets_in(table.counts, config);
        most_packets = MAX(most_packets, packets);
        if (flowid_word(table.overflow, 0))
            overflowed[strlen(overflowed)] = printable(config->criteria[i]);

        proto_tree *tree = shows_criteria ? show_criterion(view, config->criteria[i], table, packets) : NULL;
        if (scores)
            show_scores(view, tree, scores + i * slot_width(config));
        if (shows_detail)
            show_slots(view, tree, table.counts);
    }
    summarise(view, most_packets, overflowed);
}
