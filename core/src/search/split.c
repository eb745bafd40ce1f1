/* Names each match's files, and lists them in a table. */
#include "search/split.h"

#include "capture/many.h"
#include "io/sink.h"
#include "search/search.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    TABLE_FLUSH_SIZE = 1 << 20
};

/* Its place in the table is its destination's number. */
struct split_flow {
    uint8_t id[24];            /* padded; zero for the packets that have no flow */
    struct flowid_tuple tuple; /* of its first packet */
    uint32_t tags;
};

struct splitter {
    struct flowid_search *search;
    struct many_outputs many;
    struct table flows;
};

/* The innermost; an ICMP error goes with the flow that it is about. NULL if there is none. */
static const struct flowid_tuple *flow_of(const struct flowid_query *query,
                                          const struct flowid_packet *packet)
{
    if (packet->has_quoted && packet->quoted.has_id && !query->is_strict)
        return &packet->quoted.tuple;
    for (size_t layer = packet->layer_count; layer-- > 0;)
        if (packet->layers[layer].has_id)
            return &packet->layers[layer].tuple;
    return NULL;
}

/* "tcp,192.0.2.1,49152,198.51.100.2,443", with `mark` between them. */
static char *format_flow(const struct flowid_tuple *tuple, char mark, char *text, size_t size)
{
    char proto[4], src[FLOWID_ADDRESS_TEXT_SIZE], dst[FLOWID_ADDRESS_TEXT_SIZE];

    snprintf(proto, sizeof proto, "%u", tuple->proto);
    snprintf(text, size, "%s%c%s%c%u%c%s%c%u",
             flowid_proto_name(tuple->proto) ? flowid_proto_name(tuple->proto) : proto, mark,
             flowid_address_format(tuple->src, tuple->address_size, src), mark, tuple->sport, mark,
             flowid_address_format(tuple->dst, tuple->address_size, dst), mark, tuple->dport);
    return text;
}

static bool write_by_flow(struct splitter *splitter, const struct flowid_match *match,
                          struct flowid_problem *problem)
{
    const struct flowid_query *query = splitter->search->query;
    const struct flowid_tuple *tuple = flow_of(query, match->packet);
    struct split_flow key = {0};
    char name[4 * FLOWID_ADDRESS_TEXT_SIZE] = "other";
    bool is_new;

    if (tuple) {
        key.tuple = *tuple;
        memcpy(key.id, flowid_community_id(tuple, query->logs.seed).bytes, FLOWID_DIGEST_SIZE);
    }
    struct split_flow *flow = table_add(&splitter->flows, key.id, &is_new);
    if (!flow)
        return fail_for_memory(problem);
    if (is_new) {
        *flow = key;
        for (char *at = tuple ? format_flow(tuple, '_', name, sizeof name) : name; *at; at++)
            *at = (char)(is_letter((uint8_t)*at) || is_digit((uint8_t)*at) || *at == '_' || *at == '.' ? *at
                                                                                                       : '-');
    }
    if (tuple && match->vlans.count)
        tally_tags(&splitter->search->tally, &flow->tags, &match->vlans);
    return (!is_new || many_add(&splitter->many, name, problem)) &&
           many_write(&splitter->many, (size_t)(flow - (struct split_flow *)splitter->flows.records),
                      &match->record, problem);
}

static bool write_by_record(struct splitter *splitter, const struct flowid_match *match,
                            struct flowid_problem *problem)
{
    uint64_t *records;
    size_t count = search_records(splitter->search, match, &records);

    for (size_t i = 0; i < count; i++)
        if (!many_write(&splitter->many, (size_t)records[i], &match->record, problem))
            return false;
    return true;
}

static bool add_records(struct splitter *splitter, struct flowid_problem *problem)
{
    size_t count = record_count(splitter->search->query);
    char name[48];

    for (size_t i = 0; i < count; i++) {
        snprintf(name, sizeof name, "record-%0*zu", snprintf(NULL, 0, "%zu", count) % 21, i + 1);
        if (!many_add(&splitter->many, name, problem))
            return false;
    }
    return true;
}

/* A log's text must not part cells, nor be a formula or a quotation to a spreadsheet. */
static void add_text_cell(struct buffer *row, const char *text)
{
    buffer_append(row, "\t'", text && *text && strchr("=+-@\"", *text) ? 2 : 1);
    for (; text && *text; text++)
        buffer_append_byte(row, (uint8_t)*text < ' ' ? ' ' : (uint8_t)*text);
}

static void add_row(const struct splitter *splitter, enum split by, size_t number, struct buffer *row)
{
    const struct destination *destination = many_at(&splitter->many, number);
    char text[512], first[TIME_TEXT_SIZE], last[TIME_TEXT_SIZE];
    bool exists = destination->packets;

    buffer_append(row, text,
                  (size_t)snprintf(text, sizeof text, "%s\t%" PRIu64 "\t%s\t%s",
                                   exists ? destination->name : "", destination->packets,
                                   exists ? format_time(destination->times.first, first) : "",
                                   exists ? format_time(destination->times.last, last) : ""));
    if (by == SPLIT_BY_RECORD) {
        const struct query_record *record = record_at(splitter->search->query, number);
        snprintf(text, sizeof text, "%" PRIu64, record->line);
        add_text_cell(row, record->source);
        add_text_cell(row, record->source ? text : NULL);
        add_text_cell(row, record->signature);
    } else {
        const struct split_flow *flow = table_at(&splitter->flows, number);
        add_text_cell(row, flow->tuple.address_size
                               ? flowid_id_format((const struct flowid_digest *)flow->id, FLOWID_BASE64, text)
                               : NULL);
        buffer_append_byte(row, '\t');
        const char *cells =
            flow->tuple.address_size ? format_flow(&flow->tuple, '\t', text, sizeof text) : "\t\t\t\t";
        buffer_append(row, cells, strlen(cells));
    }
    buffer_append_byte(row, '\n');
}

static bool write_table(const struct splitter *splitter, enum split by, struct sink *table,
                        uint64_t *file_count, struct flowid_problem *problem)
{
    const char *header = by == SPLIT_BY_RECORD
                             ? "file\tpackets\tfirst\tlast\tlog\tline\tsignature\n"
                             : "file\tpackets\tfirst\tlast\tcommunity_id\tproto\tsrc\tsport\tdst\tdport\n";

    buffer_append(&table->pending, header, strlen(header));
    for (size_t i = 0; i < many_count(&splitter->many); i++) {
        add_row(splitter, by, i, &table->pending);
        *file_count += many_at(&splitter->many, i)->exists;
        if (table->pending.size > TABLE_FLUSH_SIZE && !sink_flush(table, problem))
            return false;
    }
    return sink_flush(table, problem) && sink_commit(table, problem);
}

static enum flowid_search_step write_all(struct splitter *splitter, enum split by,
                                         struct flowid_problem *problem)
{
    const struct flowid_match *match;
    enum flowid_search_step step;

    while ((step = flowid_search_next(splitter->search, &match)) == FLOWID_SEARCH_MATCH) {
        if (match->is_block)
            encode_metadata(&splitter->many.encoder, &match->record, NULL, NULL);
        else if (!(by == SPLIT_BY_FLOW ? write_by_flow : write_by_record)(splitter, match, problem))
            return FLOWID_SEARCH_FAILED;
    }
    if (step == FLOWID_SEARCH_FAILED)
        fail(problem, "the captures in %s lack packets", splitter->many.folder);
    return step != FLOWID_SEARCH_FAILED && many_flush(&splitter->many, problem) ? step : FLOWID_SEARCH_FAILED;
}

enum flowid_search_step search_split(struct flowid_search *search, const struct splitting *splitting,
                                     uint64_t *file_count, struct flowid_problem *problem)
{
    struct splitter splitter = {.search = search};
    enum flowid_search_step step = FLOWID_SEARCH_FAILED;
    char *path = join_path(splitting->folder, split_table_name(splitting->by));
    struct sink table;

    *file_count = 0;
    table_init(&splitter.flows, offsetof(struct split_flow, tuple), sizeof(struct split_flow));
    if (many_start(&splitter.many, splitting->folder, splitting->may_overwrite, search->input, problem) &&
        (path || fail_for_memory(problem))) {
        if (sink_open(&table, path, splitting->may_overwrite, problem) &&
            (splitting->by == SPLIT_BY_FLOW || add_records(&splitter, problem)))
            step = write_all(&splitter, splitting->by, problem);
        if (step != FLOWID_SEARCH_FAILED &&
            !write_table(&splitter, splitting->by, &table, file_count, problem))
            step = FLOWID_SEARCH_FAILED;
        sink_close(&table);
    }
    many_end(&splitter.many);
    table_release(&splitter.flows);
    free(path);
    return step;
}
