/* ucollect's buckets plugin: one message a call, from the uplink or bare. */
#include "buckets/buckets.h"
#include "ucollect/ucollect.h"

#include <inttypes.h>

static int buckets_tap = -1;

static void show_date(const struct buckets_view *view, proto_item *item,
                      const struct flowid_buckets_place *place)
{
    const uint64_t year_10000 = UINT64_C(253402300800);
    nstime_t time = {(time_t)place->value, 0};

    if (!place->value && view->message.kind == FLOWID_BUCKETS_KEY_REQUEST) {
        proto_item_append_text(item, " (all earlier generations that are kept)");
    } else if (place->value < year_10000) {
        GDateTime *date = g_date_time_new_from_unix_utc((int64_t)place->value);
        proto_item_append_text(item, " (%04d-%02d-%02d %02d:%02d:%02d UTC)", g_date_time_get_year(date),
                               g_date_time_get_month(date), g_date_time_get_day_of_month(date),
                               g_date_time_get_hour(date), g_date_time_get_minute(date),
                               g_date_time_get_second(date));
        g_date_time_unref(date);
        generated(proto_tree_add_time(proto_item_add_subtree(item, ett.time), hf.time, view->source.tvb,
                                      place->offset, place->size, &time));
    }
}

static void show_integers(const struct buckets_view *view)
{
    for (size_t i = 0; i < view->message.place_count; i++) {
        const struct flowid_buckets_place *place = &view->message.places[i];
        proto_item *item = proto_tree_add_item(view->tree, hf.integers[place->field], view->source.tvb,
                                               place->offset, place->size, ENC_BIG_ENDIAN);
        if (place->field == FLOWID_FIELD_TIMESTAMP)
            show_date(view, item, place);
        if (place->field == FLOWID_FIELD_SEED && !flowid_buckets_seed_is_usable(place->value))
            expert_add_info(view->pinfo, item, &ei.bad_seed);
        if (place->field == FLOWID_FIELD_CONFIG_VERSION && view->context->has_other_version)
            expert_add_info_format(view->pinfo, item, &ei.version_mismatch,
                                   "Counts under configuration version %" PRIu64
                                   ", but the server last sent %u",
                                   place->value, view->context->current_version);
    }
}

static void show_past_limit(const struct buckets_view *view)
{
    expert_add_info_format(view->pinfo, view->tree, &ei.limit,
                           "Past the limits of %u criteria, %u hash functions and %u counters a timeslot",
                           FLOWID_BUCKETS_MAX_CRITERIA, FLOWID_BUCKETS_MAX_HASHES, FLOWID_BUCKETS_MAX_CELLS);
}

static void show_config(const struct buckets_view *view)
{
    enum {
        ITEMS_PER_CRITERION = 6
    };
    const struct flowid_buckets_config *config = &view->message.config;
    enum flowid_error error = flowid_buckets_config_check(config);
    bool has_room = has_room_for(view, (uint64_t)config->criteria_count * ITEMS_PER_CRITERION);

    wmem_strbuf_append_printf(view->summary, " v%u: ", config->config_version);
    for (size_t i = 0; i < config->criteria_count; i++) {
        wmem_strbuf_append_c(view->summary, printable(config->criteria[i]));
        if (!has_room)
            continue;
        proto_item *item =
            add_criterion(view, config->criteria[i], (struct flowid_span){view->message.items.data + i, 1});
        if (!flowid_criterion(config->criteria[i]))
            expert_add_info(view->pinfo, item, &ei.unknown_criterion);
    }
    wmem_strbuf_append_printf(view->summary, ", %u bucket%s, %u hash%s", config->bucket_count,
                              plural(config->bucket_count), config->hash_count,
                              config->hash_count == 1 ? "" : "es");
    if (config->dialect == FLOWID_DIALECT_TIMESLOT)
        wmem_strbuf_append_printf(view->summary, ", %u slot%s of %u ms", config->max_timeslots,
                                  plural(config->max_timeslots), config->time_granularity);
    if (error == FLOWID_ERROR_LIMIT)
        show_past_limit(view);
    if (error == FLOWID_ERROR_ZERO_SIZE)
        expert_add_info_format(view->pinfo, view->tree, &ei.bad_config, "Nothing can be counted: %s",
                               flowid_error_text(error));
}

static void show_items(const struct buckets_view *view)
{
    switch (view->message.kind) {
    case FLOWID_BUCKETS_CONFIG:
        show_config(view);
        break;
    case FLOWID_BUCKETS_GENERATION:
        wmem_strbuf_append_printf(view->summary, " %" PRIu64, view->message.timestamp);
        break;
    case FLOWID_BUCKETS_COUNTS:
        show_counts(view);
        break;
    case FLOWID_BUCKETS_KEY_REQUEST:
        show_key_request(view);
        break;
    case FLOWID_BUCKETS_KEYS:
        show_keys(view);
        break;
    case FLOWID_BUCKETS_MISSING:
        wmem_strbuf_append_printf(view->summary, " #%u", view->message.req_id);
        expert_add_info(view->pinfo, view->tree, &ei.missing_generation);
        break;
    default:
        break;
    }
}

static void show_fault(const struct buckets_view *view, enum flowid_error error)
{
    const struct flowid_buckets_message *message = &view->message;
    const struct flowid_buckets_place *last =
        message->place_count ? &message->places[message->place_count - 1] : NULL;
    int unread = last ? last->offset + last->size : 1;

    if (tvb_captured_length_remaining(view->source.tvb, unread) > 0)
        proto_tree_add_item(view->tree, hf.data, view->source.tvb, unread, -1, ENC_NA);
    if (error == FLOWID_ERROR_NO_CONFIG) {
        expert_add_info(view->pinfo, view->tree, &ei.no_config);
        wmem_strbuf_append(view->summary, " [configuration missing]");
    } else if (error == FLOWID_ERROR_UNKNOWN_TYPE) {
        expert_add_info(view->pinfo, view->tree, &ei.unknown_opcode);
    } else if (error == FLOWID_ERROR_LIMIT) {
        show_past_limit(view);
    } else if (view->context->has_other_version) {
        wmem_strbuf_append(view->summary, " [under another configuration]");
    } else {
        expert_add_info_format(view->pinfo, view->tree, &ei.wrong_length, "Wrong length: %s",
                               flowid_error_text(error));
        wmem_strbuf_append(view->summary, " [wrong length]");
    }
}

static void add_frame_link(const struct buckets_view *view, int field, uint32_t frame)
{
    if (frame)
        generated(proto_tree_add_uint(view->tree, field, view->source.tvb, 0, 0, frame));
}

static void show_links(const struct buckets_view *view)
{
    const struct request *request = view->context->request;
    const struct configuration *config = view->context->config;
    enum flowid_buckets_kind kind = view->message.kind;
    bool is_answer =
        kind == FLOWID_BUCKETS_COUNTS || kind == FLOWID_BUCKETS_KEYS || kind == FLOWID_BUCKETS_MISSING;
    nstime_t elapsed;

    if (request && (is_answer || kind == FLOWID_BUCKETS_CONFIG)) {
        nstime_delta(&elapsed, &view->pinfo->abs_ts, &request->time);
        add_frame_link(view, hf.request_in, request->frame);
        generated(proto_tree_add_time(view->tree, hf.response_time, view->source.tvb, 0, 0, &elapsed));
    } else if (request) {
        add_frame_link(view, hf.response_in, request->response_frame);
    } else if (is_answer) {
        expert_add_info(view->pinfo, view->tree, &ei.no_request);
    }
    if (config && (is_answer || kind == FLOWID_BUCKETS_KEY_REQUEST))
        add_frame_link(view, hf.config_in, config->frame);
    if (config && kind != FLOWID_BUCKETS_CONFIG_REQUEST)
        generated(
            proto_tree_add_uint(view->tree, hf.dialect, view->source.tvb, 0, 0, config->values.dialect));
}

static int dissect_message(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, enum flowid_sender sender)
{
    buckets_settings_refresh();
    struct flowid_span bytes = captured_bytes(tvb);
    const struct context *context = state_context(pinfo, bytes, sender);
    if (!context)
        return 0;

    struct buckets_view *view = wmem_new(pinfo->pool, struct buckets_view);
    proto_item *item = proto_tree_add_item(root, proto_buckets, tvb, 0, (int)bytes.size, ENC_NA);
    *view = (struct buckets_view){.source = {tvb, bytes.data},
                                  .pinfo = pinfo,
                                  .tree = proto_item_add_subtree(item, ett.buckets),
                                  .context = context};
    enum flowid_error error = flowid_buckets_decode(
        bytes, context->sender, context->config ? &context->config->values : NULL, &view->message);
    view->is_whole = !error;
    view->summary = wmem_strbuf_new(pinfo->pool, kind_name(view->message.kind));

    if (bytes.size)
        proto_item_append_text(proto_tree_add_item(view->tree, hf.opcode, tvb, 0, 1, ENC_ASCII), " (%s)",
                               kind_name(view->message.kind));
    if (context->sender)
        generated(proto_tree_add_boolean(view->tree, hf.from_server, tvb, 0, 0,
                                         context->sender == FLOWID_SENDER_SERVER));
    show_integers(view);
    if (error)
        show_fault(view, error);
    else
        show_items(view);
    show_links(view);

    proto_item_append_text(item, ", %s", wmem_strbuf_get_str(view->summary));
    frame_add_info(pinfo, "Buckets", wmem_strbuf_get_str(view->summary));
    tap_queue_packet(buckets_tap, pinfo, view);
    return (int)bytes.size;
}

const char *kind_name(enum flowid_buckets_kind kind)
{
    static const char *const names[] = {
        [FLOWID_BUCKETS_UNKNOWN] = "Unknown message",
        [FLOWID_BUCKETS_CONFIG_REQUEST] = "Configuration request",
        [FLOWID_BUCKETS_CONFIG] = "Configuration",
        [FLOWID_BUCKETS_GENERATION] = "New generation",
        [FLOWID_BUCKETS_COUNTS] = "Counts",
        [FLOWID_BUCKETS_KEY_REQUEST] = "Key request",
        [FLOWID_BUCKETS_KEYS] = "Keys",
        [FLOWID_BUCKETS_MISSING] = "Missing generation",
    };
    return names[kind];
}

/* Whoever calls us by name has data of their own kind, if any. */
static int dissect_bare(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data _U_)
{
    return dissect_message(tvb, pinfo, tree, FLOWID_SENDER_UNKNOWN);
}

static int dissect_routed(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    const enum flowid_sender *sender = data;
    return dissect_message(tvb, pinfo, tree, sender ? *sender : FLOWID_SENDER_UNKNOWN);
}

void proto_register_buckets(void)
{
    proto_buckets = proto_register_protocol("ucollect buckets", "Buckets", "buckets");
    buckets_fields_register();
    buckets_settings_register();
    register_dissector("buckets", dissect_bare, proto_buckets);
    register_init_routine(buckets_settings_apply);
    register_cleanup_routine(forget_hasher);
    buckets_tap = register_tap(BUCKETS_TAP);
}

void proto_reg_handoff_buckets(void)
{
    messages_add_own_plugin(FLOWID_BUCKETS_PLUGIN, dissect_routed, proto_buckets);
}
