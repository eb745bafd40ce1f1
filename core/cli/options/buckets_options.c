/* The detector's options and the local networks. */
#include "options/buckets_options.h"

#include <flowid/detector.h>

struct detection_settings detection_settings;

static struct flowid_networks networks;

static const char *parse_criteria(const char *text, void *target)
{
    struct flowid_buckets_config *config = target;

    for (const char *letter = text; *letter; letter++)
        if (!flowid_criterion(*letter) || strchr(letter + 1, *letter))
            return "the criteria are P, I, B, L, p, i, b and l, each at most once";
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
    {"criteria", 0, "LETTERS", parse_criteria, &detection_settings.config, "what to count by (default BPI)"},
    {"buckets", 0, "N", parse_count, &detection_settings.config.bucket_count,
     "buckets per hash function (default 13)"},
    {"hashes", 0, "N", parse_count, &detection_settings.config.hash_count, "hash functions (default 5)"},
    {"seed", 0, "N", parse_buckets_seed, &detection_settings.config.seed,
     "the hash functions' seed (default 872945724987)"},
    {"interval", 0, "S", parse_seconds, &detection_settings.interval, "a generation's length (default 60)"},
    {"slot", 0, "S", parse_seconds, &detection_settings.slot, "a timeslot's length (default 5)"},
    {"threshold", 0, "X", parse_decimal, &detection_settings.threshold,
     "a bucket that scores more is anomalous (default 1.8)"},
    {"max-keys", 0, "N", parse_count, &detection_settings.config.max_key_count,
     "keys kept per criterion and generation (default 1000)"},
    {0},
};

const struct cli_option local_options[] = {
    {"local", 0, "NET[,NET]", parse_networks, &networks, "the local networks (default: the private ranges)"},
    {0},
};

void set_detection_defaults(void)
{
    struct flowid_buckets_config config = flowid_buckets_default_config();

    detection_settings = (struct detection_settings){
        config, 60 * FLOWID_SECOND, config.time_granularity * FLOWID_MILLISECOND, FLOWID_DEFAULT_THRESHOLD};
}

void check_detection_settings(void)
{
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
