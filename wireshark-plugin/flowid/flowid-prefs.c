/* The post-dissector's preferences. A bad value turns its identifiers off: none is better than wrong ones. */
#include "flowid/flowid.h"

/* The seed is text because Wireshark wraps a numeric preference at 2^32 without a word. */
static const char *seed_text = "0";
static const char *hash_key_text = "";
static const char *log_path = "";
static const char *window_text = "0";
static const char *zone_text = "";
static const char *year_text = "";
static const char *map_text = "";
static const char *names_path = "";
static compat_bool use_base64 = true;

static const char *fault(enum flowid_error error)
{
    return error ? flowid_error_text(error) : NULL;
}

/* Wireshark frees a preference's text when it changes, and may not tell us. */
static const char *kept(const char *text)
{
    return g_intern_string(text ? text : "");
}

static bool apply_window(void)
{
    char *text = g_strstrip(g_strdup(window_text)), *end = text;
    double seconds = *text ? g_ascii_strtod(text, &end) : 0;
    bool is_number = !*end && seconds >= 0 && seconds <= 366 * 86400;

    /* A number may be 0, or finer than the millisecond that an option takes. */
    if (is_number)
        settings.log_window = (int64_t)(seconds * (double)FLOWID_SECOND);
    bool is_valid = is_number || flowid_duration_parse(text, &settings.log_window);
    accept_preference("flowid.log_window", text,
                      is_valid ? NULL : "it takes seconds, or a length such as 5m, up to a year",
                      "No log is used.");
    g_free(text);
    return is_valid;
}

static bool read_year(guint64 *year)
{
    char *text = g_strstrip(g_strdup(year_text));
    bool is_valid = !*text || g_ascii_string_to_unsigned(text, 10, 1970, 2200, year, NULL);

    accept_preference("flowid.log_year", text, is_valid ? NULL : "it takes a year from 1970 to 2200",
                      "No log is used.");
    g_free(text);
    return is_valid;
}

void settings_apply(void)
{
    char *seed = g_strstrip(g_strdup(seed_text));
    char *hash_key = g_strstrip(g_strdup(hash_key_text));

    settings = (struct flowid_settings){.encoding = use_base64 ? FLOWID_BASE64 : FLOWID_HEX};
    settings.seed_is_valid =
        accept_preference("flowid.seed", seed, *seed ? fault(flowid_seed_parse(seed, &settings.seed)) : NULL,
                          "No Community IDs are shown.");
    settings.hash_key_is_valid =
        accept_preference("flowid.hash_key", hash_key,
                          *hash_key ? fault(flowid_hash_key_parse(hash_key, &settings.hash_key)) : NULL,
                          "No flow hashes are shown.");
    g_free(seed);
    g_free(hash_key);

    guint64 year = 0;
    bool has_times = apply_window();
    has_times &= read_year(&year);
    settings.log = (struct log_settings){kept(has_times ? log_path : ""), kept(zone_text), kept(map_text),
                                         kept(names_path), (unsigned)year};
    log_use();
}

void settings_refresh(void)
{
    static char *seed, *hash_key, *log, *window, *zone, *year, *map, *names;
    bool has_changed = (settings.encoding == FLOWID_BASE64) != (bool)use_base64;

    has_changed |= preference_has_changed(seed_text, &seed);
    has_changed |= preference_has_changed(hash_key_text, &hash_key);
    has_changed |= preference_has_changed(log_path, &log);
    has_changed |= preference_has_changed(window_text, &window);
    has_changed |= preference_has_changed(zone_text, &zone);
    has_changed |= preference_has_changed(year_text, &year);
    has_changed |= preference_has_changed(map_text, &map);
    has_changed |= preference_has_changed(names_path, &names);
    if (has_changed)
        settings_apply();
}

void settings_register(void)
{
    module_t *module = prefs_register_protocol(proto_flowid, settings_apply);

    prefs_register_string_preference(module, "seed", "Community ID seed",
                                     "0 to 65535. It must be the seed that your monitors use.", &seed_text);
    prefs_register_bool_preference(module, "base64", "Show Community IDs in base64",
                                   "Otherwise they are in hex.", &use_base64);
    prefs_register_string_preference(module, "hash_key", "Flow hash key",
                                     "32 hex digits. Empty means 16 zero bytes.", &hash_key_text);
    prefs_register_filename_preference(module, "log_file", "Log file",
                                       "Any log that names flows, or a folder of logs. Packets of its flows "
                                       "show its alerts, uids and services.",
                                       &log_path, false);
    prefs_register_string_preference(
        module, "log_window", "Log window (seconds)",
        "A record marks only packets this near to the time that it covers. 0 compares no times.",
        &window_text);
    prefs_register_string_preference(module, "log_zone", "Log time zone",
                                     "For times in the log that name none: UTC, an offset such as +02:00, or "
                                     "a name such as Europe/Prague.",
                                     &zone_text);
    prefs_register_string_preference(module, "log_year", "Log year",
                                     "For times in the log that name none, as in plain syslog.", &year_text);
    prefs_register_string_preference(
        module, "log_map", "Log columns",
        "Which column or name has what, with commas between: src=Initiator, dst=Responder.", &map_text);
    prefs_register_filename_preference(module, "log_names", "Log names",
                                       "A file of your own rows of what names in logs mean.", &names_path,
                                       false);
}
