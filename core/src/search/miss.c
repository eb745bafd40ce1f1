/* Tells what a search that found nothing has learned, and asks the captures one or two short questions more.
 */
#include "search/miss.h"

#include <inttypes.h>
#include <stdio.h>

#define PATIENCE FLOWID_SECOND /* for each question */

#define WARN(search, ...) note(&(search)->options.notes, FLOWID_NOTE_WARNING, __VA_ARGS__)

/* A search of the same captures, which gives up rather than keep the user waiting. */
struct question {
    struct flowid_query *query;
    struct flowid_search *search;
    enum flowid_search_step step;
};

static void ask(struct question *question, const struct flowid_search *search, const char *expression)
{
    struct flowid_search_options options = search->options;
    struct flowid_problem problem;

    *question = (struct question){flowid_query_new(NULL), NULL, FLOWID_SEARCH_FAILED};
    options.notes = (struct flowid_notes){0};
    options.on_progress = NULL;
    options.filter = NULL;
    options.omits_bytes = true;
    options.dedupes = false;
    if (question->query && can_be_read_twice(&options) &&
        flowid_query_narrow(question->query, expression, &problem) &&
        flowid_query_seal(question->query, &problem))
        question->search = search_open(question->query, &options, NULL, &problem);
    if (question->search)
        question->search->deadline = os_steady_now() + PATIENCE;
}

/* NULL at the end. */
static const struct flowid_match *answer(struct question *question)
{
    const struct flowid_match *match = NULL;

    if (question->search)
        question->step = flowid_search_next(question->search, &match);
    return match;
}

static void drop(struct question *question)
{
    flowid_search_close(question->search);
    flowid_query_free(question->query);
}

/* What an expression requires of every packet. */
struct demands {
    struct time_span times;
    struct net hosts[2];
    size_t host_count;
};

static void add_host(struct demands *demands, const uint8_t *address, uint8_t size)
{
    if (demands->host_count == 2 ||
        (demands->host_count && memcmp(demands->hosts[0].address, address, size) == 0))
        return;
    demands->hosts[demands->host_count].size = size;
    memcpy(demands->hosts[demands->host_count++].address, address, size);
}

/* NOLINTNEXTLINE(misc-no-recursion): an expression's depth has a limit */
static void add_demands(struct demands *demands, const struct buffer *nodes, const struct node *node,
                        bool is_inferred)
{
    if (node->term == TERM_TIMES)
        demands->times = span_common(demands->times, node->times);
    if (node->term == TERM_NET && node->net.size && node->net.length == 8 * node->net.size)
        add_host(demands, node->net.address, node->net.size);
    /* The two sides of an "or" that was made from a line are its two directions. */
    if (node->term == TERM_AND || (node->term == TERM_OR && is_inferred))
        FOR_EACH_CHILD (part, nodes, node)
            add_demands(demands, nodes, part, is_inferred);
}

static struct demands demands_of(const struct flowid_search *search)
{
    const struct flowid_query *query = search->query;
    struct demands demands = {.times = query_span(query)};

    for (size_t i = 0; record_count(query) == 1 && i < selector_count(query) && !demands.host_count; i++) {
        const struct selector *selector = selector_at(query, i);
        if (search->is_left_out && search->is_left_out[i])
            continue;
        if (selector->node)
            add_demands(&demands, &query->nodes, node_at(&query->nodes, selector->node),
                        selector->is_inferred);
        for (int end = 0; selector->has_tuple && end < 2; end++)
            add_host(&demands, end ? selector->tuple.dst : selector->tuple.src, selector->tuple.address_size);
    }
    if (query->narrowing)
        add_demands(&demands, &query->nodes, node_at(&query->nodes, query->narrowing), false);
    return demands;
}

/* With no window, a record's time takes nothing away, but it still tells whether these are the right
 * captures. */
static struct time_span time_of_records(const struct flowid_query *query)
{
    struct time_span span = EMPTY_SPAN;

    for (size_t i = 0; i < selector_count(query); i++)
        span_include(&span, selector_span(selector_at(query, i)));
    return span_is_empty(span) ? ALL_TIME : span_widened(span, MINUTE);
}

static bool tell_of_time(const struct flowid_search *search, struct time_span wanted)
{
    char text[TIME_TEXT_SIZE], expression[64];
    struct question question;

    if (wanted.first == INT64_MIN && wanted.last == INT64_MAX)
        return false;
    snprintf(expression, sizeof expression, "after %s",
             format_time(wanted.first > 0 ? wanted.first : 0, text));
    ask(&question, search, expression);
    const struct flowid_match *next = answer(&question);
    bool is_outside = next ? next->record.frame.time > wanted.last : question.step == FLOWID_SEARCH_END;
    if (is_outside)
        WARN(search,
             "nothing matched: that time lies %s, since %s %s. Check the zone and the capture's clock",
             next && search->input->files[0].head.first_time <= wanted.last ? "in a gap of the captures"
                                                                            : "outside the captures' span",
             next ? "their next packet is at" : "they end before",
             next ? format_time(next->record.frame.time, text) : text);
    drop(&question);
    return is_outside;
}

static unsigned hosts_in(const struct demands *demands, const struct flowid_tuple *tuple)
{
    unsigned seen = 0;

    for (size_t i = 0; i < demands->host_count; i++) {
        const struct net *host = &demands->hosts[i];
        if (host->size == tuple->address_size && (memcmp(host->address, tuple->src, host->size) == 0 ||
                                                  memcmp(host->address, tuple->dst, host->size) == 0))
            seen |= 1U << i;
    }
    return seen;
}

static bool tell_of_hosts(const struct flowid_search *search, const struct demands *demands)
{
    char names[2][FLOWID_ADDRESS_TEXT_SIZE], ends[2][FLOWID_ENDPOINT_TEXT_SIZE], expression[2 * sizeof names];
    unsigned all = (1U << demands->host_count) - 1, seen = 0;
    struct flowid_tuple example = {0};
    struct question question;

    for (size_t i = 0; i < 2; i++)
        flowid_address_format(demands->hosts[i % demands->host_count].address,
                              demands->hosts[i % demands->host_count].size, names[i]);
    snprintf(expression, sizeof expression, "host %s or host %s", names[0], names[1]);
    ask(&question, search, expression);
    for (const struct flowid_match *match; !example.address_size && (match = answer(&question));) {
        for (const struct flowid_layer *layer = match->packet->layers;
             layer < match->packet->layers + match->packet->layer_count; layer++) {
            seen |= hosts_in(demands, &layer->tuple);
            example = hosts_in(demands, &layer->tuple) == all ? layer->tuple : example;
        }
    }
    drop(&question);
    if (example.address_size)
        WARN(search,
             "nothing matched. %s, but on other ports or protocols, or at other times, as in %s -> %s (%s). "
             "Try --where 'host %s%s%s'",
             all == 1 ? "This host does appear" : "These hosts do talk",
             flowid_endpoint_format(example.src, example.address_size, example.sport, ends[0]),
             flowid_endpoint_format(example.dst, example.address_size, example.dport, ends[1]),
             flowid_proto_name(example.proto) ? flowid_proto_name(example.proto) : "IP", names[0],
             all == 1 ? "" : " and host ", all == 1 ? "" : names[1]);
    else if (question.step != FLOWID_SEARCH_END)
        return false;
    else if (all == 3 && (!seen || seen == all))
        WARN(search,
             seen ? "nothing matched. Both %s and %s appear, but never together; there may be a NAT or a "
                    "proxy between them"
                  : "nothing matched: neither %s nor %s appears in the captures",
             names[0], names[1]);
    else
        WARN(search, "nothing matched: %s does not appear in the captures", names[seen == 1]);
    return true;
}

static void warn_of_undecoded(const struct flowid_search *search, const struct flowid_search_stats *stats)
{
    char names[COUNT_OF(stats->unsupported) * (FLOWID_OBSTACLE_TEXT_SIZE + 2)] = "", *at = names;

    for (size_t i = 0; i < COUNT_OF(stats->unsupported) && stats->unsupported[i].kind; i++) {
        at = copy_text(at, i ? ", " : "");
        at += strlen(flowid_obstacle_format(stats->unsupported[i], at));
    }
    if (stats->undecoded)
        WARN(search,
             "nothing matched, but %" PRIu64
             " frame%s could not be decoded (%s), and the flow may be among them. "
             "Wireshark may see further: try flowid-show --whole, or tshark -Y 'flowid.any == \"ID\"'",
             stats->undecoded, plural(stats->undecoded), names);
}

/* Only an ID that came without its tuple can have been made with another seed. */
static bool has_bare_ids(const struct flowid_query *query)
{
    for (size_t i = 0; i < selector_count(query); i++)
        if (selection_key(query->selection, i)->kind == SELECTOR_ID && !selector_at(query, i)->has_tuple)
            return true;
    return false;
}

void explain_miss(struct flowid_search *search)
{
    const struct flowid_search_stats *stats = flowid_search_stats(search);
    const struct flowid_query *query = search->query;
    struct demands demands = demands_of(search);
    bool has_times = query->window || query_has_times(query);

    if (tell_of_time(search, demands.times) && !stats->outside_window)
        return;
    warn_of_undecoded(search, stats);
    if (stats->outside_window || stats->outside_times) {
        WARN(search,
             "nothing matched %s, but there are such packets at other times. Check the zone and the "
             "capture's clock, or leave %s out",
             query->window ? "near the records' times" : "in that time",
             query->window ? "--window" : "--after and --before");
        return;
    }
    if (stats->outside_narrowing && query->selects) {
        WARN(search, "nothing matched: --where rules out the %" PRIu64 " packet%s of these flows",
             stats->outside_narrowing, plural(stats->outside_narrowing));
        return;
    }
    if (search->options.filter)
        WARN(search, "nothing matched among the packets that pass the capture filter, which sees only a "
                     "frame's outermost headers");
    bool is_told = !has_times && tell_of_time(search, time_of_records(query));
    is_told |= demands.host_count && tell_of_hosts(search, &demands);
    if (has_bare_ids(query))
        WARN(
            search,
            "nothing matched. IDs were made with seed %u: if your monitor has another, give it with --seed%s",
            query->logs.seed, query->is_strict ? ", or try without --strict" : "");
    else if (!is_told && !search->options.filter && !query->hash_count && !stats->undecoded)
        WARN(search, "nothing matched%s",
             !has_times      ? ""
             : query->window ? " near the records' times"
                             : " in that time");
    if (query->hash_count)
        WARN(search,
             "no flow hash matched. If it was made with a key or seed of its own, give that with --hash-key");
}
