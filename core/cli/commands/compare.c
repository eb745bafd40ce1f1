/* flowid compare: a row per connection of two captures. */
#include "options/selectors.h"
#include "output/rows.h"

#include "compare/compare.h"

static struct compare_options settings = {.search = &search_options};

static const struct cli_option options[] = {
    {"write", 'w', "OUT", parse_text, &settings.output,
     "also write both captures as one pcapng, on A's clock"},
    {"force", 0, NULL, parse_flag, &settings.may_overwrite, "overwrite OUT if it exists"},
    {0},
};

static const struct usage usage = {
    "compare",
    "Usage: flowid compare [OPTION]... [SELECTOR]... A B\n"
    "Pair the connections of two captures from two points on a path, also across a NAT or a proxy, and "
    "count\n"
    "the packets that only one point saw. Print a row per TCP or UDP connection and ICMP echo. A SELECTOR\n"
    "(--id, --hash, --line, --from or --where) picks a connection by any of its packets, at either point.\n",
    "A and B are each a capture, a folder of them, or - for standard input. Their clocks need not agree.\n"
    "In OUT, each compared packet that the other point lacks has a comment. -w - prints no rows.\n"
    "\n" EXPRESSION_HELP "\n" LOG_HELP "\n" TIME_HELP "\n"
    "Fields: time, proto, status (paired, a-only, b-only, ambiguous or outside), paired_by (tuple, "
    "sequence,\n"
    "timestamps, payload, ip-id, lengths or time), only_in_a, only_in_b, lost_a_to_b, lost_b_to_a, delay (in "
    "seconds),\n"
    "and after a_ or b_: client, server, src, sport, dst, dport, packets, community_id, hash, hash_bidir.\n"
    "\n"
    "Examples:\n"
    "  flowid compare inside.pcap outside.pcap\n"
    "  flowid compare --from eve.json --alerts -e a_client -e b_community_id inside/ outside/\n"
    "  flowid compare -w both.pcapng inside.pcap outside.pcap\n",
    {options, row_options, SELECTOR_OPTIONS, decoding_options, id_options},
};

static void add_address(const struct flowid_tuple *tuple, const uint8_t *address, const uint16_t *port)
{
    char text[FLOWID_ENDPOINT_TEXT_SIZE];

    cell_text(port && flowid_proto_has_ports(tuple->proto)
                  ? flowid_endpoint_format(address, tuple->address_size, *port, text)
                  : flowid_address_format(address, tuple->address_size, text));
}

static void add_id(const struct flowid_tuple *tuple)
{
    struct flowid_digest id = flowid_community_id(tuple, id_settings.seed);
    char text[FLOWID_ID_TEXT_SIZE];

    cell_text(flowid_id_format(&id, id_settings.encoding, text));
}

static void add_hash(const struct flowid_tuple *tuple, bool is_bidirectional)
{
    if (!flowid_proto_has_ports(tuple->proto))
        return;
    struct flowid_hash hash = flowid_flow_hash(tuple, &id_settings.hash_key);
    cell_signed(is_bidirectional ? hash.bidirectional : hash.directional);
}

static void add_proto(const struct compare_row *row)
{
    uint8_t proto = row->tuples[row->tuples[POINT_A] ? POINT_A : POINT_B]->proto;

    if (row_settings.format == FORMAT_TABLE)
        cell_text(flowid_proto_name(proto));
    else
        cell_number(proto);
}

static void add_seconds(int64_t time)
{
    char text[32];

    snprintf(text, sizeof text, "%.6f", (double)time / FLOWID_SECOND);
    cell_text(text);
}

static const char *const statuses[] = {"paired", "a-only", "b-only", "ambiguous", "outside"};
static const char *const evidences[] = {"tuple", "sequence", "timestamps", "payload",
                                        "ip-id", "lengths",  "time"};

/* X(name, type, when the cell has a value, what adds it) */
#define POINT_COLUMNS(X, at, side)                                                                           \
    X(at##_client, CELL_TEXT, row->tuples[side],                                                             \
      add_address(row->tuples[side], row->tuples[side]->src, &row->tuples[side]->sport))                     \
    X(at##_server, CELL_TEXT, row->tuples[side],                                                             \
      add_address(row->tuples[side], row->tuples[side]->dst, &row->tuples[side]->dport))                     \
    X(at##_src, CELL_TEXT, row->tuples[side], add_address(row->tuples[side], row->tuples[side]->src, NULL))  \
    X(at##_sport, CELL_NUMBER, row->tuples[side], cell_number(row->tuples[side]->sport))                     \
    X(at##_dst, CELL_TEXT, row->tuples[side], add_address(row->tuples[side], row->tuples[side]->dst, NULL))  \
    X(at##_dport, CELL_NUMBER, row->tuples[side], cell_number(row->tuples[side]->dport))                     \
    X(at##_packets, CELL_NUMBER, true, cell_number(row->packets[side]))                                      \
    X(at##_community_id, CELL_TEXT, row->tuples[side], add_id(row->tuples[side]))                            \
    X(at##_hash, CELL_WIDE_NUMBER, row->tuples[side], add_hash(row->tuples[side], false))                    \
    X(at##_hash_bidir, CELL_WIDE_NUMBER, row->tuples[side], add_hash(row->tuples[side], true))               \
    X(only_in_##at, CELL_NUMBER, row->has_counts, cell_number(row->only_in[side]))

#define COLUMNS(X)                                                                                           \
    X(time, CELL_NUMBER, true, cell_time(row->time))                                                         \
    X(proto, CELL_NUMBER, true, add_proto(row))                                                              \
    X(status, CELL_TEXT, true, cell_text(statuses[row->status]))                                             \
    X(paired_by, CELL_TEXT, row->status == COMPARE_PAIRED, cell_text(evidences[row->evidence]))              \
    X(delay, CELL_NUMBER, row->has_delay, add_seconds(row->delay))                                           \
    X(lost_a_to_b, CELL_NUMBER, row->status == COMPARE_PAIRED && row->has_counts,                            \
      cell_number(row->lost[POINT_A]))                                                                       \
    X(lost_b_to_a, CELL_NUMBER, row->status == COMPARE_PAIRED && row->has_counts,                            \
      cell_number(row->lost[POINT_B]))                                                                       \
    POINT_COLUMNS(X, a, POINT_A)                                                                             \
    POINT_COLUMNS(X, b, POINT_B)

#define DEFINE_FILL(name, type, condition, statement)                                                        \
    static void fill_##name(const void *subject)                                                             \
    {                                                                                                        \
        const struct compare_row *row = subject;                                                             \
        if (condition)                                                                                       \
            (statement);                                                                                     \
    }
#define LIST_COLUMN(name, type, condition, statement) {#name, type, fill_##name},

COLUMNS(DEFINE_FILL)

static const struct column columns[] = {COLUMNS(LIST_COLUMN){0}};

#define VERDICTS_AND_IDS                                                                                     \
    "status paired_by only_in_a only_in_b delay a_community_id b_community_id a_hash b_hash"

static char letter_of(size_t side)
{
    return side == POINT_A ? 'A' : 'B';
}

/* A capture does not record when it ran, so a firewall that drops everything looks like one that was off. */
static void warn_of_uncovered(uint64_t count, size_t side, const char *when, const char *edge,
                              const char *guess)
{
    if (count)
        warn("%" PRIu64
             " packet%s at %c came %s %c's %s, and %s not counted as lost: %c %s, or nothing came through",
             count, plural(count), letter_of(side), when, letter_of(!side), edge, count == 1 ? "is" : "are",
             letter_of(!side), guess);
}

static void summarise_losses(const struct compare_summary *summary)
{
    for (size_t side = 0; side < 2; side++)
        if (summary->sent[side])
            inform("from %c to %c, %" PRIu64 " of %" PRIu64
                   " packet%s of paired connections %s lost (%.2f%%)",
                   letter_of(side), letter_of(!side), summary->lost[side], summary->sent[side],
                   plural(summary->sent[side]), summary->lost[side] == 1 ? "was" : "were",
                   100.0 * (double)summary->lost[side] / (double)summary->sent[side]);
    for (size_t side = 0; side < 2; side++)
        if (summary->appeared[side])
            inform("%" PRIu64
                   " packet%s reached %c without passing %c: made on the way, or missed by that capture",
                   summary->appeared[side], plural(summary->appeared[side]), letter_of(side),
                   letter_of(!side));
    for (size_t side = 0; side < 2; side++) {
        warn_of_uncovered(summary->early[side], side, "before", "first", "had not started");
        warn_of_uncovered(summary->late[side], side, "after", "last", "had stopped");
    }
    if (summary->proxied)
        inform("%" PRIu64 " pair%s crossed a proxy, where packets have no counterparts to count",
               summary->proxied, plural(summary->proxied));
}

static void summarise_clocks(const struct compare_summary *summary)
{
    char drift[64] = "", delay[64] = ", or that is the delay";

    if (summary->drift)
        snprintf(drift, sizeof drift, ", drifting by %.3f s", (double)summary->drift / FLOWID_SECOND);
    if (summary->has_delay)
        snprintf(delay, sizeof delay, "; the median delay is %.6f s", (double)summary->delay / FLOWID_SECOND);
    inform("B's clock is %.6f s %s A's%s%s", (double)llabs(summary->offset) / FLOWID_SECOND,
           summary->offset < 0 ? "behind" : "ahead of", drift,
           summary->is_two_way && !summary->has_delay ? "" : delay);
}

static void summarise_comparison(const struct results *results)
{
    const struct compare_summary *summary = &results->summary;
    const struct point *points = results->pairing.points;
    const uint64_t *rows = summary->rows;

    inform("%" PRIu64 " packet%s read at A and %" PRIu64 " at B", points[POINT_A].spool.count,
           plural(points[POINT_A].spool.count), points[POINT_B].spool.count);
    for (size_t side = 0; side < 2; side++)
        if (points[side].multiple > 1)
            inform("%c shows packets %u times, as a mirror port can; each counts once", letter_of(side),
                   points[side].multiple);
    inform("%" PRIu64 " connection%s paired, %" PRIu64 " only at A, %" PRIu64 " only at B",
           rows[COMPARE_PAIRED], plural(rows[COMPARE_PAIRED]), rows[COMPARE_A_ONLY], rows[COMPARE_B_ONLY]);
    if (rows[COMPARE_OUTSIDE])
        inform("%" PRIu64 " more lay outside the time that the other capture covers", rows[COMPARE_OUTSIDE]);
    if (rows[COMPARE_AMBIGUOUS])
        warn("%" PRIu64 " ambiguous connection%s left unpaired: the other point has some that look alike",
             rows[COMPARE_AMBIGUOUS], rows[COMPARE_AMBIGUOUS] == 1 ? " is" : "s are");
    if (summary->has_offset)
        summarise_clocks(summary);
    else
        warn("the captures share no connection that can be told for sure, so there are no pairs");
    summarise_losses(summary);
    if (settings.selectors && !results_row_count(results))
        warn("nothing matched at either point. IDs were made with seed %u", id_settings.seed);
}

int run_compare(int argc, char **argv)
{
    struct strings paths = parse_options(&usage, argc, argv);
    bool prints_rows = !settings.output || !is_standard_stream(settings.output);
    struct flowid_problem problem;
    struct results results = {0};

    if (paths.count != 2)
        die_of_usage(&usage, "name two captures or folders, one from each point");
    if (search_options.dedupes)
        die_of_usage(&usage, "leave --dedupe out: compare finds a mirror port's copies by itself");
    if (!prints_rows && os_is_terminal(OS_STDOUT))
        die("a capture is not for a terminal: pipe it on, or give -w a file");
    if (settings.output)
        refuse_log_as_output(settings.output);
    rows_choose((const struct column *const[]){columns, NULL},
                row_settings.format == FORMAT_TABLE
                    ? "time proto a_client a_server b_client b_server " VERDICTS_AND_IDS
                    : "time proto a_src a_sport a_dst a_dport b_src b_sport b_dst b_dport " VERDICTS_AND_IDS);
    add_selectors(&usage, paths);
    settle_inputs(&usage, paths);
    seal_query();
    settings.selectors = has_selectors() ? the_query() : NULL;

    enum compare_outcome outcome = compare_captures(&settings, &results, &problem);
    show_passing_line(NULL);
    if (outcome == COMPARE_FAILED)
        warn("%s", problem.text);
    if (outcome <= COMPARE_INCOMPLETE && prints_rows) {
        rows_start(false);
        for (size_t i = 0; i < results_row_count(&results); i++) {
            struct compare_row row = results_row(&results, i);
            rows_add(&row);
        }
        rows_flush();
    }
    if (outcome <= COMPARE_INCOMPLETE)
        summarise_comparison(&results);
    results_release(&results);
    return outcome == COMPARE_DONE || outcome == COMPARE_READER_LEFT ? STATUS_DONE : STATUS_ERROR;
}
