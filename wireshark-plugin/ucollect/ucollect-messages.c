/* Shows uplink messages, and hands routed ones to their plugin's dissector. */
#include "ucollect/ucollect.h"

enum {
    TYPE_OFFSET = FLOWID_UPLINK_PREFIX_SIZE,
    BODY_OFFSET = TYPE_OFFSET + 1,
    ITEMS_PER_PLUGIN = 6,
    MAX_NAME_SHOWN = 64,
};

int proto_ucollect = -1;

static int hf_length = -1, hf_type = -1, hf_plugin = -1, hf_data = -1, hf_challenge = -1, hf_version = -1;
static int hf_session = -1, hf_error = -1, hf_scheme = -1, hf_login = -1, hf_response = -1;
static int hf_plugin_count = -1, hf_entry = -1, hf_entry_version = -1, hf_entry_hash = -1;
static int hf_entry_library = -1, hf_entry_activity = -1, hf_compressed = -1, hf_starts_in = -1,
           hf_pending = -1;
static int ett_ucollect = -1, ett_entry = -1;
static expert_field ei_malformed = EI_INIT, ei_wrong_length = EI_INIT, ei_unknown_type = EI_INIT;
static expert_field ei_login_failed = EI_INIT, ei_no_such_plugin = EI_INIT, ei_joined_late = EI_INIT;
static expert_field ei_lost = EI_INIT, ei_zlib_broken = EI_INIT, ei_limit = EI_INIT, ei_summarised = EI_INIT;
static dissector_table_t plugin_table;

static const value_string type_names[] = {
    {FLOWID_UPLINK_ACTIVATE, "Activate"}, {FLOWID_UPLINK_CHALLENGE, "Challenge"},
    {FLOWID_UPLINK_ERROR, "Error"},       {FLOWID_UPLINK_LOGIN_FAILED, "Login failed"},
    {FLOWID_UPLINK_HELLO, "Hello"},       {FLOWID_UPLINK_LOGIN, "Login"},
    {FLOWID_UPLINK_PING, "Ping"},         {FLOWID_UPLINK_ROUTE, "Route"},
    {FLOWID_UPLINK_SESSION, "Session"},   {FLOWID_UPLINK_PLUGINS, "Plugins"},
    {FLOWID_UPLINK_PONG, "Pong"},         {0, NULL},
};
static const value_string activity_names[] = {{'A', "Active"}, {'I', "Inactive"}, {0, NULL}};
static const value_string error_names[] = {{'P', "No such plugin"}, {0, NULL}};

struct view {
    struct decoded source;
    packet_info *pinfo;
    proto_tree *tree;
    wmem_strbuf_t *summary;
};

static const char *name_text(const struct view *view, struct flowid_span name)
{
    return tvb_format_text(view->pinfo->pool, view->source.tvb, offset_in(view->source, name.data),
                           (int)MIN(name.size, MAX_NAME_SHOWN));
}

static proto_item *add_body_field(const struct view *view, int field, int size)
{
    return proto_tree_add_item(view->tree, field, view->source.tvb, BODY_OFFSET, size, ENC_BIG_ENDIAN);
}

static void add_bytes(const struct view *view, int field, struct flowid_span bytes)
{
    if (bytes.size)
        add_span(view->tree, field, view->source, bytes, ENC_NA);
}

static void show_plugin(const struct view *view, uint8_t type, const struct flowid_uplink_plugin *plugin)
{
    tvbuff_t *tvb = view->source.tvb;
    int name_end = offset_in(view->source, plugin->name.data + plugin->name.size);
    int end = offset_in(view->source, plugin->entry.data + plugin->entry.size);
    proto_tree *tree = proto_item_add_subtree(
        add_span(view->tree, hf_entry, view->source, plugin->name, ENC_ASCII), ett_entry);

    if (type == FLOWID_UPLINK_PLUGINS)
        proto_tree_add_uint(tree, hf_entry_version, tvb, name_end, sizeof plugin->version, plugin->version);
    if (plugin->hash.size)
        add_span(tree, hf_entry_hash, view->source, plugin->hash, ENC_NA);
    if (plugin->library.size)
        add_span(tree, hf_entry_library, view->source, plugin->library, ENC_ASCII);
    if (plugin->activity)
        proto_tree_add_item(tree, hf_entry_activity, tvb, end - 1, 1, ENC_ASCII);
}

static void show_plugins(const struct view *view, const struct flowid_uplink_message *message)
{
    struct flowid_span entries = message->payload;
    struct flowid_uplink_plugin plugin;

    if (message->type == FLOWID_UPLINK_ACTIVATE)
        add_body_field(view, hf_plugin_count, sizeof message->number);
    if (!frame_reserve_items(view->pinfo, (uint64_t)message->number * ITEMS_PER_PLUGIN)) {
        proto_tree_add_expert_format(view->tree, view->pinfo, &ei_summarised, view->source.tvb, BODY_OFFSET,
                                     -1, "%u plugins are too many to list", message->number);
        return;
    }
    for (const char *separator = ": "; flowid_uplink_next_plugin(message, &entries, &plugin);
         separator = ", ") {
        show_plugin(view, message->type, &plugin);
        if (wmem_strbuf_get_len(view->summary) < ITEM_LABEL_LENGTH)
            wmem_strbuf_append_printf(view->summary, "%s%s%s", separator, name_text(view, plugin.name),
                                      plugin.activity == 'I' ? " (inactive)" : "");
    }
}

static void show_login(const struct view *view, const struct flowid_uplink_message *message)
{
    add_body_field(view, hf_scheme, 1);
    add_bytes(view, hf_login, message->name);
    add_bytes(view, hf_response, message->payload);
    wmem_strbuf_append(view->summary, ": ");
    for (size_t i = 0; i < MIN(message->name.size, MAX_NAME_SHOWN); i++)
        wmem_strbuf_append_printf(view->summary, "%02x", message->name.data[i]);
}

static void show_error(const struct view *view, const struct flowid_uplink_message *message)
{
    const char *name = name_text(view, message->name);

    add_body_field(view, hf_error, 1);
    expert_add_info_format(view->pinfo,
                           add_span(view->tree, hf_plugin, view->source, message->name, ENC_ASCII),
                           &ei_no_such_plugin, "The client has no plugin %s", name);
    add_bytes(view, hf_data, message->payload);
    wmem_strbuf_append_printf(view->summary, ": no plugin %s", name);
}

static void show_body(const struct view *view, const struct flowid_uplink_message *message)
{
    switch (message->type) {
    case FLOWID_UPLINK_ROUTE:
        add_span(view->tree, hf_plugin, view->source, message->name, ENC_ASCII);
        wmem_strbuf_append_printf(view->summary, " to %s: %zu byte%s", name_text(view, message->name),
                                  message->payload.size, plural(message->payload.size));
        break;
    case FLOWID_UPLINK_HELLO:
        if (tvb_captured_length(view->source.tvb) > BODY_OFFSET) {
            add_body_field(view, hf_version, 1);
            wmem_strbuf_append_printf(view->summary, ": version %u", message->number);
        }
        break;
    case FLOWID_UPLINK_SESSION:
        add_body_field(view, hf_session, sizeof message->number);
        wmem_strbuf_append_printf(view->summary, " %u", message->number);
        break;
    case FLOWID_UPLINK_LOGIN:
        show_login(view, message);
        break;
    case FLOWID_UPLINK_LOGIN_FAILED:
        expert_add_info(view->pinfo, view->tree, &ei_login_failed);
        break;
    case FLOWID_UPLINK_ERROR:
        show_error(view, message);
        break;
    case FLOWID_UPLINK_PLUGINS:
    case FLOWID_UPLINK_ACTIVATE:
        show_plugins(view, message);
        break;
    default:
        add_bytes(view, message->type == FLOWID_UPLINK_CHALLENGE ? hf_challenge : hf_data, message->payload);
    }
}

static void show_bad_body(const struct view *view, struct flowid_span bytes, enum flowid_error error)
{
    expert_field *expert = &ei_wrong_length;

    if (error == FLOWID_ERROR_UNKNOWN_TYPE || error == FLOWID_ERROR_MALFORMED)
        expert = error == FLOWID_ERROR_MALFORMED ? &ei_malformed : &ei_unknown_type;
    add_bytes(view, hf_data, (struct flowid_span){bytes.data + 1, bytes.size - 1});
    expert_add_info_format(view->pinfo, view->tree, expert, "Cannot read the message: %s",
                           flowid_error_text(error));
    if (error != FLOWID_ERROR_UNKNOWN_TYPE)
        wmem_strbuf_append(view->summary, " [malformed]");
}

static struct {
    dissector_handle_t handle;
    dissector_t dissect;
} own_plugin;

void messages_add_own_plugin(const char *name, dissector_t dissect, int proto)
{
    own_plugin.handle = create_dissector_handle(dissect, proto);
    own_plugin.dissect = dissect;
    dissector_add_string(UCOLLECT_PLUGIN_TABLE, name, own_plugin.handle);
}

/* Wireshark lists a layer for each call through a handle, and takes a frame with 500 of them for a dissector
 * that loops. */
static bool has_room_for_a_layer(const packet_info *pinfo)
{
    enum {
        LAYERS_TO_LIST = 100
    };
    return wmem_list_count(pinfo->layers) < LAYERS_TO_LIST;
}

/* Returns whether the payload's dissector has written the Info column. */
static bool route(const struct view *view, proto_tree *root, const struct flowid_uplink_message *message,
                  const enum flowid_sender *sender)
{
    dissector_handle_t handle = dissector_get_string_handle(plugin_table, name_text(view, message->name));
    tvbuff_t *payload = tvb_new_subset_length(
        view->source.tvb, offset_in(view->source, message->payload.data), (int)message->payload.size);

    bool is_enabled =
        handle && proto_is_protocol_enabled(find_protocol_by_id(dissector_handle_get_protocol_index(handle)));

    if (is_enabled && has_room_for_a_layer(view->pinfo)) {
        compat_call_guarded(handle, payload, view->pinfo, root, (void *)sender);
        return true;
    }
    if (is_enabled && handle == own_plugin.handle) {
        own_plugin.dissect(payload, view->pinfo, root, (void *)sender);
        return true;
    }
    if (message->payload.size && has_room_for_a_layer(view->pinfo))
        call_data_dissector(payload, view->pinfo, root);
    else if (message->payload.size)
        add_span(view->tree, hf_data, view->source, message->payload, ENC_NA);
    return false;
}

static tvbuff_t *bytes_of(tvbuff_t *tvb, packet_info *pinfo, const struct chunk *chunk,
                          const struct entry *entry)
{
    unsigned size = FLOWID_UPLINK_PREFIX_SIZE + entry->length;
    if (!entry->copy)
        return tvb_new_subset_length(tvb, entry->offset, (int)size);

    tvbuff_t *message = tvb_new_child_real_data(tvb, entry->copy, size, (int)size);
    add_new_data_source(pinfo, message, chunk->is_compressed ? "Inflated message" : "Reassembled message");
    return message;
}

static void show_origin(const struct view *view, const struct chunk *chunk, const struct entry *entry)
{
    unsigned count = entry->frames ? wmem_array_get_count(entry->frames) : 0;
    const uint32_t *frames = count ? wmem_array_get_raw(entry->frames) : NULL;

    if (chunk->is_compressed)
        generated(proto_tree_add_boolean(view->tree, hf_compressed, view->source.tvb, 0, 0, true));
    if (count && frames[0] != view->pinfo->num)
        generated(proto_tree_add_uint(view->tree, hf_starts_in, view->source.tvb, 0, 0, frames[0]));
    for (unsigned i = 0; i < count; i++)
        compat_depend_on_frame(view->pinfo, frames[i]);
}

static void show_message(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, const struct chunk *chunk,
                         const struct entry *entry)
{
    tvbuff_t *framed = bytes_of(tvb, pinfo, chunk, entry);
    const uint8_t *start = captured_bytes(framed).data;
    struct flowid_span bytes = {start + TYPE_OFFSET, entry->length};
    struct flowid_uplink_message message;
    enum flowid_error error = flowid_uplink_decode(bytes, &message);
    proto_item *item = proto_tree_add_item(root, proto_ucollect, framed, 0, -1, ENC_NA);
    struct view view = {
        {framed, start},
        pinfo,
        proto_item_add_subtree(item, ett_ucollect),
        wmem_strbuf_new(pinfo->pool, val_to_str_const(message.type, type_names, "Unknown message"))};

    proto_tree_add_uint(view.tree, hf_length, framed, 0, FLOWID_UPLINK_PREFIX_SIZE, entry->length);
    proto_tree_add_item(view.tree, hf_type, framed, TYPE_OFFSET, 1, ENC_ASCII);
    if (error)
        show_bad_body(&view, bytes, error);
    else
        show_body(&view, &message);
    show_origin(&view, chunk, entry);
    proto_item_append_text(item, ", %s", wmem_strbuf_get_str(view.summary));
    if (error || message.type != FLOWID_UPLINK_ROUTE || !route(&view, root, &message, &chunk->sender))
        frame_add_info(pinfo, "ucollect", wmem_strbuf_get_str(view.summary));
}

/* A line of its own for what is not a message. `expert` may be NULL. */
static proto_tree *show_remark(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, expert_field *expert,
                               const char *text)
{
    proto_item *item = proto_tree_add_item(root, proto_ucollect, tvb, 0, -1, ENC_NA);

    proto_item_append_text(item, ": %s", text);
    if (expert)
        expert_add_info_format(pinfo, item, expert, "%s", text);
    frame_add_info(pinfo, "ucollect", wmem_strdup_printf(pinfo->pool, "[%s]", text));
    return proto_item_add_subtree(item, ett_ucollect);
}

static void show_event(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, const struct entry *entry)
{
    static expert_field *const experts[] = {
        [FLOWID_UPLINK_NO_START] = &ei_joined_late,    [FLOWID_UPLINK_ZLIB_LATE] = &ei_joined_late,
        [FLOWID_UPLINK_EMPTY] = &ei_wrong_length,      [FLOWID_UPLINK_TOO_LARGE] = &ei_limit,
        [FLOWID_UPLINK_ZLIB_BROKEN] = &ei_zlib_broken, [FLOWID_UPLINK_INFLATES_TOO_FAR] = &ei_limit,
        [FLOWID_UPLINK_NO_MEMORY] = &ei_limit,
    };
    char *text = wmem_strdup(pinfo->pool, flowid_uplink_event_text(entry->event));

    if (entry->event == FLOWID_UPLINK_TOO_LARGE)
        text = wmem_strdup_printf(pinfo->pool, "%s: %u of at most %u bytes", text, entry->length,
                                  FLOWID_UPLINK_MAX_MESSAGE);
    text[0] = g_ascii_toupper(text[0]);
    show_remark(tvb, pinfo, root, experts[entry->event], text);
}

void messages_show(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, const struct chunk *chunk)
{
    if (chunk->lost)
        show_remark(tvb, pinfo, tree, &ei_lost,
                    wmem_strdup_printf(pinfo->pool, "%u byte%s of the stream missing: %s", chunk->lost,
                                       plural(chunk->lost),
                                       chunk->is_compressed || chunk->kind == CHUNK_TLS
                                           ? "the rest of this direction cannot be read"
                                           : "reading resumes at a later message"));
    for (const struct entry *entry = chunk->entries; entry; entry = entry->next) {
        if (entry->event == FLOWID_UPLINK_GOT_MESSAGE)
            show_message(tvb, pinfo, tree, chunk, entry);
        else
            show_event(tvb, pinfo, tree, entry);
    }
    if (chunk->omitted)
        show_remark(tvb, pinfo, tree, &ei_limit,
                    wmem_strdup_printf(pinfo->pool, "%u more messages are not read: the limit is %u a frame",
                                       chunk->omitted, MAX_ENTRIES_PER_FRAME));
    if (chunk->entries || chunk->lost || chunk->omitted)
        return;
    if (chunk->is_repeated || chunk->is_unreadable)
        show_remark(tvb, pinfo, tree, NULL, chunk->is_repeated ? "Retransmitted bytes" : "Unreadable bytes");
    else
        generated(proto_tree_add_uint(show_remark(tvb, pinfo, tree, NULL, "Part of a message"), hf_pending,
                                      tvb, 0, 0, chunk->pending));
}

void messages_register(void)
{
    static hf_register_info fields[] = {
        FIELD(hf_length, "ucollect.length", "Length", FT_UINT32, BASE_DEC, NULL, NULL),
        FIELD(hf_type, "ucollect.type", "Type", FT_CHAR, BASE_HEX, VALS(type_names), NULL),
        FIELD(hf_plugin, "ucollect.plugin", "Plugin", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_data, "ucollect.data", "Data", FT_BYTES, BASE_NONE, NULL, NULL),
        FIELD(hf_challenge, "ucollect.challenge", "Challenge", FT_BYTES, BASE_NONE, NULL, NULL),
        FIELD(hf_version, "ucollect.version", "Protocol version", FT_UINT8, BASE_DEC, NULL, NULL),
        FIELD(hf_session, "ucollect.session", "Session", FT_UINT32, BASE_DEC, NULL, NULL),
        FIELD(hf_error, "ucollect.error", "Error", FT_CHAR, BASE_HEX, VALS(error_names), NULL),
        FIELD(hf_scheme, "ucollect.login.scheme", "Login scheme", FT_CHAR, BASE_HEX, NULL, NULL),
        FIELD(hf_login, "ucollect.login.name", "Login name", FT_BYTES, BASE_NONE, NULL, NULL),
        FIELD(hf_response, "ucollect.login.response", "Response", FT_BYTES, BASE_NONE, NULL, NULL),
        FIELD(hf_plugin_count, "ucollect.plugin_count", "Plugins", FT_UINT32, BASE_DEC, NULL, NULL),
        FIELD(hf_entry, "ucollect.entry.name", "Plugin", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_entry_version, "ucollect.entry.version", "Version", FT_UINT16, BASE_DEC, NULL, NULL),
        FIELD(hf_entry_hash, "ucollect.entry.hash", "Hash", FT_BYTES, BASE_NONE, NULL, NULL),
        FIELD(hf_entry_library, "ucollect.entry.library", "Library", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_entry_activity, "ucollect.entry.activity", "Activity", FT_CHAR, BASE_HEX,
              VALS(activity_names), NULL),
        FIELD(hf_compressed, "ucollect.compressed", "From a zlib stream", FT_BOOLEAN, BASE_NONE, NULL, NULL),
        FIELD(hf_starts_in, "ucollect.starts_in", "Starts in frame", FT_FRAMENUM, BASE_NONE, NULL, NULL),
        FIELD(hf_pending, "ucollect.pending", "Bytes of the message so far", FT_UINT32, BASE_DEC, NULL, NULL),
    };
    static ei_register_info experts[] = {
        EXPERT(ei_malformed, "ucollect.expert.malformed", PI_MALFORMED, PI_ERROR, "Malformed message"),
        EXPERT(ei_wrong_length, "ucollect.expert.wrong_length", PI_MALFORMED, PI_ERROR, "Wrong length"),
        EXPERT(ei_unknown_type, "ucollect.expert.unknown_type", PI_UNDECODED, PI_WARN,
               "Unknown message type"),
        EXPERT(ei_login_failed, "ucollect.expert.login_failed", PI_RESPONSE_CODE, PI_WARN,
               "The login failed"),
        EXPERT(ei_no_such_plugin, "ucollect.expert.no_such_plugin", PI_RESPONSE_CODE, PI_NOTE,
               "No such plugin"),
        EXPERT(ei_joined_late, "ucollect.expert.joined_late", PI_SEQUENCE, PI_NOTE,
               "The stream's start is missing"),
        EXPERT(ei_lost, "ucollect.expert.lost_bytes", PI_SEQUENCE, PI_WARN,
               "Bytes of the stream are missing"),
        EXPERT(ei_zlib_broken, "ucollect.expert.zlib_broken", PI_MALFORMED, PI_ERROR,
               "The zlib stream is corrupt"),
        EXPERT(ei_limit, "ucollect.expert.limit", PI_UNDECODED, PI_ERROR, "A limit was passed"),
        EXPERT(ei_summarised, "ucollect.expert.summarised", PI_UNDECODED, PI_NOTE,
               "Too large to show in full"),
    };
    static int *subtrees[] = {&ett_ucollect, &ett_entry};

    proto_register_field_array(proto_ucollect, fields, G_N_ELEMENTS(fields));
    proto_register_subtree_array(subtrees, G_N_ELEMENTS(subtrees));
    expert_register_field_array(expert_register_protocol(proto_ucollect), experts, G_N_ELEMENTS(experts));
    plugin_table = register_dissector_table(UCOLLECT_PLUGIN_TABLE, "ucollect plugin", proto_ucollect,
                                            FT_STRING, BASE_NONE);
}
