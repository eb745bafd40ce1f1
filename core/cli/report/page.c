/* The report's text. It has no script, and its policy lets it load nothing. */
#include "report/page.h"
#include "report/chart.h"

static const char head[] = PAGE_START
    "<html lang=en><meta charset=utf-8><meta name=viewport content=\"width=device-width\">\n"
    "<meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
    "<title>flowid report</title><style>\n"
    ":root{color-scheme:light dark;--dim:#777;--line:#8884}\n"
    "body{font:15px/1.45 system-ui,sans-serif;max-width:1000px;margin:2em auto;padding:0 "
    "1em;overflow-wrap:anywhere}\n"
    "h1{margin:0}h3{margin:0}p{margin:.3em 0}small,th{color:var(--dim);font-weight:400}\n"
    "svg{width:100%;display:block}text{font-size:12px;fill:var(--dim)}.grid{stroke:var(--line)}\n"
    ".rate{fill:#2b7bba55;stroke:#2b7bba;pointer-events:none}.usual{stroke:#1a9850;stroke-width:2;stroke-"
    "dasharray:5 4}\n"
    "rect{fill:#f4a13044}a:hover rect{fill:#f4a130}\n"
    "table{border-collapse:collapse;width:100%}td,th{text-align:right;padding:.15em "
    ".5em;white-space:nowrap}\n"
    "td:nth-child(-n+3),th:nth-child(-n+3){text-align:left}td:nth-child(2){white-space:normal}tr{border-"
    "bottom:1px solid var(--line)}\n"
    "section{border-top:1px solid var(--line);margin-top:1.2em;padding-top:1em;display:grid;gap:0 1.5em;"
    "grid-template-columns:repeat(auto-fit,minmax(min(400px,100%),1fr))}\n"
    "section>h3,section>footer{grid-column:1/-1}ul{margin:.3em 0;padding:0;list-style:none}\n"
    ".caveats{border-left:3px solid #f4a130;padding-left:.7em}.caveats "
    "li::first-letter{text-transform:uppercase}\n"
    "code,pre{font:12px/1.5 ui-monospace,monospace}\n"
    "pre{background:#8882;padding:.4em .6em;margin:0 0 .4em;white-space:pre-wrap;user-select:all}\n"
    "</style>\n";

static void put_key(struct buffer *page, const struct flowid_finding *finding)
{
    char key[FLOWID_KEY_DESCRIPTION_SIZE];
    put_text(page, flowid_key_describe(finding->criterion, finding->key, key));
}

static double seconds_of(const struct flowid_surge *event)
{
    return ((double)event->end - (double)event->finding.time) / 1e9;
}

static void put_filter(struct buffer *page, const struct finding_row *row)
{
    const struct flowid_finding *finding = &row->surge.finding;
    char filter[FLOWID_KEY_EXPRESSION_SIZE];

    put(page, "<small>Wireshark filter</small><pre class=filter>");
    put_text(page, flowid_key_display_filter(finding->criterion, finding->key, row->judged_from,
                                             row->surge.end, filter));
    put(page, "</pre>\n");
}

/* Quoted for a POSIX shell. */
static void put_argument(struct buffer *page, const char *word)
{
    put(page, " &#39;");
    for (; *word; word++)
        put_text(page, *word == '\'' ? "'\\''" : (const char[]){*word, '\0'});
    put(page, "&#39;");
}

static char *id_of(const struct flowid_tuple *tuple, char text[FLOWID_ID_TEXT_SIZE])
{
    struct flowid_digest id = flowid_community_id(tuple, id_settings.seed);
    return flowid_id_format(&id, id_settings.encoding, text);
}

static void put_command(struct buffer *page, const struct finding_row *row, size_t number,
                        struct strings inputs, struct reading reading)
{
    put(page, "<small>Save its packets</small><pre class=command>flowid extract --where");
    put_argument(page, row_where(row, (char[FLOWID_KEY_EXPRESSION_SIZE]){0}));
    for (size_t i = 0; i < reading.port_rules.count; i++) {
        put(page, " -d");
        put_argument(page, reading.port_rules.list[i]);
    }
    if (reading.filter) {
        put(page, " -f");
        put_argument(page, reading.filter);
    }
    put(page, " -w event-%zu.pcap --", number);
    for (size_t i = 0; i < inputs.count; i++)
        put_argument(page, inputs.list[i]);
    put(page, "%s</pre>\n", inputs.count ? "" : " CAPTURE");
}

/* A port alone would be a bare number. */
static void put_heading(struct buffer *page, const struct flowid_finding *finding)
{
    if (finding->criterion->has_address) {
        put_text(page, flowid_key_format(finding->criterion, finding->key, (char[FLOWID_KEY_TEXT_SIZE]){0}));
        put(page, " <small>%s</small>", finding->criterion->name);
    } else {
        put_key(page, finding);
    }
    put(page, "</h3>\n");
}

static void put_event(struct buffer *page, const struct page_content *content, size_t index)
{
    enum {
        MOST_INPUTS = 20
    };
    const struct finding_row *row = &content->events[index];
    const struct flowid_surge *event = &row->surge;
    const struct flowid_finding *finding = &event->finding;
    struct chart chart = {{event->curve, event->curve_size, event->curve_start, event->curve_step}, 480, 130};
    char time[TIME_TEXT_SIZE], tuple[FLOWID_TUPLE_TEXT_SIZE], id[FLOWID_ID_TEXT_SIZE];

    put(page, "<section id=e%zu><h3>%zu. ", index + 1, index + 1);
    put_heading(page, finding);
    chart_begin(page, &chart, "Its packets a second");
    chart_mark(page, &chart, event, 0);
    chart_end(page, &chart, row->has_past ? event->usual_rate : -1);
    put(page, "<div><p>From %s, for %.0f s: up to <b>%.1f</b> packets a second",
        clock_text(finding->time, time), seconds_of(event), event->peak_rate);
    if (row->has_past)
        put(page, ", where <b>%.1f</b> is usual", event->usual_rate);
    put(page, ". %" PRIu64 " packets in %" PRIu64 " flow%s", finding->packets, finding->flow_count,
        plural(finding->flow_count));
    if (content->are_surges)
        put(page, ", with %" PRIu64 " peer%s. Named because %s", row->peers, plural(row->peers),
            flowid_ground_text(row->ground));
    put(page, ".</p><ul>\n");
    for (size_t i = 0; i < finding->busiest_count; i++) {
        put(page, "<li><code title=\"%s\">", id_of(&finding->busiest[i], id));
        put_text(page, flowid_tuple_format(&finding->busiest[i], tuple));
        put(page, "</code>\n");
    }
    put(page, "</ul></div><footer>");
    put_filter(page, row);
    put_command(page, row, index + 1,
                content->inputs.count <= MOST_INPUTS ? content->inputs : (struct strings){0},
                content->reading);
    put(page, "</footer></section>\n");
}

static void put_list(struct buffer *page, const struct page_content *content)
{
    char time[TIME_TEXT_SIZE];

    put(page, "<table><tr><th>Event<th>Key<th>Start<th>Seconds<th>Packets<th>Peak rate%s<th>Flows<th>Score\n",
        content->are_surges ? "<th>Usual rate<th>Ground" : "");
    for (size_t i = 0; i < content->event_count; i++) {
        const struct finding_row *row = &content->events[i];
        const struct flowid_surge *event = &row->surge;
        put(page, "<tr><td>%zu<td><a href=\"#e%zu\">", i + 1, i + 1);
        put_key(page, &event->finding);
        put(page, "</a><td>%s<td>%.0f<td>%" PRIu64 "<td>%.1f", clock_text(event->finding.time, time),
            seconds_of(event), event->finding.packets, event->peak_rate);
        if (row->has_past)
            put(page, "<td>%.1f<td>%s", event->usual_rate, flowid_ground_name(row->ground));
        else if (content->are_surges)
            put(page, "<td>no past<td>%s", flowid_ground_name(row->ground));
        put(page, "<td>%" PRIu64 "<td>%.1f\n", event->finding.flow_count, event->finding.score);
    }
    put(page, "</table>\n");
}

static void put_caveats(struct buffer *page, struct flowid_span caveats)
{
    put(page, "<ul class=caveats>");
    for (size_t at = 0; at < caveats.size; at += strlen((const char *)caveats.data + at) + 1) {
        put(page, "<li>");
        put_text(page, (const char *)caveats.data + at);
    }
    put(page, "</ul>\n");
}

void write_page(struct buffer *page, const struct page_content *content)
{
    enum {
        INPUTS_NAMED = 5
    };
    struct chart chart = {content->traffic, 1000, 200};
    uint64_t total = content->event_count + content->omitted;

    put(page, "%s<h1>%" PRIu64 " event%s</h1>\n<p>", head, total, plural(total));
    for (size_t i = 0; i < min_size(content->inputs.count, INPUTS_NAMED); i++) {
        put(page, i ? ", " : "");
        put_text(page, content->inputs.list[i]);
    }
    if (content->inputs.count > INPUTS_NAMED)
        put(page, " and %zu more", content->inputs.count - INPUTS_NAMED);
    put(page, "%s%" PRIu64 " packets, by the %s method.", content->inputs.count ? ": " : "", content->packets,
        content->are_surges ? "surge" : "gamma");
    if (content->omitted)
        put(page, " The %zu worst events are shown.", content->event_count);
    put(page, "</p>\n");
    put_caveats(page, content->caveats);
    put(page,
        "<p><small>Events with the most packets above the usual come first. Times are UTC, and rates are "
        "packets a second. Events are shaded%s. A click selects "
        "a filter or a command.</small></p>\n",
        content->are_surges ? ", and a dashed line is the usual rate" : "");
    chart_begin(page, &chart, "All packets a second");
    for (size_t i = 0; i < content->event_count; i++)
        chart_mark(page, &chart, &content->events[i].surge, i + 1);
    chart_end(page, &chart, -1);
    if (content->event_count)
        put_list(page, content);
    for (size_t i = 0; i < content->event_count; i++)
        put_event(page, content, i);
}
