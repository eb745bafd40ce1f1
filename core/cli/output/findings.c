/* The cells of a finding or a surge. */
#include "output/findings.h"

#include <flowid/detector.h>

struct finding_row row_of_surge(const struct flowid_surge *surge)
{
    return (struct finding_row){*surge, surge->finding.time, flowid_surge_ground(surge),
                                flowid_surge_has_past(surge), flowid_surge_peers(surge)};
}

/* What made the key stand out may be in any generation of the detector's window. */
struct finding_row row_of_finding(const struct flowid_finding *finding, int64_t interval)
{
    return (struct finding_row){{*finding, .end = time_plus(finding->time, interval)},
                                .judged_from =
                                    time_plus(finding->time, (1 - FLOWID_DETECTOR_WINDOW) * interval)};
}

char *row_where(const struct finding_row *row, char text[FLOWID_KEY_EXPRESSION_SIZE])
{
    return flowid_key_expression(row->surge.finding.criterion, row->surge.finding.key, row->judged_from,
                                 row->surge.end, text);
}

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

static void fill_where(const void *subject)
{
    cell_text(row_where(subject, (char[FLOWID_KEY_EXPRESSION_SIZE]){0}));
}

static const struct column columns[] = {
    {"time", CELL_NUMBER, fill_time},
    {"criterion", CELL_TEXT, fill_criterion},
    {"key", CELL_TEXT, fill_key},
    {"score", CELL_NUMBER, fill_score},
    {"packets", CELL_NUMBER, fill_packets},
    {"flows", CELL_NUMBER, fill_flows},
    {"community_id", CELL_TEXT, fill_community_id},
    {"where", CELL_TEXT, fill_where},
    {0},
};

static void fill_end(const void *subject)
{
    cell_time(((const struct flowid_surge *)subject)->end);
}

static void cell_rate(double rate)
{
    char text[64];

    snprintf(text, sizeof text, "%.1f", rate);
    cell_text(text);
}

static void fill_peak_rate(const void *subject)
{
    cell_rate(((const struct flowid_surge *)subject)->peak_rate);
}

static void fill_usual_rate(const void *subject)
{
    cell_rate(((const struct flowid_surge *)subject)->usual_rate);
}

static void fill_ground(const void *subject)
{
    cell_text(flowid_ground_name(((const struct finding_row *)subject)->ground));
}

static void fill_peers(const void *subject)
{
    cell_number(((const struct finding_row *)subject)->peers);
}

static const struct column surge_columns[] = {
    {"start", CELL_NUMBER, fill_time},
    {"end", CELL_NUMBER, fill_end},
    {"peak_rate", CELL_NUMBER, fill_peak_rate},
    {"usual_rate", CELL_NUMBER, fill_usual_rate},
    {"ground", CELL_TEXT, fill_ground},
    {"peers", CELL_NUMBER, fill_peers},
    {0},
};

void choose_finding_columns(bool are_surges)
{
    static const struct column *tables[3] = {columns};

    tables[1] = are_surges ? surge_columns : NULL;
    rows_choose(tables, are_surges ? "start end criterion key score peak_rate usual_rate packets flows "
                                     "community_id ground peers where"
                                   : "time criterion key score packets flows community_id where");
}
