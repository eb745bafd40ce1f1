/* Buckets messages:  | opcode | integers, big-endian | items |
 * One table gives each message's integers to both the decoder and the encoder. */
#include <flowid/buckets.h>

#include "support/emitter.h"

enum {
    WORD_SIZE = 4,
    BASIC_CONFIG_SIZE = 41,
    TIMESLOT_CONFIG_SIZE = 49,
    GENERATION_SIZE = 9,
};

#define MEMBER(name)                                                                                         \
    {                                                                                                        \
        offsetof(struct flowid_buckets_message, name), sizeof((struct flowid_buckets_message *)0)->name      \
    }

static const struct {
    size_t offset;
    uint8_t size;
} members[FLOWID_FIELD_COUNT] = {
    [FLOWID_FIELD_SEED] = MEMBER(config.seed),
    [FLOWID_FIELD_TIMESTAMP] = MEMBER(timestamp),
    [FLOWID_FIELD_BUCKET_COUNT] = MEMBER(config.bucket_count),
    [FLOWID_FIELD_HASH_COUNT] = MEMBER(config.hash_count),
    [FLOWID_FIELD_CRITERIA_COUNT] = MEMBER(config.criteria_count),
    [FLOWID_FIELD_HISTORY_SIZE] = MEMBER(config.history_size),
    [FLOWID_FIELD_CONFIG_VERSION] = MEMBER(config.config_version),
    [FLOWID_FIELD_MAX_KEY_COUNT] = MEMBER(config.max_key_count),
    [FLOWID_FIELD_MAX_TIMESLOTS] = MEMBER(config.max_timeslots),
    [FLOWID_FIELD_TIME_GRANULARITY] = MEMBER(config.time_granularity),
    [FLOWID_FIELD_TIMESLOTS] = MEMBER(timeslots),
    [FLOWID_FIELD_REQ_ID] = MEMBER(req_id),
    [FLOWID_FIELD_CRITERION_INDEX] = MEMBER(criterion_index),
};

static const struct layout {
    enum flowid_sender sender;
    uint8_t opcode;
    uint8_t field_count[2]; /* by dialect: the timeslot one adds fields at the end */
    enum flowid_buckets_field fields[FLOWID_BUCKETS_MAX_FIELDS];
} layouts[] = {
    [FLOWID_BUCKETS_CONFIG_REQUEST] = {FLOWID_SENDER_CLIENT, 'C', {0, 0}, {0}},
    [FLOWID_BUCKETS_CONFIG] = {FLOWID_SENDER_SERVER,
                               'C',
                               {10, 8},
                               {FLOWID_FIELD_SEED, FLOWID_FIELD_TIMESTAMP, FLOWID_FIELD_BUCKET_COUNT,
                                FLOWID_FIELD_HASH_COUNT, FLOWID_FIELD_CRITERIA_COUNT,
                                FLOWID_FIELD_HISTORY_SIZE, FLOWID_FIELD_CONFIG_VERSION,
                                FLOWID_FIELD_MAX_KEY_COUNT, FLOWID_FIELD_MAX_TIMESLOTS,
                                FLOWID_FIELD_TIME_GRANULARITY}},
    [FLOWID_BUCKETS_GENERATION] = {FLOWID_SENDER_SERVER, 'G', {1, 1}, {FLOWID_FIELD_TIMESTAMP}},
    [FLOWID_BUCKETS_COUNTS] = {FLOWID_SENDER_CLIENT,
                               'G',
                               {3, 2},
                               {FLOWID_FIELD_TIMESTAMP, FLOWID_FIELD_CONFIG_VERSION, FLOWID_FIELD_TIMESLOTS}},
    [FLOWID_BUCKETS_KEY_REQUEST] = {FLOWID_SENDER_SERVER,
                                    'K',
                                    {3, 3},
                                    {FLOWID_FIELD_TIMESTAMP, FLOWID_FIELD_REQ_ID,
                                     FLOWID_FIELD_CRITERION_INDEX}},
    [FLOWID_BUCKETS_KEYS] = {FLOWID_SENDER_CLIENT, 'K', {1, 1}, {FLOWID_FIELD_REQ_ID}},
    [FLOWID_BUCKETS_MISSING] = {FLOWID_SENDER_CLIENT, 'M', {1, 1}, {FLOWID_FIELD_REQ_ID}},
};

/* Reads on until the message has all the integers of that dialect. */
static bool read_fields(struct cursor *body, const uint8_t *start, enum flowid_dialect dialect,
                        struct flowid_buckets_message *message)
{
    const struct layout *layout = &layouts[message->kind];

    while (message->place_count < layout->field_count[dialect]) {
        enum flowid_buckets_field field = layout->fields[message->place_count];
        uint8_t size = members[field].size;
        const uint8_t *at = cursor_take(body, size);
        if (!at)
            return false;
        uint32_t narrow = load_be32(at);
        uint64_t value = size == sizeof narrow ? narrow : load_be64(at);
        memcpy((uint8_t *)message + members[field].offset, size == sizeof narrow ? (void *)&narrow : &value,
               size);
        message->places[message->place_count++] =
            (struct flowid_buckets_place){field, (uint8_t)(at - start), size, value};
    }
    message->items = cursor_rest(body);
    return true;
}

static enum flowid_error compare_sizes(uint64_t actual, uint64_t expected)
{
    if (actual == expected)
        return FLOWID_OK;
    return actual < expected ? FLOWID_ERROR_TOO_SHORT : FLOWID_ERROR_TOO_LONG;
}

static enum flowid_error decode_config(struct cursor *body, struct flowid_span bytes,
                                       struct flowid_buckets_message *message)
{
    struct flowid_buckets_config *config = &message->config;
    bool is_basic = bytes.size == (uint64_t)BASIC_CONFIG_SIZE + config->criteria_count;
    enum flowid_error error =
        compare_sizes(bytes.size, (uint64_t)TIMESLOT_CONFIG_SIZE + config->criteria_count);

    if (!is_basic && error)
        return error;
    config->dialect = is_basic ? FLOWID_DIALECT_BASIC : FLOWID_DIALECT_TIMESLOT;
    read_fields(body, bytes.data, config->dialect, message);
    if (config->criteria_count > FLOWID_BUCKETS_MAX_CRITERIA)
        return FLOWID_ERROR_LIMIT;
    memcpy(config->criteria, message->items.data, config->criteria_count);
    return FLOWID_OK;
}

static enum flowid_error decode_counts(struct cursor *body, const uint8_t *start,
                                       const struct flowid_buckets_config *config,
                                       struct flowid_buckets_message *message)
{
    uint64_t words;

    if (!config)
        return FLOWID_ERROR_NO_CONFIG;
    message->config.dialect = config->dialect;
    message->timeslots = config->dialect == FLOWID_DIALECT_BASIC;
    if (!read_fields(body, start, config->dialect, message) ||
        __builtin_mul_overflow((uint64_t)config->hash_count * config->bucket_count, message->timeslots,
                               &words) ||
        words > UINT32_MAX)
        return FLOWID_ERROR_TOO_SHORT;
    return compare_sizes(body->left, (1 + words) * WORD_SIZE * config->criteria_count);
}

bool flowid_buckets_next_indices(struct flowid_span *lists, struct flowid_words *indices)
{
    struct cursor rest = cursor_over(*lists);
    uint32_t count;

    if (!cursor_be32(&rest, &count) || count > rest.left / WORD_SIZE)
        return false;
    *indices = (struct flowid_words){cursor_take(&rest, (size_t)count * WORD_SIZE), count};
    *lists = cursor_rest(&rest);
    return true;
}

static enum flowid_error check_index_lists(struct flowid_span lists,
                                           const struct flowid_buckets_config *config)
{
    struct flowid_words indices;
    uint64_t count = 0;

    while ((!config || count < config->hash_count) && flowid_buckets_next_indices(&lists, &indices))
        count++;
    if (config ? count < config->hash_count : lists.size > 0)
        return FLOWID_ERROR_TOO_SHORT;
    return compare_sizes(lists.size, 0);
}

enum flowid_error flowid_buckets_decode(struct flowid_span bytes, enum flowid_sender sender,
                                        const struct flowid_buckets_config *config,
                                        struct flowid_buckets_message *message)
{
    struct cursor body = cursor_over(bytes);
    uint8_t opcode;

    *message = (struct flowid_buckets_message){0};
    if (!cursor_u8(&body, &opcode))
        return FLOWID_ERROR_TOO_SHORT;
    for (size_t kind = 0; kind < COUNT_OF(layouts); kind++)
        if (layouts[kind].opcode == opcode && layouts[kind].sender == sender)
            message->kind = (enum flowid_buckets_kind)kind;
    if (!read_fields(&body, bytes.data, FLOWID_DIALECT_BASIC, message))
        return FLOWID_ERROR_TOO_SHORT;

    switch (message->kind) {
    case FLOWID_BUCKETS_UNKNOWN:
        return FLOWID_ERROR_UNKNOWN_TYPE;
    case FLOWID_BUCKETS_CONFIG:
        return decode_config(&body, bytes, message);
    case FLOWID_BUCKETS_COUNTS:
        return decode_counts(&body, bytes.data, config, message);
    case FLOWID_BUCKETS_KEY_REQUEST:
        return check_index_lists(message->items, config);
    case FLOWID_BUCKETS_KEYS:
        return FLOWID_OK;
    default:
        return compare_sizes(body.left, 0);
    }
}

enum flowid_sender flowid_buckets_guess_sender(struct flowid_span bytes)
{
    struct flowid_buckets_message request;
    bool from_server = false;

    switch (bytes.size ? bytes.data[0] : 0) {
    case 'C':
        from_server = bytes.size > 1;
        break;
    case 'G':
        from_server = bytes.size <= GENERATION_SIZE;
        break;
    case 'K':
        /* Keys do not pass for a timestamp, a small index and lists that end with the message. */
        from_server = !flowid_buckets_decode(bytes, FLOWID_SENDER_SERVER, NULL, &request) &&
                      request.items.size && request.timestamp <= UINT32_MAX &&
                      request.criterion_index <= UINT16_MAX;
        break;
    case 'M':
        break;
    default:
        return FLOWID_SENDER_UNKNOWN;
    }
    return from_server ? FLOWID_SENDER_SERVER : FLOWID_SENDER_CLIENT;
}

size_t flowid_buckets_encode(const struct flowid_buckets_message *message, uint8_t *bytes, size_t capacity)
{
    const struct layout *layout = &layouts[message->kind];
    const struct flowid_buckets_config *config = &message->config;
    struct emitter out = emitter_into(bytes, capacity);

    emit_number(&out, layout->opcode, 1);
    for (size_t i = 0; i < layout->field_count[config->dialect]; i++) {
        const uint8_t *member = (const uint8_t *)message + members[layout->fields[i]].offset;
        uint8_t size = members[layout->fields[i]].size;
        emit_number(
            &out, size == WORD_SIZE ? load32(member, HOST_IS_BIG_ENDIAN) : load64(member, HOST_IS_BIG_ENDIAN),
            size);
    }
    struct flowid_span letters = {(const uint8_t *)config->criteria,
                                  min_size(config->criteria_count, FLOWID_BUCKETS_MAX_CRITERIA)};
    emit_span(&out, message->kind == FLOWID_BUCKETS_CONFIG ? letters : message->items);
    return out.size;
}

struct flowid_buckets_table flowid_buckets_table(const struct flowid_buckets_message *counts,
                                                 const struct flowid_buckets_config *config,
                                                 uint32_t criterion_index)
{
    size_t size = counts->items.size / config->criteria_count;
    const uint8_t *start = counts->items.data + criterion_index * size;

    return (struct flowid_buckets_table){{start, 1}, {start + WORD_SIZE, size / WORD_SIZE - 1}};
}
