/* The flowid post-dissector: the Community IDs and flow hashes of every frame. */
#include "flowid/flowid.h"

static int hf_community_id = -1, hf_quoted_id = -1, hf_alias_id = -1, hf_any = -1;
static int hf_hash = -1, hf_hash_side = -1, hf_hash_bidir = -1, hf_no_id = -1;
static int ett_flowid = -1, ett_layer = -1;
static expert_field ei_no_id = EI_INIT, ei_bad_preference = EI_INIT;
static int flowid_tap = -1;

struct view {
    tvbuff_t *tvb;
    packet_info *pinfo;
    proto_tree *tree;
    const struct frame_flows *flows;
    bool has_labels; /* a filter or a column reads only values */
};

/* A frame with no IP header that we could read is ours to comment on only if Wireshark took it for IP. */
static bool has_note(const packet_info *pinfo, const struct flowid_packet *packet)
{
    return flowid_stop_is_fault(packet->stop) &&
           (packet->layer_count || proto_is_frame_protocol(pinfo->layers, "ip") ||
            proto_is_frame_protocol(pinfo->layers, "ipv6"));
}

static proto_item *add_text(const struct view *view, proto_tree *tree, int field,
                            const struct flowid_layer *layer, const char *text)
{
    return generated(
        proto_tree_add_string(tree, field, view->tvb, (int)layer->offset, (int)layer->size, text));
}

/* "1:... (tcp 192.0.2.1:1024 -> 192.0.2.2:80)", or who logs an alias. */
static proto_item *add_labelled_id(const struct view *view, proto_tree *tree, int field, const char *text,
                                   const struct flowid_layer *layer, const struct flowid_packet_id *id)
{
    char detail[MAX((int)FLOWID_TUPLE_TEXT_SIZE, (int)FLOWID_MONITORS_TEXT_SIZE)];
    bool is_deeper = id->kind == FLOWID_ID_LAYER && id->layer >= view->flows->own_layer_count;

    return generated(proto_tree_add_string_format_value(
        tree, field, view->tvb, (int)layer->offset, (int)layer->size, text,
        is_deeper ? "%s (%s, as Wireshark decoded it)" : "%s (%s)", text,
        id->kind == FLOWID_ID_ALIAS ? flowid_monitors_format(id->monitors, detail)
                                    : flowid_tuple_format(&layer->tuple, detail)));
}

static proto_item *add_id(const struct view *view, proto_tree *tree, int field,
                          const struct flowid_layer *layer, const struct flowid_packet_id *id)
{
    char text[FLOWID_ID_TEXT_SIZE];

    flowid_id_format(&id->digest, settings.encoding, text);
    proto_item *item = view->has_labels ? add_labelled_id(view, tree, field, text, layer, id)
                                        : add_text(view, tree, field, layer, text);
    proto_item_set_hidden(add_text(view, view->tree, hf_any, layer, text));
    return item;
}

static void add_hashes(const struct view *view, proto_tree *tree, const struct flowid_layer *layer)
{
    bool is_wanted = proto_field_is_referenced(view->tree, hf_hash) ||
                     proto_field_is_referenced(view->tree, hf_hash_side) ||
                     proto_field_is_referenced(view->tree, hf_hash_bidir);
    if (!is_wanted || !settings.hash_key_is_valid || !flowid_proto_has_ports(layer->tuple.proto))
        return;

    struct flowid_hash hash = flowid_flow_hash(&layer->tuple, &settings.hash_key);
    int offset = (int)layer->offset, size = (int)layer->size;
    generated(proto_tree_add_int64(tree, hf_hash, view->tvb, offset, size, hash.directional));
    add_text(view, tree, hf_hash_side, layer, flowid_side_text(hash.side));
    generated(proto_tree_add_int64(tree, hf_hash_bidir, view->tvb, offset, size, hash.bidirectional));
}

/* `index` is FLOWID_MAX_LAYERS for the quoted flow. */
static void add_layer(const struct view *view, const struct flowid_layer *layer, size_t index)
{
    proto_tree *tree = view->tree;

    for (size_t i = 0; i < view->flows->id_count; i++) {
        const struct flowid_packet_id *id = &view->flows->ids[i];
        if (id->layer != index)
            continue;
        if (id->kind == FLOWID_ID_ALIAS) {
            add_id(view, tree, hf_alias_id, layer, id);
        } else {
            int field = id->kind == FLOWID_ID_LAYER ? hf_community_id : hf_quoted_id;
            tree = proto_item_add_subtree(add_id(view, view->tree, field, layer, id), ett_layer);
        }
    }
    if (layer->has_id && index != FLOWID_MAX_LAYERS)
        add_hashes(view, tree, layer);
}

static void add_note(const struct view *view)
{
    const struct flowid_packet *packet = &view->flows->packet;
    const struct flowid_layer *last = packet->layer_count ? &packet->layers[packet->layer_count - 1] : NULL;
    const char *subject = last ? "anything further in" : "this packet";
    char src[FLOWID_ADDRESS_TEXT_SIZE], dst[FLOWID_ADDRESS_TEXT_SIZE];

    if (last && !last->has_id)
        subject = wmem_strdup_printf(view->pinfo->pool, "%s -> %s",
                                     flowid_address_format(last->tuple.src, last->tuple.address_size, src),
                                     flowid_address_format(last->tuple.dst, last->tuple.address_size, dst));
    else if (last && flowid_proto_is_icmp(last->tuple.proto))
        subject = "the quoted packet";

    const char *reason = flowid_stop_text(packet->stop);
    proto_item *item = generated(proto_tree_add_string_format(view->tree, hf_no_id, view->tvb, 0, 0,
                                                              flowid_stop_name(packet->stop),
                                                              "No ID for %s: %s", subject, reason));
    expert_add_info_format(view->pinfo, item, &ei_no_id, "No ID: %s", reason);
}

static void add_tree(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, const struct frame_flows *flows)
{
    const struct flowid_packet *packet = &flows->packet;
    proto_item *item = generated(proto_tree_add_item(root, proto_flowid, tvb, 0, 0, ENC_NA));
    struct view view = {tvb, pinfo, proto_item_add_subtree(item, ett_flowid), flows, has_labels(root)};

    for (size_t i = 0; i < packet->layer_count; i++)
        add_layer(&view, &packet->layers[i], i);
    if (packet->has_quoted)
        add_layer(&view, &packet->quoted, FLOWID_MAX_LAYERS);
    if (has_note(pinfo, packet))
        add_note(&view);
    terms_add(tvb, pinfo, view.tree, packet);
    log_add_entries(tvb, pinfo, view.tree, flows);
    if (!settings.seed_is_valid)
        expert_add_info_format(pinfo, item, &ei_bad_preference, "flowid.seed is invalid: %s",
                               flowid_error_text(FLOWID_ERROR_SEED));
    if (!settings.hash_key_is_valid)
        expert_add_info_format(pinfo, item, &ei_bad_preference, "flowid.hash_key is invalid: %s",
                               flowid_error_text(FLOWID_ERROR_HASH_KEY));
}

static int dissect_flowid(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data _U_)
{
    struct flowid_packet packet;

    settings_refresh();
    /* Even when nothing is wanted now: a later pass may want the fragments. */
    frames_decode(tvb, pinfo, tree, &packet);
    uint8_t own_layer_count = packet.layer_count;
    deeper_add_flow(tvb, pinfo, &packet);

    bool is_wanted = proto_field_is_referenced(tree, proto_flowid) || have_tap_listener(flowid_tap) ||
                     log_index || !settings.seed_is_valid || !settings.hash_key_is_valid;
    if (!(is_wanted && packet.layer_count) && !has_note(pinfo, &packet)) {
        /* A frame with no flow may still have tags. */
        if (is_wanted && terms_want_vlans())
            terms_add(tvb, pinfo, tree, &packet);
        return 0;
    }

    struct frame_flows *flows = wmem_new(pinfo->pool, struct frame_flows);
    memcpy(&flows->packet, &packet, flowid_packet_size(&packet));
    flows->own_layer_count = own_layer_count;
    flows->id_count =
        settings.seed_is_valid ? flowid_packet_ids(&packet, 1, settings.seed, FLOWID_ID_ANY, flows->ids) : 0;
    /* For the conversation filter. Nobody can click on a frame during the first pass. */
    if (PINFO_FD_VISITED(pinfo))
        p_add_proto_data(pinfo->pool, pinfo, proto_flowid, FRAME_DATA_FLOWS, flows);
    tap_queue_packet(flowid_tap, pinfo, flows);
    add_tree(tvb, pinfo, tree, flows);
    return (int)tvb_captured_length(tvb);
}

static const struct flowid_digest *innermost_id(packet_info *pinfo)
{
    const struct frame_flows *flows = p_get_proto_data(pinfo->pool, pinfo, proto_flowid, FRAME_DATA_FLOWS);

    for (size_t i = flows ? flows->id_count : 0; i-- > 0;)
        if (flows->ids[i].kind == FLOWID_ID_LAYER)
            return &flows->ids[i].digest;
    return NULL;
}

static compat_bool has_conversation(COMPAT_FILTER_PARAMETERS)
{
    return innermost_id(pinfo) != NULL;
}

static char *conversation_filter(COMPAT_FILTER_PARAMETERS)
{
    const struct flowid_digest *id = innermost_id(pinfo);
    char text[FLOWID_ID_TEXT_SIZE];

    return id ? g_strdup_printf("flowid.community_id == \"%s\"",
                                flowid_id_format(id, settings.encoding, text))
              : NULL;
}

void proto_register_flowid(void)
{
    static hf_register_info fields[] = {
        FIELD(hf_community_id, "flowid.community_id", "Community ID", FT_STRING, BASE_NONE, NULL,
              "One per IP layer, outermost first"),
        FIELD(hf_quoted_id, "flowid.quoted_id", "Quoted flow's ID", FT_STRING, BASE_NONE, NULL,
              "Community ID of the flow that an ICMP error quotes"),
        FIELD(hf_alias_id, "flowid.alias_id", "Alias", FT_STRING, BASE_NONE, NULL,
              "What a monitor logs where it departs from the specification"),
        FIELD(hf_any, "flowid.any", "Any ID", FT_STRING, BASE_NONE, NULL,
              "Every Community ID, quoted ID and alias"),
        FIELD(hf_hash, "flowid.hash", "Flow hash", FT_INT64, BASE_DEC, NULL, "Directional"),
        FIELD(hf_hash_side, "flowid.hash_side", "Flow hash side", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_hash_bidir, "flowid.hash_bidir", "Bidirectional flow hash", FT_INT64, BASE_DEC, NULL, NULL),
        FIELD(hf_no_id, "flowid.no_id", "No ID", FT_STRING, BASE_NONE, NULL, "Why a layer has no ID"),
    };
    static ei_register_info experts[] = {
        EXPERT(ei_no_id, "flowid.no_id.expert", PI_UNDECODED, PI_NOTE, "A layer has no ID"),
        EXPERT(ei_bad_preference, "flowid.bad_preference", PI_UNDECODED, PI_WARN, "A preference is invalid"),
    };
    static int *subtrees[] = {&ett_flowid, &ett_layer};

    proto_flowid = proto_register_protocol("Flow identifiers", "FlowID", "flowid");
    proto_register_field_array(proto_flowid, fields, G_N_ELEMENTS(fields));
    proto_register_subtree_array(subtrees, G_N_ELEMENTS(subtrees));
    expert_module_t *expert_module = expert_register_protocol(proto_flowid);
    expert_register_field_array(expert_module, experts, G_N_ELEMENTS(experts));
    terms_register();
    log_register(expert_module);
    settings_register();

    register_postdissector(register_dissector("flowid", dissect_flowid, proto_flowid));
    /* A change of profile can reset preferences without telling us, but it always dissects anew. */
    register_init_routine(settings_apply);
    register_init_routine(frames_start);
    register_cleanup_routine(frames_end);
    register_shutdown_routine(forget_reported_preferences);
    register_shutdown_routine(stats_forget_all_labels);
    compat_register_conversation_filter("flowid", "Community ID", has_conversation, conversation_filter);
    flowid_tap = register_tap(FLOWID_TAP);
    conversations_register();
    toolbar_register();
}

void proto_reg_handoff_flowid(void)
{
    deeper_handoff();
}
