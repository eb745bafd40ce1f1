/* The post-dissector's preferences. A bad value turns its identifiers off: none is better than wrong ones. */
#include "packet-flowid.h"

struct flowid_settings settings;

/* The seed is text because Wireshark wraps a numeric preference at 2^32 without a word. */
static const char *seed_text = "0";
static const char *hash_key_text = "";
static compat_bool use_base64 = true;

static bool accept_or_report(enum flowid_error error, const char *name, const char *value, char **reported,
                             const char *consequence)
{
    if (error && g_strcmp0(*reported, value) != 0)
        report_failure("flowid.%s is \"%s\", but %s. %s", name, value, flowid_error_text(error), consequence);
    g_free(*reported);
    *reported = error ? g_strdup(value) : NULL;
    return !error;
}

void settings_apply(void)
{
    static char *reported_seed, *reported_hash_key;
    char *seed = g_strstrip(g_strdup(seed_text));
    char *hash_key = g_strstrip(g_strdup(hash_key_text));

    settings = (struct flowid_settings){.encoding = use_base64 ? FLOWID_BASE64 : FLOWID_HEX};
    settings.seed_is_valid = accept_or_report(*seed ? flowid_seed_parse(seed, &settings.seed) : FLOWID_OK,
                                              "seed", seed, &reported_seed, "No Community IDs are shown.");
    settings.hash_key_is_valid =
        accept_or_report(*hash_key ? flowid_hash_key_parse(hash_key, &settings.hash_key) : FLOWID_OK,
                         "hash_key", hash_key, &reported_hash_key, "No flow hashes are shown.");
    g_free(seed);
    g_free(hash_key);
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
}
