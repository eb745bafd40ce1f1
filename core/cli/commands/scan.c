/* flowid buckets scan: runs a detector over a capture. */
#include "options/buckets_options.h"
#include "options/search_options.h"
#include "output/findings.h"
#include "report/report.h"

static bool shows_counts, may_overwrite;
static const char *report_path;
static uint64_t finding_count;
static struct strings port_rules;

static const struct cli_option options[] = {
    {"counts", 0, NULL, parse_flag, &shows_counts, "print the counts instead, as JSON Lines"},
    {"report", 0, "FILE", parse_text, &report_path, "write a page of HTML with charts too"},
    {"force", 0, NULL, parse_flag, &may_overwrite, "overwrite FILE even if it is no earlier report"},
    {"id-seed", 0, "N", parse_id_seed, &id_settings.seed, "the Community ID seed (default 0)"},
    {"no-base64", 0, NULL, parse_no_base64, &id_settings.encoding, "write Community IDs in hex"},
    {0},
};

/* The search keeps no text of a -d rule, and the report's commands need it. */
static const char *parse_and_keep_rule(const char *text, void *target)
{
    parse_repeated(text, &port_rules);
    return decoding_options[0].parse(text, target);
}

/* The first of the decoding options, with that parser. */
static struct cli_option rule_option[2];

static const struct usage usage = {
    "buckets scan",
    "Usage: flowid buckets scan [OPTION]... INPUT...\n"
    "Run the buckets anomaly detector over a capture, by its own timestamps. Use --method surge, where a row "
    "is\n"
    "one event; with gamma it is a key that stood out in one generation. A packet counts when exactly one "
    "of\n"
    "its addresses is local. What could not be judged is said on standard error.\n",
    INPUT_HELP
    "\n" CRITERIA_HELP "\n"
    "Fields: time (when the generation began), criterion, key, score, packets, flows, community_id (of the "
    "five\n"
    "busiest flows), where (an expression for all its packets). With surge, also start, end, peak_rate and\n"
    "usual_rate (packets a second), ground (rate, burst, others, connections or peers) and peers.\n"
    "\n"
    "Examples:\n"
    "  flowid buckets scan --method surge --local 192.168.1.0/24 --report day.html day.pcap\n"
    "  flowid buckets scan --method surge day.pcap | flowid extract --from - -w suspects.pcap day.pcap\n",
    {local_options, detection_options, options, row_options, input_options, rule_option,
     decoding_options + 1},
};

static void print_row(struct finding_row row)
{
    finding_count++;
    rows_add(&row);
    if (report_path && detection_settings.finds_surges)
        report_surge(&row);
    else if (report_path)
        report_finding(&row, detection_settings.interval);
}

static void print_finding(void *context, const struct flowid_finding *finding)
{
    (void)context;
    print_row(row_of_finding(finding, detection_settings.interval));
}

static void print_surge(void *context, const struct flowid_surge *surge)
{
    (void)context;
    print_row(row_of_surge(surge));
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

static void scan_packets(struct flowid_scan *scan, struct flowid_matches matches)
{
    for (size_t i = 0; i < matches.count; i++)
        die_on(flowid_scan_add(scan, &matches.list[i]->record.frame, matches.list[i]->packet));
    for (size_t i = 0; report_path && i < matches.count; i++)
        if (matches.list[i]->record.frame.link != FLOWID_LINK_NONE)
            report_packet(matches.list[i]->record.frame.time);
}

static void note_of_search(void *context, enum flowid_note_level level, const char *text)
{
    print_note(context, level, text);
    report_input_note(text);
}

static void write_report(const struct flowid_scan *scan, struct strings paths, enum flowid_search_step step)
{
    if (step != FLOWID_SEARCH_END)
        report_caveat(NULL, FLOWID_NOTE_ERROR,
                      "not judged: part of the input, which could not be read to its end");
    flowid_scan_caveats(scan, &(struct flowid_notes){NULL, report_caveat});
    report_write(paths, (struct reading){port_rules, search_options.filter}, detection_settings.finds_surges);
}

int run_scan(int argc, char **argv)
{
    struct flowid_scan_totals totals;
    struct flowid_scan *scan;
    struct flowid_matches matches;
    enum flowid_search_step step;
    char result[128];

    rule_option[0] = decoding_options[0];
    rule_option[0].parse = parse_and_keep_rule;
    struct strings paths = parse_options(&usage, argc, argv);
    settle_detection_settings(FLOWID_DIALECT_TIMESLOT);
    choose_finding_columns(detection_settings.finds_surges);
    if (report_path && shows_counts)
        die_of_usage(&usage, "--counts finds nothing, so there is nothing to --report");
    search_options.omits_bytes = true;
    search_options.on_progress = rows_show_progress;
    if (report_path)
        search_options.notes.on_note = note_of_search;
    struct flowid_search *search = open_search(&usage, paths);
    if (report_path && flowid_input_includes(flowid_search_input(search), report_path))
        die("%s is also an input, and an input is never overwritten", report_path);
    if (report_path)
        report_open(report_path, may_overwrite);
    struct flowid_scan_options scan_options = {.config = detection_settings.config,
                                               .local = local_networks(),
                                               .interval = detection_settings.interval,
                                               .threshold = detection_settings.threshold,
                                               .on_counts = shows_counts ? print_counts : NULL,
                                               .on_finding = shows_counts ? NULL : print_finding};
    static const struct flowid_surge_handlers handlers = {.on_end = print_surge};
    die_on_config(detection_settings.finds_surges && !shows_counts
                      ? flowid_surge_scan_new(&scan_options, &handlers, &scan)
                      : flowid_scan_new(&scan_options, &scan));

    if (!shows_counts)
        rows_start(false);
    while ((step = flowid_search_next_many(search, &matches)) == FLOWID_SEARCH_MATCH)
        scan_packets(scan, matches);
    die_on(flowid_scan_finish(scan, &totals));
    if (report_path)
        write_report(scan, paths, step);
    rows_flush();

    int length = snprintf(result, sizeof result, "%" PRIu64 " counted in %" PRIu64 " generation%s",
                          totals.counted, totals.generations, plural(totals.generations));
    if (!shows_counts)
        snprintf(result + length, sizeof result - (size_t)length, ", %" PRIu64 " finding%s", finding_count,
                 plural(finding_count));
    summarise(search, result);
    flowid_scan_caveats(scan, &(struct flowid_notes){NULL, print_note});
    flowid_scan_free(scan);
    if (!detection_settings.has_method && !shows_counts)
        inform("the default method, gamma, misses most real attacks: use --method surge");
    return (int)close_search(search, step);
}
