/* The flowid.log_file preference: shows on each packet what a monitor's log says about its flow. */
#include "flowid/flowid.h"

#include <flowid/log_index.h>

#include <errno.h>
#include <glib/gstdio.h>
#include <sys/stat.h>

enum {
    MAX_ENTRIES_SHOWN = 1000
};

static int hf_log = -1, hf_signature = -1, hf_signature_id = -1, hf_severity = -1, hf_uid = -1,
           hf_service = -1, hf_time = -1, hf_trigger = -1;
static int ett_log = -1, ett_alert = -1;
static expert_field ei_high = EI_INIT, ei_medium = EI_INIT, ei_low = EI_INIT, ei_omitted = EI_INIT;

static struct flowid_log_index *log_index;

/* What the index was loaded from. */
static struct {
    char *path, *zone;
    uint16_t seed;
    unsigned year;
    guint stamp;
} loaded;

/* Changes with a file, or with any file of a folder. */
static guint stamp_of(const char *path, unsigned depth) /* NOLINT(misc-no-recursion): the depth is bounded */
{
    GStatBuf status;
    const char *name;

    if (g_stat(path, &status) != 0)
        return 0;
    guint stamp = ((guint)status.st_ino * 31 + (guint)status.st_size) * 0x9e3779b1 + (guint)status.st_mtime;
    GDir *folder = S_ISDIR(status.st_mode) && depth ? g_dir_open(path, 0, NULL) : NULL;
    while (folder && (name = g_dir_read_name(folder))) {
        char *inner = g_build_filename(path, name, NULL);
        stamp += stamp_of(inner, depth - 1);
        g_free(inner);
    }
    g_clear_pointer(&folder, g_dir_close);
    return stamp;
}

static void unload(void)
{
    g_clear_pointer(&loaded.zone, g_free);
    g_clear_pointer(&loaded.path, g_free);
    g_clear_pointer(&log_index, flowid_log_index_free);
}

static void load(const char *path, const char *zone, unsigned year)
{
    struct flowid_problem problem = {""};
    GStatBuf status = {0};
    int error = *path && g_stat(path, &status) != 0 ? errno : 0;

    /* Wireshark would freeze on a pipe, and "-" is where its capture may come from. */
    if (*path && (error || !(S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) || strcmp(path, "-") == 0))
        g_strlcpy(problem.text, error ? g_strerror(error) : "not a regular file or a folder",
                  sizeof problem.text);
    else if (*path)
        log_index = flowid_log_index_load_assuming(path, &(struct flowid_log_options){.seed = settings.seed},
                                                   *zone ? zone : NULL, year, &problem);
    char *fault = g_utf8_make_valid(problem.text, -1);
    accept_preference("flowid.log_file", path, *fault ? fault : NULL,
                      log_index ? "The rest of the log is used." : "No log is used.");
    g_free(fault);
}

static void advise(const char *path)
{
    uint16_t seed = settings.seed;
    enum flowid_log_timing timing =
        log_index && settings.log_window ? flowid_log_index_timing(log_index) : FLOWID_LOG_TIMED;
    char advice[128];

    if (log_index)
        flowid_log_index_seed(log_index, &seed);
    g_snprintf(advice, sizeof advice, "its IDs were made with seed %u, so set flowid.seed to %u", seed, seed);
    accept_preference("The log", path, seed != settings.seed ? advice : NULL,
                      "Until then its IDs match no packet.");
    accept_preference("flowid.log_window with", path,
                      timing == FLOWID_LOG_NEEDS_ZONE   ? "its times name no zone, so set flowid.log_zone"
                      : timing == FLOWID_LOG_NEEDS_YEAR ? "its times name no year, so set flowid.log_year"
                                                        : NULL,
                      "Such records mark every packet of their flow.");
}

void log_use(const char *path, const char *zone, unsigned year)
{
    enum {
        FOLDER_DEPTH = 3
    };
    guint stamp = *path ? stamp_of(path, FOLDER_DEPTH) : 0;

    if (g_strcmp0(path, loaded.path) != 0 || g_strcmp0(zone, loaded.zone) != 0 || year != loaded.year ||
        settings.seed != loaded.seed || stamp != loaded.stamp) {
        unload();
        loaded.path = g_strdup(path);
        loaded.zone = g_strdup(zone);
        loaded.seed = settings.seed;
        loaded.year = year;
        loaded.stamp = stamp;
        load(path, zone, year);
    }
    advise(path);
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
    if (entry->uid)
        generated(proto_tree_add_string(tree, hf_uid, tvb, 0, 0, valid_text(pinfo, entry->uid)));
    if (entry->service)
        generated(proto_tree_add_string(tree, hf_service, tvb, 0, 0, valid_text(pinfo, entry->service)));
}

void log_add_entries(tvbuff_t *tvb, packet_info *pinfo, proto_tree *parent, const struct frame_flows *flows)
{
    int64_t time = time_of(pinfo->abs_ts);
    unsigned shown = 0;

    for (size_t i = 0; log_index && i < flows->id_count; i++) {
        const struct flowid_log_entry *entry;
        char id[FLOWID_ID_TEXT_SIZE];
        if (!flowid_log_index_find(log_index, &flows->ids[i].digest, &entry))
            continue;
        struct flowid_log_nearness of_flow =
            flowid_log_index_nearness(log_index, &flows->ids[i].digest, NULL, time);
        if (!is_near(of_flow))
            continue;
        flowid_id_format(&flows->ids[i].digest, settings.encoding, id);
        proto_item *item = generated(proto_tree_add_string(parent, hf_log, tvb, 0, 0, id));
        proto_tree *tree = proto_item_add_subtree(item, ett_log);

        unsigned shown_before = shown;
        for (; entry && shown < MAX_ENTRIES_SHOWN; entry = entry->next) {
            struct flowid_log_nearness nearness =
                flowid_log_index_nearness(log_index, &flows->ids[i].digest, entry, time);
            if (is_near(nearness)) {
                add_entry(tvb, pinfo, tree, entry, nearness);
                shown++;
            }
        }
        if (shown == shown_before)
            add_time(tvb, tree, of_flow);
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
    register_shutdown_routine(unload);
}
