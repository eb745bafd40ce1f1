/* Shows on each packet what a monitor's log says about its flows. */
#include "flowid/flowid.h"

enum {
    MAX_ENTRIES_SHOWN = 1000
};

static int hf_log = -1, hf_signature = -1, hf_signature_id = -1, hf_severity = -1, hf_uid = -1,
           hf_service = -1, hf_time = -1, hf_trigger = -1, hf_category = -1, hf_action = -1, hf_blocked = -1,
           hf_other_id = -1, hf_other_endpoints = -1;
static int ett_log = -1, ett_alert = -1;
static expert_field ei_high = EI_INIT, ei_medium = EI_INIT, ei_low = EI_INIT, ei_omitted = EI_INIT;

/* Logs need not be UTF-8, but Wireshark's strings must. */
static const char *valid_text(packet_info *pinfo, const char *text)
{
    char *valid = g_utf8_make_valid(text, -1);
    const char *copy = wmem_strdup(pinfo->pool, valid);

    g_free(valid);
    return copy;
}

static bool was_blocked(const char *action)
{
    static const char *const starts[] = {"block", "drop", "den", "reject", "reset"};

    for (size_t i = 0; i < G_N_ELEMENTS(starts); i++)
        if (g_ascii_strncasecmp(action, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

static proto_tree *add_alert(tvbuff_t *tvb, packet_info *pinfo, proto_tree *parent,
                             const struct flowid_log_entry *alert)
{
    const char *signature = valid_text(pinfo, alert->signature ? alert->signature : "(no signature)");
    proto_item *item = generated(proto_tree_add_string(parent, hf_signature, tvb, 0, 0, signature));
    proto_tree *tree = proto_item_add_subtree(item, ett_alert);
    /* On Suricata's scale, 1 is the worst. */
    expert_field *expert = alert->severity == 1 ? &ei_high : alert->severity == 2 ? &ei_medium : &ei_low;

    if (alert->has_signature_id)
        generated(proto_tree_add_uint(tree, hf_signature_id, tvb, 0, 0, alert->signature_id));
    if (alert->has_severity)
        generated(proto_tree_add_uint(tree, hf_severity, tvb, 0, 0, alert->severity));
    if (alert->category)
        generated(proto_tree_add_string(tree, hf_category, tvb, 0, 0, valid_text(pinfo, alert->category)));
    if (alert->action)
        generated(proto_tree_add_string(tree, hf_action, tvb, 0, 0, valid_text(pinfo, alert->action)));
    if (alert->action && was_blocked(alert->action))
        generated(proto_tree_add_boolean(tree, hf_blocked, tvb, 0, 0, true));
    expert_add_info_format(pinfo, item, expert, "%s", signature);
    return tree;
}

static bool is_near(struct flowid_log_nearness nearness)
{
    return !settings.log_window || !nearness.has_time || nearness.has_untimed ||
           nearness.distance <= (uint64_t)settings.log_window;
}

static void add_time(tvbuff_t *tvb, proto_tree *tree, struct flowid_log_nearness nearness)
{
    nstime_t time = {(time_t)(nearness.time / FLOWID_SECOND), (int)(nearness.time % FLOWID_SECOND)};

    if (nearness.has_time && nearness.time >= 0)
        generated(proto_tree_add_time(tree, hf_time, tvb, 0, 0, &time));
}

static void add_entry(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                      const struct flowid_log_entry *entry, struct flowid_log_nearness nearness)
{
    proto_tree *own_tree = entry->is_alert ? add_alert(tvb, pinfo, tree, entry) : tree;

    if (entry->is_alert && nearness.is_exact)
        generated(proto_tree_add_boolean(own_tree, hf_trigger, tvb, 0, 0, true));
    add_time(tvb, own_tree, nearness);
    if (entry->other_endpoints)
        generated(proto_tree_add_string(
            tree, hf_other_id, tvb, 0, 0,
            flowid_id_format(&entry->other_id, settings.encoding, (char[FLOWID_ID_TEXT_SIZE]){0})));
    if (entry->other_endpoints && *entry->other_endpoints)
        generated(proto_tree_add_string(tree, hf_other_endpoints, tvb, 0, 0,
                                        valid_text(pinfo, entry->other_endpoints)));
    if (entry->uid)
        generated(proto_tree_add_string(tree, hf_uid, tvb, 0, 0, valid_text(pinfo, entry->uid)));
    if (entry->service)
        generated(proto_tree_add_string(tree, hf_service, tvb, 0, 0, valid_text(pinfo, entry->service)));
}

/* The less, the sooner it is shown. */
static uint64_t rank_of(const struct mention *mention)
{
    const struct flowid_log_entry *entry = mention->entry;

    if (!entry || !entry->is_alert)
        return UINT64_MAX;
    return (uint64_t)!mention->nearness.is_exact << 33 |
           (entry->has_severity && entry->severity ? entry->severity : UINT64_C(1) << 32);
}

/* Keeps them in order, and those of one rank in the log's. */
static void add_mention(packet_info *pinfo, struct mentions *mentions, struct mention mention)
{
    size_t at = mentions->count;

    if (at == MAX_ENTRIES_SHOWN) {
        mentions->has_more = true;
        if (rank_of(&mention) >= rank_of(&mentions->list[--at]))
            return;
    } else if (!(mentions->count++ & (at - 1))) {
        mentions->list = wmem_realloc(pinfo->pool, mentions->list, (2 * at + 1) * sizeof mention);
    }
    for (; at && rank_of(&mention) < rank_of(&mentions->list[at - 1]); at--)
        mentions->list[at] = mentions->list[at - 1];
    mentions->list[at] = mention;
}

struct mentions log_mentions(packet_info *pinfo, const struct frame_flows *flows)
{
    int64_t time = time_of(pinfo->abs_ts);
    struct mentions mentions = {0};

    for (const struct flowid_packet_id *id = flows->ids; log_index && id < flows->ids + flows->id_count;
         id++) {
        const struct flowid_log_entry *entry;
        if (!flowid_log_index_find(log_index, &id->digest, &entry))
            continue;
        struct mention of_flow = {id, NULL, flowid_log_index_nearness(log_index, &id->digest, NULL, time)};
        bool needs_mention = is_near(of_flow.nearness);
        for (entry = needs_mention ? entry : NULL; entry;
             entry = mentions.has_more ? entry->next_alert : entry->next) {
            struct mention mention = {id, entry,
                                      flowid_log_index_nearness(log_index, &id->digest, entry, time)};
            needs_mention &= !is_near(mention.nearness);
            if (is_near(mention.nearness))
                add_mention(pinfo, &mentions, mention);
        }
        if (needs_mention)
            add_mention(pinfo, &mentions, of_flow);
    }
    return mentions;
}

void log_add_entries(tvbuff_t *tvb, packet_info *pinfo, proto_tree *parent, const struct frame_flows *flows)
{
    struct mentions mentions = log_mentions(pinfo, flows);
    proto_item *items[FLOWID_MAX_PACKET_IDS];
    char id[FLOWID_ID_TEXT_SIZE];

    if (mentions.count)
        memset(items, 0, sizeof items);
    for (const struct mention *mention = mentions.list;
         mentions.count && mention < mentions.list + mentions.count; mention++) {
        proto_item **item = &items[mention->id - flows->ids];
        if (!*item)
            *item = generated(proto_tree_add_string(
                parent, hf_log, tvb, 0, 0, flowid_id_format(&mention->id->digest, settings.encoding, id)));
        if (mention->entry)
            add_entry(tvb, pinfo, proto_item_add_subtree(*item, ett_log), mention->entry, mention->nearness);
        else
            add_time(tvb, proto_item_add_subtree(*item, ett_log), mention->nearness);
        if (mentions.has_more && mention == mentions.list)
            expert_add_info(pinfo, *item, &ei_omitted);
    }
}

void log_register(expert_module_t *expert_module)
{
    static hf_register_info fields[] = {
        FIELD(hf_log, "flowid.log", "In the log as", FT_STRING, BASE_NONE, NULL,
              "The ID under which the log has this flow"),
        FIELD(hf_signature, "flowid.log.signature", "Alert", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_signature_id, "flowid.log.signature_id", "Signature ID", FT_UINT32, BASE_DEC, NULL, NULL),
        FIELD(hf_severity, "flowid.log.severity", "Severity", FT_UINT32, BASE_DEC, NULL, "1 is the worst"),
        FIELD(hf_category, "flowid.log.category", "Category", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_action, "flowid.log.action", "Action", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_blocked, "flowid.log.blocked", "Blocked", FT_BOOLEAN, BASE_NONE, NULL,
              "Present only if the action stopped the packet"),
        FIELD(hf_other_id, "flowid.log.other_id", "ID at the other point", FT_STRING, BASE_NONE, NULL,
              "From the rows of flowid compare"),
        FIELD(hf_other_endpoints, "flowid.log.other_endpoints", "At the other point", FT_STRING, BASE_NONE,
              NULL, NULL),
        FIELD(hf_uid, "flowid.log.uid", "Zeek uid", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_service, "flowid.log.service", "Service", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_time, "flowid.log.time", "Logged at", FT_ABSOLUTE_TIME, ABSOLUTE_TIME_UTC, NULL,
              "Of the nearest such record"),
        FIELD(hf_trigger, "flowid.log.trigger", "This packet raised it", FT_BOOLEAN, BASE_NONE, NULL,
              "Present only on the packet whose time is the alert's"),
    };
    static ei_register_info experts[] = {
        EXPERT(ei_high, "flowid.log.alert.high", PI_SECURITY, PI_ERROR, "An alert of severity 1"),
        EXPERT(ei_medium, "flowid.log.alert.medium", PI_SECURITY, PI_WARN, "An alert of severity 2"),
        EXPERT(ei_low, "flowid.log.alert.low", PI_SECURITY, PI_NOTE, "An alert of another severity"),
        EXPERT(ei_omitted, "flowid.log.omitted", PI_UNDECODED, PI_NOTE,
               "The log has more entries than the 1000 shown"),
    };
    static int *subtrees[] = {&ett_log, &ett_alert};

    proto_register_field_array(proto_flowid, fields, G_N_ELEMENTS(fields));
    proto_register_subtree_array(subtrees, G_N_ELEMENTS(subtrees));
    expert_register_field_array(expert_module, experts, G_N_ELEMENTS(experts));
    register_shutdown_routine(log_unload);
}
