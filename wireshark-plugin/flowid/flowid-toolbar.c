/* The toolbar's one box: whatever is pasted there becomes a display filter. */
#include "flowid/flowid.h"

#include <flowid/search.h>

#include <epan/plugin_if.h>

static void keep_warning(void *warnings, enum flowid_note_level level, const char *text)
{
    if (level != FLOWID_NOTE_INFO && ((GString *)warnings)->len < 1000)
        g_string_append_printf(warnings, "\n\n%s", text);
}

static bool set(struct flowid_query *query, const char *name, const char *value,
                struct flowid_problem *problem)
{
    struct flowid_problem cause;

    if (!*value || flowid_query_set(query, name, value, &cause))
        return true;
    g_snprintf(problem->text, sizeof problem->text, "the preference for the %s: %s", name, cause.text);
    return false;
}

static bool take_settings(struct flowid_query *query, struct flowid_problem *problem)
{
    if (!settings.seed_is_valid) {
        g_strlcpy(problem->text, "flowid.seed is invalid, so the packets have no IDs", sizeof problem->text);
        return false;
    }
    char seed[8], year[16] = "", window[32] = "", **mappings = log_mappings();

    g_snprintf(seed, sizeof seed, "%u", settings.seed);
    if (settings.log.year)
        g_snprintf(year, sizeof year, "%u", settings.log.year);
    if (settings.log_window)
        g_snprintf(window, sizeof window, "%" G_GINT64_FORMAT "ms",
                   (gint64)MAX(settings.log_window / FLOWID_MILLISECOND, 1));
    bool is_set = set(query, "seed", seed, problem) && set(query, "zone", settings.log.zone, problem) &&
                  set(query, "year", year, problem) && set(query, "window", window, problem);
    for (char **mapping = mappings; is_set && *mapping; mapping++)
        is_set = set(query, "map", *mapping, problem);
    g_strfreev(mappings);
    return is_set && (!*settings.log.names || (is_safe_to_read(settings.log.names, problem) &&
                                               set(query, "names", settings.log.names, problem)));
}

/* The library's messages name the command's options. */
static void tell(const char *text)
{
    static const char *const names[][2] = {
        {"--window", "flowid.log_window"}, {"--zone", "flowid.log_zone"},
        {"--year", "flowid.log_year"},     {"--map", "flowid.log_map"},
        {"--seed", "flowid.seed"},         {"--date-order ", "flowid.log_map date_order="}};
    char *message = g_utf8_make_valid(text, -1);

    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        char **parts = g_strsplit(message, names[i][0], -1);
        g_free(message);
        message = g_strjoinv(names[i][1], parts);
        g_strfreev(parts);
    }
    report_failure("flowid: %s", message);
    g_free(message);
}

static void find(void *item _U_, void *text, void *unused _U_)
{
    GString *warnings = g_string_new("");
    struct flowid_search_options options = {.ports = frames_ports(),
                                            .threads = g_get_num_processors(),
                                            .notes = {warnings, keep_warning},
                                            .patience = 5 * FLOWID_SECOND};
    struct flowid_query *query = flowid_query_new(&options.notes);
    struct flowid_problem problem = {"out of memory"};
    ws_info_t *info = NULL;
    char *filter = NULL, *bare = g_strstrip(g_strdup(text ? text : ""));

    settings_refresh();
    plugin_if_get_ws_info(&info);
    const char *path = info && info->cf_state != FILE_CLOSED ? info->cf_filename : NULL;
    options.paths = &path;
    bool is_read = *bare && query && take_settings(query, &problem) &&
                   flowid_query_add_text(query, bare, 0, &problem) && flowid_query_seal(query, &problem);
    /* Wireshark opens more kinds of capture than we do, so the second try is without it. */
    for (int tries = path ? 2 : 1; is_read && !filter && tries--;) {
        options.path_count = (size_t)tries;
        filter = flowid_search_filter(query, &options, settings.encoding, &problem);
    }
    if (filter || !*bare)
        plugin_if_apply_filter(filter ? filter : "", true);
    if (!filter && *bare)
        g_string_prepend(warnings, problem.text);
    if (warnings->len)
        tell(g_strchug(warnings->str));
    flowid_search_filter_free(filter);
    flowid_query_free(query);
    g_string_free(warnings, true);
    g_free(bare);
}

void toolbar_register(void)
{
    ext_toolbar_add_entry(
        ext_toolbar_register_toolbar("flowid"), EXT_TOOLBAR_STRING, "Find flow", "",
        "Paste an ID, a flow hash, a tuple, an address, an expression or a line of any log, and press Enter",
        false, NULL, false, NULL, find, NULL);
}
