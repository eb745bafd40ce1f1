/* The detector's options and the local networks. */
#include "options/buckets_options.h"

#include <flowid/detector.h>
#include <flowid/surge.h>

#define NOT_GIVEN UINT32_MAX

struct detection_settings detection_settings = {.config = {.bucket_count = NOT_GIVEN,
                                                           .hash_count = NOT_GIVEN,
                                                           .criteria_count = NOT_GIVEN,
                                                           .max_key_count = NOT_GIVEN},
                                                .interval = 60 * FLOWID_SECOND,
                                                .threshold = -1};

static const char *parse_method(const char *text, void *target)
{
    struct detection_settings *settings = target;

    settings->has_method = true;
    settings->finds_surges = strcmp(text, "surge") == 0;
    return settings->finds_surges || strcmp(text, "gamma") == 0 ? NULL : "the methods are gamma and surge";
}

static struct flowid_networks networks;

static const char *parse_criteria(const char *text, void *target)
{
    struct flowid_buckets_config *config = target;

    for (const char *letter = text; *letter; letter++)
        if (!flowid_criterion(*letter) || strchr(letter + 1, *letter))
            return "the criteria are P, I, B, L, p, i, b, l, T and H, each at most once";
    config->criteria_count = (uint32_t)snprintf(config->criteria, sizeof config->criteria, "%s", text);
    return NULL;
}

static const char *parse_buckets_seed(const char *text, void *target)
{
    if (!flowid_number_parse(text, UINT64_MAX, target))
        return "it takes a whole number of 64 bits";
    return flowid_buckets_seed_is_usable(*(uint64_t *)target) ? NULL
                                                              : flowid_error_text(FLOWID_ERROR_BUCKETS_SEED);
}

static const char *parse_networks(const char *text, void *target)
{
    enum flowid_error error = flowid_networks_add(target, text);

    if (error == FLOWID_ERROR_LIMIT)
        return "more networks than the limit of 256";
    return error ? flowid_error_text(error) : NULL;
}

const struct cli_option detection_options[] = {
    {"method", 0, "METHOD", parse_method, &detection_settings, "surge, or upstream's gamma (the default)"},
    {"criteria", 0, "LETTERS", parse_criteria, &detection_settings.config,
     "what to count by (default BPI; surge: ITH)"},
    {"buckets", 0, "N", parse_count, &detection_settings.config.bucket_count,
     "buckets per hash function (default 13; surge: 256)"},
    {"hashes", 0, "N", parse_count, &detection_settings.config.hash_count,
     "hash functions (default 5; surge: 4)"},
    {"seed", 0, "N", parse_buckets_seed, &detection_settings.config.seed,
     "the hash functions' seed (default 872945724987)"},
    {"interval", 0, "S", parse_seconds, &detection_settings.interval, "a generation's length (default 60)"},
    {"slot", 0, "S", parse_seconds, &detection_settings.slot, "a timeslot's length (default 5; surge: 2)"},
    {"threshold", 0, "X", parse_decimal, &detection_settings.threshold,
     "what scores more is anomalous (default 1.8; surge: 5.5)"},
    {"max-keys", 0, "N", parse_count, &detection_settings.config.max_key_count,
     "keys kept per criterion and generation (default 1000)"},
    {0},
};

const struct cli_option local_options[] = {
    {"local", 0, "NET[,NET]", parse_networks, &networks, "the local networks (default: the private ranges)"},
    {0},
};

static void take_if_given(uint32_t *value, uint32_t given)
{
    *value = given == NOT_GIVEN ? *value : given;
}

static void fill_in_defaults(enum flowid_dialect dialect)
{
    struct detection_settings *settings = &detection_settings;
    struct flowid_buckets_config given = settings->config, *config = &settings->config;

    *config = settings->finds_surges ? flowid_surge_default_config() : flowid_buckets_default_config();
    if (settings->finds_surges && dialect == FLOWID_DIALECT_BASIC)
        parse_criteria("I", config);
    if (given.criteria_count != NOT_GIVEN)
        parse_criteria(given.criteria, config);
    take_if_given(&config->bucket_count, given.bucket_count);
    take_if_given(&config->hash_count, given.hash_count);
    take_if_given(&config->max_key_count, given.max_key_count);
    config->seed = given.seed ? given.seed : config->seed;
    settings->slot = settings->slot ? settings->slot : config->time_granularity * FLOWID_MILLISECOND;
    if (settings->threshold < 0)
        settings->threshold =
            settings->finds_surges ? FLOWID_SURGE_DEFAULT_THRESHOLD : FLOWID_DEFAULT_THRESHOLD;
}

void settle_detection_settings(enum flowid_dialect dialect)
{
    fill_in_defaults(dialect);
    int64_t milliseconds = detection_settings.slot / FLOWID_MILLISECOND;

    if (milliseconds > UINT32_MAX)
        die("--slot is past the limit of 49 days");
    detection_settings.config.time_granularity = (uint32_t)milliseconds;
    die_on_config(flowid_buckets_config_check(&detection_settings.config));
}

void die_on_config(enum flowid_error error)
{
    if (error == FLOWID_ERROR_LIMIT)
        die("the sketch is past its limits: at most %d hash functions, and a generation's counts (criteria x "
            "hashes x buckets x timeslots x 4 bytes) within %d MiB",
            FLOWID_BUCKETS_MAX_HASHES, FLOWID_UPLINK_MAX_MESSAGE >> 20);
    die_on(error);
}

const struct flowid_networks *local_networks(void)
{
    if (!networks.count) {
        inform("no --local given, so the private ranges are taken for local: " FLOWID_PRIVATE_NETWORKS);
        die_on(flowid_networks_add(&networks, FLOWID_PRIVATE_NETWORKS));
    }
    return &networks;
}
