/* The flowid.log_file preference: shows on each packet what a monitor's log says about its flow. */
#include "flowid/packet-flowid.h"

#include <flowid/log_index.h>

#include <errno.h>
#include <sys/stat.h>

enum {
    MAX_ENTRIES_SHOWN = 1000
};

static int hf_log = -1, hf_signature = -1, hf_signature_id = -1, hf_severity = -1, hf_uid = -1,
           hf_service = -1;
static int ett_log = -1, ett_alert = -1;
static expert_field ei_high = EI_INIT, ei_medium = EI_INIT, ei_low = EI_INIT, ei_omitted = EI_INIT;

static struct flowid_log_index *log_index;

/* What the index was loaded from. */
static struct {
    char *path;
    uint16_t seed;
    struct stat status;
} loaded;

static bool is_unchanged(const char *path, const struct stat *status)
{
    return g_strcmp0(path, loaded.path) == 0 && settings.seed == loaded.seed &&
           status->st_ino == loaded.status.st_ino && status->st_size == loaded.status.st_size &&
           status->st_mtime == loaded.status.st_mtime;
}

static void unload(void)
{
    g_clear_pointer(&loaded.path, g_free);
    g_clear_pointer(&log_index, flowid_log_index_free);
}

void log_use(const char *path)
{
    struct flowid_problem problem = {""};
    struct stat status = {0};
    int error = *path && stat(path, &status) != 0 ? errno : 0;

    if (is_unchanged(path, &status))
        return;
    unload();
    loaded.path = g_strdup(path);
    loaded.seed = settings.seed;
    loaded.status = status;

    /* Wireshark would freeze on a pipe, and "-" is where its capture may come from. */
    if (*path && (error || !S_ISREG(status.st_mode) || strcmp(path, "-") == 0))
        g_strlcpy(problem.text, error ? g_strerror(error) : "not a regular file", sizeof problem.text);
    else if (*path)
        log_index =
            flowid_log_index_load(path, &(struct flowid_log_options){.seed = settings.seed}, &problem);
    char *fault = g_utf8_make_valid(problem.text, -1);
    accept_preference("flowid.log_file", path, *fault ? fault : NULL,
                      log_index ? "The rest of the log is used." : "No log is used.");
    g_free(fault);
}

bool log_is_loaded(void)
{
    return log_index;
}

/* Logs need not be UTF-8, but Wireshark's strings must. */
static const char *valid_text(packet_info *pinfo, const char *text)
{
    char *valid = g_utf8_make_valid(text, -1);
    const char *copy = wmem_strdup(pinfo->pool, valid);

    g_free(valid);
    return copy;
}

static void add_alert(tvbuff_t *tvb, packet_info *pinfo, proto_tree *parent,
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
    expert_add_info_format(pinfo, item, expert, "%s", signature);
}

void log_add_entries(tvbuff_t *tvb, packet_info *pinfo, proto_tree *parent, const struct frame_flows *flows)
{
    unsigned shown = 0;

    for (size_t i = 0; log_index && i < flows->id_count; i++) {
        const struct flowid_log_entry *entry;
        char id[FLOWID_ID_TEXT_SIZE];
        if (!flowid_log_index_find(log_index, &flows->ids[i].digest, &entry))
            continue;
        flowid_id_format(&flows->ids[i].digest, settings.encoding, id);
        proto_item *item = generated(proto_tree_add_string(parent, hf_log, tvb, 0, 0, id));
        proto_tree *tree = proto_item_add_subtree(item, ett_log);

        for (; entry && shown < MAX_ENTRIES_SHOWN; entry = entry->next, shown++) {
            if (entry->is_alert)
                add_alert(tvb, pinfo, tree, entry);
            if (entry->uid)
                generated(proto_tree_add_string(tree, hf_uid, tvb, 0, 0, valid_text(pinfo, entry->uid)));
            if (entry->service)
                generated(
                    proto_tree_add_string(tree, hf_service, tvb, 0, 0, valid_text(pinfo, entry->service)));
        }
        if (entry)
            expert_add_info(pinfo, item, &ei_omitted);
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
        FIELD(hf_uid, "flowid.log.uid", "Zeek uid", FT_STRING, BASE_NONE, NULL, NULL),
        FIELD(hf_service, "flowid.log.service", "Service", FT_STRING, BASE_NONE, NULL, NULL),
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
    register_shutdown_routine(unload);
}
