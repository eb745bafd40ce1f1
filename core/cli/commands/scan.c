/* flowid buckets scan: runs a detector over a capture. */
#include "options/buckets_options.h"
#include "output/rows.h"
#include "pipeline/pipeline.h"

#include <flowid/scan.h>

static bool shows_counts;
static uint64_t finding_count;

static const struct cli_option options[] = {
    {"counts", 0, NULL, parse_flag, &shows_counts, "print the counts instead, as JSON Lines"},
    {"id-seed", 0, "N", parse_id_seed, &id_settings.seed, "the Community ID seed (default 0)"},
    {"no-base64", 0, NULL, parse_no_base64, &id_settings.encoding, "write Community IDs in hex"},
    {0},
};

static const struct usage usage = {
    "buckets scan",
    "Usage: flowid buckets scan [OPTION]... INPUT...\n"
    "Run the buckets anomaly detector over a capture, by its own timestamps. Each row is a key that stood "
    "out\n"
    "in one generation, with the Community IDs of its five busiest flows. A packet counts when exactly one\n"
    "of its addresses is local.\n",
    INPUT_HELP
    "\n" CRITERIA_HELP "\n"
    "Fields: time (when the generation began), criterion, key, score, packets, flows, community_id.\n"
    "\n"
    "Examples:\n"
    "  flowid buckets scan --local 192.168.1.0/24 day.pcap\n"
    "  flowid buckets scan day.pcap | flowid extract --from - -w suspects.pcap day.pcap\n",
    {local_options, detection_options, options, row_options, input_options, decoding_options},
};

static void fill_time(const void *subject)
{
    cell_time(((const struct flowid_finding *)subject)->time);
}

static void fill_criterion(const void *subject)
{
    cell_text((const char[]){((const struct flowid_finding *)subject)->criterion->letter, '\0'});
}

static void fill_key(const void *subject)
{
    const struct flowid_finding *finding = subject;
    char text[FLOWID_KEY_TEXT_SIZE];

    cell_text(flowid_key_format(finding->criterion, finding->key, text));
}

static void fill_score(const void *subject)
{
    char text[32];

    snprintf(text, sizeof text, "%.3f", ((const struct flowid_finding *)subject)->score);
    cell_text(text);
}

static void fill_packets(const void *subject)
{
    cell_number(((const struct flowid_finding *)subject)->packets);
}

static void fill_flows(const void *subject)
{
    cell_number(((const struct flowid_finding *)subject)->flow_count);
}

static void fill_community_id(const void *subject)
{
    const struct flowid_finding *finding = subject;
    char text[FLOWID_ID_TEXT_SIZE];

    for (size_t i = 0; i < finding->busiest_count; i++) {
        struct flowid_digest id = flowid_community_id(&finding->busiest[i], id_settings.seed);
        cell_text(flowid_id_format(&id, id_settings.encoding, text));
    }
}

static const struct column columns[] = {
    {"time", CELL_NUMBER, fill_time},
    {"criterion", CELL_TEXT, fill_criterion},
    {"key", CELL_TEXT, fill_key},
    {"score", CELL_NUMBER, fill_score},
    {"packets", CELL_NUMBER, fill_packets},
    {"flows", CELL_NUMBER, fill_flows},
    {"community_id", CELL_TEXT, fill_community_id},
    {0},
};

static void print_finding(void *context, const struct flowid_finding *finding)
{
    (void)context;
    finding_count++;
    rows_add(finding);
}

static void print_counts(void *context, uint64_t generation, int64_t time,
                         const struct flowid_buckets_config *config,
                         const struct flowid_buckets_message *counts)
{
    (void)context;
    for (uint32_t i = 0; i < config->criteria_count; i++) {
        struct flowid_buckets_table table = flowid_buckets_table(counts, config, i);
        out_format("{\"generation\":%" PRIu64 ",\"timestamp\":%" PRId64
                   ",\"criterion\":\"%c\",\"overflow\":%u,"
                   "\"timeslots\":%u,\"counts\":[",
                   generation, time / FLOWID_SECOND, config->criteria[i], flowid_word(table.overflow, 0),
                   counts->timeslots);
        for (size_t at = 0; at < table.counts.count; at++)
            out_format(at ? ",%u" : "%u", flowid_word(table.counts, at));
        out_text("]}\n");
    }
}

static void scan_packets(void *scan, struct slice slice)
{
    for (size_t i = 0; i < slice.count; i++)
        die_on(flowid_scan_add(scan, &slice.records[i].frame, &slice.packets[i]));
}

static void flush(void *context)
{
    (void)context;
    if (shows_counts || finding_count)
        rows_flush();
}

static void remark_on(const struct flowid_scan_totals *totals)
{
    if (!totals->counted)
        warn("no packet has exactly one local end, so nothing was counted; --local names the local networks");
    if (totals->out_of_order)
        inform("%" PRIu64 " packet%s came after their generation had ended, and count in the next; "
               "reordercap sorts a capture",
               totals->out_of_order, plural(totals->out_of_order));
    if (totals->crowded)
        warn("%" PRIu64
             " generation%s had more flows than the limit of %d, so some keys and flows may be missing",
             totals->crowded, plural(totals->crowded), FLOWID_SCAN_MAX_FLOWS);
}

int run_scan(int argc, char **argv)
{
    struct flowid_scan_totals totals;
    struct flowid_scan *scan;
    char result[128];

    set_detection_defaults();
    struct strings paths = parse_options(&usage, argc, argv);
    check_detection_settings();
    rows_choose((const struct column *const[]){columns, NULL},
                "time criterion key score packets flows community_id");
    struct flowid_input *input = open_input(&usage, paths, false);
    struct flowid_scan_options scan_options = {.config = detection_settings.config,
                                               .local = local_networks(),
                                               .interval = detection_settings.interval,
                                               .threshold = detection_settings.threshold,
                                               .on_counts = shows_counts ? print_counts : NULL,
                                               .on_finding = shows_counts ? NULL : print_finding};
    die_on_config(flowid_scan_new(&scan_options, &scan));

    if (!shows_counts)
        rows_start(false);
    run_pipeline(input, &(struct consumer){.context = scan,
                                           .consume = scan_packets,
                                           .flush = flush,
                                           .prints_as_it_goes = shows_counts});
    die_on(flowid_scan_finish(scan, &totals));
    flowid_scan_free(scan);
    rows_flush();

    int length = snprintf(result, sizeof result, "%" PRIu64 " counted in %" PRIu64 " generation%s",
                          totals.counted, totals.generations, plural(totals.generations));
    if (!shows_counts)
        snprintf(result + length, sizeof result - (size_t)length, ", %" PRIu64 " finding%s", finding_count,
                 plural(finding_count));
    enum status status = finish_input(input, result);
    remark_on(&totals);
    return (int)status;
}
