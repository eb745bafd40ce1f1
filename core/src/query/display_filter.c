/* Every value is written anew from its parsed form, so no pasted text can become syntax. */
#include "query/display_filter.h"

#include <inttypes.h>
#include <stdio.h>

struct writer {
    const struct flowid_query *query;
    enum flowid_encoding encoding;
    struct buffer *out;
};

FLOWID_PRINTF(2, 3) static void put(const struct writer *writer, const char *format, ...)
{
    char text[128];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    buffer_append(writer->out, text, strlen(text));
}

static void put_times(const struct writer *writer, struct time_span times)
{
    int64_t first = times.first > 0 ? times.first : 0, last = times.last > 0 ? times.last : 0;

    if (first || times.last == INT64_MAX)
        put(writer, "frame.time_epoch >= %" PRId64 ".%09" PRId64 "%s", first / FLOWID_SECOND,
            first % FLOWID_SECOND, times.last == INT64_MAX ? "" : " && ");
    if (times.last != INT64_MAX)
        put(writer, "frame.time_epoch <= %" PRId64 ".%09" PRId64, last / FLOWID_SECOND, last % FLOWID_SECOND);
}

static void put_range(const struct writer *writer, const struct node *node)
{
    if (node->low == node->high)
        put(writer, " == %u", node->low);
    else
        put(writer, " in {%u..%u}", node->low, node->high);
}

static const char *id_field(const struct writer *writer)
{
    return writer->query->is_strict ? "flowid.community_id" : "flowid.any";
}

static void put_key(const struct writer *writer, const struct selector_key *key)
{
    char id[FLOWID_ID_TEXT_SIZE];

    if (key->kind == SELECTOR_HASH)
        put(writer, "flowid.any_hash == %" PRId64, (int64_t)load_le64(key->hash));
    else
        put(writer, "%s == \"%s\"", id_field(writer), flowid_id_format(&key->id, writer->encoding, id));
}

static void put_term(const struct writer *writer, const struct node *node)
{
    static const char *const addresses[] = {"", "src", "dst", "addr"}, *const ports[] = {"", "sport", "dport",
                                                                                         "port"};
    char address[FLOWID_ADDRESS_TEXT_SIZE];

    if (node->term == TERM_NET) {
        put(writer, "flowid.%s%s", addresses[node->ends], node->net.size == FLOWID_IPV6_SIZE ? "6" : "");
        if (node->net.length)
            put(writer, " == %s", flowid_address_format(node->net.address, node->net.size, address));
        if (node->net.length && node->net.length < 8 * node->net.size)
            put(writer, "/%u", node->net.length);
    } else if (node->term == TERM_PORTS) {
        put(writer, "flowid.%s%s%s", node->proto ? flowid_proto_name(node->proto) : "",
            node->proto ? "_" : "", ports[node->ends]);
        put_range(writer, node);
    } else if (node->term == TERM_PROTO) {
        put(writer, "flowid.proto == %u", node->proto);
    } else if (node->term == TERM_VLANS) {
        put(writer, "flowid.vlan");
        put_range(writer, node);
    } else if (node->term == TERM_ID) {
        put_key(writer, &(struct selector_key){.id = node->id});
    } else {
        put_times(writer, node->times);
    }
}

/* NOLINTNEXTLINE(misc-no-recursion): an expression's depth has a limit */
static void put_node(const struct writer *writer, const struct node *node, bool is_operand)
{
    const struct buffer *nodes = &writer->query->nodes;
    const char *joint = "";

    if (node->term > TERM_NOT) {
        put_term(writer, node);
        return;
    }
    bool is_list = node_at(nodes, node->child)->next;
    put(writer, "%s", node->term == TERM_NOT ? "!(" : is_list && is_operand ? "(" : "");
    FOR_EACH_CHILD (part, nodes, node) {
        put(writer, "%s", joint);
        put_node(writer, part, is_list || (is_operand && node->term != TERM_NOT));
        joint = node->term == TERM_AND ? " && " : " || ";
    }
    put(writer, "%s", node->term == TERM_NOT || (is_list && is_operand) ? ")" : "");
}

static bool has_windows(const struct flowid_query *query, const struct selector *selector)
{
    const struct timeline_entry *entry;

    for (size_t i = 0; query->window && (entry = timeline_at_index(&selector->timeline, i)); i++)
        if (entry->time.first == INT64_MIN)
            return false;
    return query->window;
}

static void put_selector(const struct writer *writer, size_t number, bool is_operand)
{
    const struct selector *selector = selector_at(writer->query, number);
    bool is_timed = has_windows(writer->query, selector);
    const struct timeline_entry *entry;

    put(writer, "%s", is_timed && is_operand ? "(" : "");
    if (selector->node)
        put_node(writer, node_at(&writer->query->nodes, selector->node), is_operand || is_timed);
    else
        put_key(writer, selection_key(writer->query->selection, number));
    for (size_t i = 0; is_timed && (entry = timeline_at_index(&selector->timeline, i)); i++) {
        put(writer, "%s", i ? ") || (" : " && ((");
        put_times(writer, span_widened((struct time_span){entry->time.first, entry->time.last},
                                       writer->query->window));
    }
    put(writer, "%s", !is_timed ? "" : is_operand ? ")))" : "))");
}

static bool is_plain_id(const struct flowid_query *query, size_t number)
{
    return selection_key(query->selection, number)->kind == SELECTOR_ID &&
           !has_windows(query, selector_at(query, number));
}

/* Wireshark nests each "||" a level deeper, so a log's many IDs go in a set. */
static void put_selectors(const struct writer *writer, const bool *is_left_out, bool is_operand)
{
    const struct flowid_query *query = writer->query;
    size_t ids = 0, others = 0, written = 0;
    char id[FLOWID_ID_TEXT_SIZE];

    for (size_t i = 0; i < selector_count(query); i++)
        if (!is_left_out || !is_left_out[i])
            ++*(is_plain_id(query, i) ? &ids : &others);
    bool is_list = others + (ids > 0) > 1;
    put(writer, "%s", !ids && !others ? "!frame" : is_list && is_operand ? "(" : "");
    for (size_t i = 0; ids > 1 && i < selector_count(query); i++)
        if ((!is_left_out || !is_left_out[i]) && is_plain_id(query, i)) {
            put(writer, "%s%s\"%s\"", written ? "" : id_field(writer), written ? ", " : " in {",
                flowid_id_format(&selection_key(query->selection, i)->id, writer->encoding, id));
            put(writer, "%s", ++written == ids ? "}" : "");
        }
    for (size_t i = 0; i < selector_count(query); i++)
        if ((!is_left_out || !is_left_out[i]) && !(ids > 1 && is_plain_id(query, i))) {
            put(writer, "%s", written++ ? " || " : "");
            put_selector(writer, i, is_list || is_operand);
        }
    put(writer, "%s", is_list && is_operand ? ")" : "");
}

void write_display_filter(const struct flowid_query *query, const bool *is_left_out,
                          enum flowid_encoding encoding, struct buffer *out)
{
    const struct writer writer = {query, encoding, out};
    bool has_times = query_has_times(query);

    if (query->selects)
        put_selectors(&writer, is_left_out, query->narrowing || has_times);
    put(&writer, "%s", query->selects && query->narrowing ? " && " : "");
    if (query->narrowing)
        put_node(&writer, node_at(&query->nodes, query->narrowing), query->selects || has_times);
    put(&writer, "%s", has_times && (query->selects || query->narrowing) ? " && " : "");
    if (has_times || !(query->selects || query->narrowing))
        put_times(&writer, query->times);
}
