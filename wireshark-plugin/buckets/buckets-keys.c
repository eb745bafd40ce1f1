/* Key requests and their replies. */
#include "buckets/buckets.h"

enum {
    KEYS_IN_SUMMARY = 3
};

/* The last one used: a table takes 20 KB a hash function, and a capture can name any number of seeds. */
static struct flowid_key_hasher *hasher;
static struct flowid_buckets_config hasher_config;

void forget_hasher(void)
{
    flowid_key_hasher_free(hasher);
    hasher = NULL;
}

/* NULL if the configuration does not allow one. */
static const struct flowid_key_hasher *hasher_for(const struct configuration *config)
{
    if (!config->has_seed)
        return NULL;
    if (!hasher || !flowid_buckets_config_equal(&hasher_config, &config->values)) {
        forget_hasher();
        hasher_config = config->values;
        flowid_key_hasher_new(&config->values, &hasher);
    }
    return hasher;
}

static bool knows_letter(const struct context *context)
{
    return context->request && context->config &&
           context->request->criterion_index < context->config->values.criteria_count;
}

const struct flowid_criterion *requested_criterion(const struct context *context)
{
    return knows_letter(context)
               ? flowid_criterion(context->config->values.criteria[context->request->criterion_index])
               : NULL;
}

static void show_subject(const struct buckets_view *view)
{
    const struct context *context = view->context;

    wmem_strbuf_append_printf(view->summary, " #%u", view->message.req_id);
    if (!context->config)
        expert_add_info(view->pinfo, view->tree, &ei.no_config);
    if (!knows_letter(context))
        return;
    char letter = context->config->values.criteria[context->request->criterion_index];
    proto_item *item = generated(add_criterion(view, letter, (struct flowid_span){view->source.start, 0}));
    wmem_strbuf_append_printf(view->summary, " (%c)", printable(letter));
    if (!flowid_criterion(letter))
        expert_add_info(view->pinfo, item, &ei.unknown_criterion);
}

static void show_indices(const struct buckets_view *view, uint32_t hash, struct flowid_words indices)
{
    int offset = offset_in(view->source, indices.data), word = sizeof(uint32_t);
    proto_item *item = proto_tree_add_uint_format(view->tree, hf.hash, view->source.tvb, offset - word,
                                                  ((int)indices.count + 1) * word, hash, "Hash %u: %s", hash,
                                                  indices.count == 1 ? "bucket"
                                                  : indices.count    ? "buckets"
                                                                     : "none");
    proto_tree *tree = proto_item_add_subtree(item, ett.hash);

    for (size_t i = 0; i < indices.count; i++, offset += word) {
        proto_tree_add_item(tree, hf.index, view->source.tvb, offset, word, ENC_BIG_ENDIAN);
        if (i < ITEM_LABEL_LENGTH)
            proto_item_append_text(item, " %u", flowid_word(indices, i));
    }
}

void show_key_request(const struct buckets_view *view)
{
    const struct configuration *config = view->context->config;
    struct flowid_span lists = view->message.items;
    bool has_room = has_room_for(view, lists.size / sizeof(uint32_t));
    struct flowid_words indices;
    uint32_t highest = 0;
    size_t total = 0;

    show_subject(view);
    if (config && !knows_letter(view->context))
        expert_add_info_format(view->pinfo, view->tree, &ei.index_out_of_range,
                               "Criterion index %u is out of range: there are %u criteria",
                               view->message.criterion_index, config->values.criteria_count);
    for (uint32_t hash = 0; flowid_buckets_next_indices(&lists, &indices); hash++) {
        total += indices.count;
        for (size_t i = 0; i < indices.count; i++)
            highest = MAX(highest, flowid_word(indices, i));
        if (has_room)
            show_indices(view, hash, indices);
    }
    if (config && total && highest >= config->values.bucket_count)
        expert_add_info_format(view->pinfo, view->tree, &ei.index_out_of_range,
                               "Bucket %u is out of range: there are %u buckets", highest,
                               config->values.bucket_count);
    wmem_strbuf_append_printf(view->summary, ": %zu bucket%s", total, plural(total));
}

/* The half of a filter for packets that have the remote end as their `remote` ("src" or "dst"). */
static void append_one_way_filter(wmem_strbuf_t *filter, const struct flowid_criterion *criterion,
                                  const struct flowid_key_parts *parts, const char *remote, const char *local)
{
    const char *port_side = criterion->port_is_local ? local : remote;
    char address[FLOWID_ADDRESS_TEXT_SIZE];

    if (criterion->has_address)
        wmem_strbuf_append_printf(
            filter, "%s.%s == %s%s", parts->address.size == FLOWID_IPV4_SIZE ? "ip" : "ipv6", remote,
            flowid_address_format(parts->address.data, (uint8_t)parts->address.size, address),
            criterion->has_port ? " && " : "");
    if (criterion->has_port)
        wmem_strbuf_append_printf(filter, "(tcp.%sport == %u || udp.%sport == %u)", port_side, parts->port,
                                  port_side, parts->port);
}

static const char *filter_for(packet_info *pinfo, const struct flowid_criterion *criterion,
                              const struct flowid_key_parts *parts)
{
    wmem_strbuf_t *filter = wmem_strbuf_new(pinfo->pool, "");

    if (criterion->outbound_only) {
        append_one_way_filter(filter, criterion, parts, "dst", "src");
    } else {
        wmem_strbuf_append(filter, "((");
        append_one_way_filter(filter, criterion, parts, "dst", "src");
        wmem_strbuf_append(filter, ") || (");
        append_one_way_filter(filter, criterion, parts, "src", "dst");
        wmem_strbuf_append(filter, "))");
    }
    /* The headers that an ICMP error quotes would match too, and are not counted. */
    if (criterion->outbound_only || criterion->has_port)
        wmem_strbuf_append(filter, " && !icmp && !icmpv6");
    return wmem_strbuf_get_str(filter);
}

struct key_facts {
    const struct flowid_criterion *criterion;
    const uint8_t *bytes;
    struct flowid_key_parts parts;
    bool is_valid, is_outside;
    uint32_t bucket_count, buckets[FLOWID_BUCKETS_MAX_HASHES]; /* one per hash function, or none */
};

static proto_item *show_key(const struct buckets_view *view, const struct key_facts *key)
{
    tvbuff_t *tvb = view->source.tvb;
    int offset = offset_in(view->source, key->bytes), size = key->criterion->key_size;
    char text[FLOWID_KEY_TEXT_SIZE];
    proto_item *item = proto_tree_add_string(view->tree, hf.key, tvb, offset, size,
                                             flowid_key_format(key->criterion, key->bytes, text));
    proto_tree *tree = proto_item_add_subtree(item, ett.key);

    if (!key->is_valid)
        return item;
    if (key->criterion->has_port)
        add_span(tree, hf.key_port, view->source, key->parts.port_bytes, ENC_BIG_ENDIAN);
    if (key->criterion->has_address)
        add_span(tree, key->parts.address.size == FLOWID_IPV4_SIZE ? hf.key_ipv4 : hf.key_ipv6, view->source,
                 key->parts.address, ENC_NA);
    for (uint32_t hash = 0; hash < key->bucket_count; hash++) {
        generated(proto_tree_add_uint_format(tree, hf.key_bucket, tvb, offset, size, key->buckets[hash],
                                             "Hash %u: bucket %u", hash, key->buckets[hash]));
        proto_item_append_text(item, hash ? " %u" : ", in buckets %u", key->buckets[hash]);
    }
    if (key->is_outside)
        proto_item_append_text(item, " (not asked for)");
    generated(proto_tree_add_string(tree, hf.key_filter, tvb, offset, size,
                                    filter_for(view->pinfo, key->criterion, &key->parts)));
    return item;
}

static void examine(const struct context *context, const struct flowid_key_hasher *hashes,
                    struct key_facts *key)
{
    key->is_valid = !flowid_key_split(key->criterion, key->bytes, &key->parts);
    key->is_outside = false;
    key->bucket_count = hashes ? context->config->values.hash_count : 0;
    if (hashes)
        flowid_key_buckets(hashes, key->bytes, key->criterion->key_size, key->buckets);
    for (uint32_t hash = 0; hash < key->bucket_count && context->request->asked; hash++)
        key->is_outside |= !request_asked_for(context->request, hash, key->buckets[hash]);
}

static void show_key_list(const struct buckets_view *view, const struct flowid_criterion *criterion,
                          size_t count)
{
    enum {
        ITEMS_PER_KEY = 4
    };
    const struct flowid_key_hasher *hashes = count ? hasher_for(view->context->config) : NULL;
    uint64_t items =
        (uint64_t)count * (ITEMS_PER_KEY + (hashes ? view->context->config->values.hash_count : 0));
    bool is_shown = has_room_for(view, items) && view->tree;
    struct key_facts key = {.criterion = criterion};
    bool saw_outside = false, saw_invalid = false;
    char text[FLOWID_KEY_TEXT_SIZE];

    for (size_t i = 0; i < count; i++) {
        key.bytes = view->message.items.data + i * criterion->key_size;
        examine(view->context, hashes, &key);
        proto_item *item = is_shown ? show_key(view, &key) : view->tree;
        if (!key.is_valid && !saw_invalid)
            expert_add_info(view->pinfo, item, &ei.bad_key);
        if (key.is_outside && !saw_outside)
            expert_add_info_format(view->pinfo, item, &ei.key_outside,
                                   "Key %s is outside the buckets asked for",
                                   flowid_key_format(criterion, key.bytes, text));
        saw_invalid |= !key.is_valid;
        saw_outside |= key.is_outside;
        if (i < KEYS_IN_SUMMARY)
            wmem_strbuf_append_printf(view->summary, "%s %s", i ? "," : ":",
                                      flowid_key_format(criterion, key.bytes, text));
    }
    if (count > KEYS_IN_SUMMARY)
        wmem_strbuf_append_printf(view->summary, " and %zu more", count - KEYS_IN_SUMMARY);
}

void show_keys(const struct buckets_view *view)
{
    const struct flowid_criterion *criterion = requested_criterion(view->context);
    struct flowid_span keys = view->message.items;

    show_subject(view);
    if (!keys.size) {
        wmem_strbuf_append(view->summary, ": none");
        return;
    }
    size_t unread = criterion ? keys.size % criterion->key_size : keys.size;
    if (criterion)
        show_key_list(view, criterion, keys.size / criterion->key_size);
    else
        wmem_strbuf_append_printf(view->summary, ": %zu byte%s of an unknown criterion", unread,
                                  plural(unread));
    if (!unread)
        return;
    proto_item *item = add_span(view->tree, hf.data, view->source,
                                (struct flowid_span){keys.data + keys.size - unread, unread}, ENC_NA);
    if (criterion)
        expert_add_info_format(view->pinfo, item, &ei.wrong_length,
                               "Wrong length: the last key has %zu of %u bytes", unread, criterion->key_size);
}
