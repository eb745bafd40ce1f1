/* Follows each connection on the first pass: its configurations, and which reply answers which request. */
#include "buckets/buckets.h"

#include <stdlib.h>

/* Trees rather than hash maps, since the keys come from the wire. */
struct connection {
    const struct configuration *config;
    wmem_tree_t *configs_by_version;
    wmem_tree_t *key_requests;        /* the latest with each ID */
    wmem_tree_t *generation_requests; /* by the timestamp of the generation that each ended */
    struct request *config_request, *generation_request;
    uint64_t open_generation;
    const struct context *last_counts;
};

static struct connection *connection_of(packet_info *pinfo)
{
    conversation_t *conversation = find_or_create_conversation(pinfo);
    struct connection *connection = conversation_get_proto_data(conversation, proto_buckets);

    if (connection)
        return connection;
    connection = wmem_new0(wmem_file_scope(), struct connection);
    connection->configs_by_version = wmem_tree_new(wmem_file_scope());
    connection->key_requests = wmem_tree_new(wmem_file_scope());
    connection->generation_requests = wmem_tree_new(wmem_file_scope());
    if (buckets_settings.has_config)
        connection->config =
            wmem_memdup(wmem_file_scope(), &buckets_settings.config, sizeof *connection->config);
    conversation_add_proto_data(conversation, proto_buckets, connection);
    return connection;
}

static struct request *open_request(const packet_info *pinfo, struct context *context)
{
    context->request = wmem_new(wmem_file_scope(), struct request);
    *context->request =
        (struct request){.frame = pinfo->num, .time = pinfo->abs_ts, .config = context->config};
    return context->request;
}

static void answer(const packet_info *pinfo, struct context *context, struct request *request)
{
    context->request = request;
    if (request && !request->response_frame)
        request->response_frame = pinfo->num;
}

static struct request *unanswered(struct request *request)
{
    return request && !request->response_frame ? request : NULL;
}

static int compare_asked(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static void keep_asked(struct request *request, struct flowid_span lists)
{
    struct flowid_words indices;

    request->asked = wmem_alloc_array(wmem_file_scope(), uint64_t, lists.size / sizeof(uint32_t) + 1);
    for (uint64_t hash = 0; flowid_buckets_next_indices(&lists, &indices); hash++)
        for (size_t i = 0; i < indices.count; i++)
            request->asked[request->asked_count++] = hash << 32 | flowid_word(indices, i);
    qsort(request->asked, request->asked_count, sizeof *request->asked, compare_asked);
}

bool request_asked_for(const struct request *request, uint32_t hash, uint32_t bucket)
{
    uint64_t wanted = (uint64_t)hash << 32 | bucket;
    return bsearch(&wanted, request->asked, request->asked_count, sizeof wanted, compare_asked);
}

static void note_config(const packet_info *pinfo, struct connection *connection, struct context *context,
                        const struct flowid_buckets_message *message, enum flowid_error error)
{
    answer(pinfo, context, unanswered(connection->config_request));
    /* The old one stays in force: counts under the unread one will show by their version. */
    context->config = NULL;
    if (error)
        return;
    struct configuration *config = wmem_new(wmem_file_scope(), struct configuration);
    *config = (struct configuration){message->config, pinfo->num, true};
    connection->config = context->config = config;
    connection->open_generation = message->timestamp;
    wmem_tree_insert32(connection->configs_by_version, config->values.config_version, config);
}

static void note_counts(const packet_info *pinfo, struct connection *connection, struct context *context,
                        struct flowid_span bytes, const struct flowid_buckets_message *message)
{
    struct request *request =
        unanswered(wmem_tree_lookup32(connection->generation_requests, (uint32_t)message->timestamp));
    answer(pinfo, context, request ? request : unanswered(connection->generation_request));

    bool has_version = message->place_count >= 2;
    const struct configuration *current = context->config;
    if (has_version && current && current->frame &&
        message->config.config_version != current->values.config_version) {
        /* The counts may have crossed a new configuration on the wire. */
        const struct configuration *own =
            wmem_tree_lookup32(connection->configs_by_version, message->config.config_version);
        context->has_other_version = true;
        context->current_version = current->values.config_version;
        context->config = own ? own : current;
    }

    struct flowid_buckets_message whole;
    if (!context->config || context->config->values.dialect != FLOWID_DIALECT_TIMESLOT ||
        flowid_buckets_decode(bytes, FLOWID_SENDER_CLIENT, &context->config->values, &whole))
        return;
    context->counts =
        (struct flowid_span){wmem_memdup(wmem_file_scope(), bytes.data, bytes.size), bytes.size};
    const struct context *last = connection->last_counts;
    if (last && flowid_buckets_config_equal(&last->config->values, &context->config->values))
        context->earlier_counts = last;
    connection->last_counts = context;
}

static void note_key_request(const packet_info *pinfo, struct connection *connection, struct context *context,
                             const struct flowid_buckets_message *message, enum flowid_error error)
{
    struct request *request = open_request(pinfo, context);

    request->criterion_index = message->place_count >= 3 ? message->criterion_index : UINT32_MAX;
    if (!error)
        keep_asked(request, message->items);
    if (message->place_count >= 2)
        wmem_tree_insert32(connection->key_requests, message->req_id, request);
}

static const struct context *follow(packet_info *pinfo, struct flowid_span bytes, enum flowid_sender sender)
{
    struct connection *connection = connection_of(pinfo);
    struct context *context = wmem_new0(wmem_file_scope(), struct context);
    struct flowid_buckets_message message;

    context->sender = sender ? sender : flowid_buckets_guess_sender(bytes);
    context->config = connection->config;
    enum flowid_error error = flowid_buckets_decode(
        bytes, context->sender, context->config ? &context->config->values : NULL, &message);

    switch (message.kind) {
    case FLOWID_BUCKETS_CONFIG_REQUEST:
        connection->config_request = open_request(pinfo, context);
        break;
    case FLOWID_BUCKETS_CONFIG:
        note_config(pinfo, connection, context, &message, error);
        break;
    case FLOWID_BUCKETS_GENERATION:
        connection->generation_request = open_request(pinfo, context);
        wmem_tree_insert32(connection->generation_requests, (uint32_t)connection->open_generation,
                           context->request);
        connection->open_generation = message.timestamp;
        break;
    case FLOWID_BUCKETS_COUNTS:
        note_counts(pinfo, connection, context, bytes, &message);
        break;
    case FLOWID_BUCKETS_KEY_REQUEST:
        note_key_request(pinfo, connection, context, &message, error);
        break;
    case FLOWID_BUCKETS_KEYS:
    case FLOWID_BUCKETS_MISSING:
        if (message.place_count)
            answer(pinfo, context, wmem_tree_lookup32(connection->key_requests, message.req_id));
        if (context->request)
            context->config = context->request->config;
        break;
    case FLOWID_BUCKETS_UNKNOWN:
        break;
    }
    return context;
}

/* buckets.config may have changed since the first pass. Scores need that pass, and so are left out. */
static const struct context *under_current_preference(packet_info *pinfo, const struct context *context)
{
    const struct configuration *then = context->config;
    const struct configuration *now = buckets_settings.has_config ? &buckets_settings.config : NULL;

    if (then ? then->frame || (now && now->has_seed == then->has_seed &&
                               flowid_buckets_config_equal(&now->values, &then->values))
             : !now)
        return context;
    struct context *changed = wmem_memdup(pinfo->pool, context, sizeof *context);
    changed->config = now;
    changed->counts.size = 0;
    return changed;
}

const struct context *state_context(packet_info *pinfo, struct flowid_span bytes, enum flowid_sender sender)
{
    /* One tree for the frame: Wireshark's own per-frame list is searched from its start on every call. */
    wmem_tree_t *contexts = p_get_proto_data(wmem_file_scope(), pinfo, proto_buckets, 0);
    uint32_t call = frame_scope(pinfo)->buckets_calls++;

    if (!PINFO_FD_VISITED(pinfo)) {
        if (!contexts) {
            contexts = wmem_tree_new(wmem_file_scope());
            p_add_proto_data(wmem_file_scope(), pinfo, proto_buckets, 0, contexts);
        }
        wmem_tree_insert32(contexts, call, (void *)follow(pinfo, bytes, sender));
    }
    const struct context *context = contexts ? wmem_tree_lookup32(contexts, call) : NULL;
    return context ? under_current_preference(pinfo, context) : NULL;
}
