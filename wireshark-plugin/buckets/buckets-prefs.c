/* The buckets dissector's preferences. */
#include "buckets/buckets.h"

#include <flowid/detector.h>

#include <math.h>

struct buckets_settings buckets_settings;

static const char *config_text = "";
static const char *threshold_text = G_STRINGIFY(FLOWID_DEFAULT_THRESHOLD);

static bool set_count(const char *text, uint32_t *count)
{
    uint64_t number;

    if (!flowid_number_parse(text, UINT32_MAX, &number))
        return false;
    *count = (uint32_t)number;
    return true;
}

static bool set_part(const char *name, const char *value, struct configuration *config)
{
    struct flowid_buckets_config *values = &config->values;

    if (strcmp(name, "buckets") == 0)
        return set_count(value, &values->bucket_count);
    if (strcmp(name, "hashes") == 0)
        return set_count(value, &values->hash_count);
    if (strcmp(name, "seed") == 0)
        return (config->has_seed = flowid_number_parse(value, UINT64_MAX, &values->seed));
    if (strcmp(name, "criteria") == 0) {
        values->criteria_count = (uint32_t)g_strlcpy(values->criteria, value, sizeof values->criteria);
        return true;
    }
    if (strcmp(name, "dialect") != 0)
        return false;
    values->dialect = strcmp(value, "basic") == 0 ? FLOWID_DIALECT_BASIC : FLOWID_DIALECT_TIMESLOT;
    return values->dialect == FLOWID_DIALECT_BASIC || strcmp(value, "timeslot") == 0;
}

/* Returns NULL, or what is wrong. */
static const char *parse_config(const char *text, struct configuration *config)
{
    char **parts = g_strsplit_set(text, ", ", -1);
    bool is_valid = true;

    *config = (struct configuration){.values = flowid_buckets_default_config()};
    for (char **part = parts; *part && is_valid; part++) {
        char *equals = strchr(*part, '=');
        if (equals)
            *equals = '\0';
        if (strcmp(*part, "default") == 0)
            config->has_seed = true;
        else if (**part)
            is_valid = equals && set_part(*part, equals + 1, config);
    }
    g_strfreev(parts);
    if (!is_valid)
        return "it takes \"default\" and any of seed=N, buckets=N, hashes=N, criteria=LETTERS and "
               "dialect=basic|timeslot";
    enum flowid_error error = flowid_buckets_config_check(&config->values);
    return error ? flowid_error_text(error) : NULL;
}

void buckets_settings_apply(void)
{
    char *end;

    buckets_settings.has_config =
        accept_preference("buckets.config", config_text, parse_config(config_text, &buckets_settings.config),
                          "It is not used.") &&
        *config_text;
    double threshold = g_ascii_strtod(threshold_text, &end);
    bool is_number = end != threshold_text && !*end && threshold >= 0 && threshold < HUGE_VAL;
    buckets_settings.threshold =
        accept_preference("buckets.threshold", threshold_text,
                          is_number ? NULL : "a threshold is a number such as 1.8", "The default is used.")
            ? threshold
            : FLOWID_DEFAULT_THRESHOLD;
}

void buckets_settings_refresh(void)
{
    static char *config, *threshold;
    bool has_changed = preference_has_changed(config_text, &config);

    has_changed |= preference_has_changed(threshold_text, &threshold);
    if (has_changed)
        buckets_settings_apply();
}

void buckets_settings_register(void)
{
    module_t *module = prefs_register_protocol(proto_buckets, buckets_settings_apply);

    prefs_register_string_preference(
        module, "config", "Configuration, where the capture lacks it",
        "\"default\" for upstream's, or for example: seed=872945724987,buckets=13,hashes=5,criteria=BPI,"
        "dialect=timeslot",
        &config_text);
    prefs_register_string_preference(module, "threshold", "Score threshold",
                                     "Buckets that score above this are marked.", &threshold_text);
}
