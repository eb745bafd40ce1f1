/* Fills the columns of tuples and identifiers. */
#include "output/id_columns.h"

#include "flow/packet_ids.h"

static bool is_verbose;

const struct cli_option verbose_options[] = {
    {"verbose", 'v', NULL, parse_flag, &is_verbose, "show the bytes that were hashed, on standard error"},
    {0},
};

#define FOR_EACH_LAYER(layer, subject)                                                                       \
    for (const struct flowid_layer *(layer) = ((const struct identified *)(subject))->packet->layers,        \
                                   *end = (layer) +                                                          \
                                          ((const struct identified *)(subject))->packet->layer_count;       \
         (layer) < end; (layer)++)

static bool has_port_values(const struct flowid_layer *layer)
{
    return layer->has_id &&
           (flowid_proto_has_ports(layer->tuple.proto) || flowid_proto_is_icmp(layer->tuple.proto));
}

static void fill_proto(const void *subject)
{
    FOR_EACH_LAYER (layer, subject) {
        const char *name = row_settings.format == FORMAT_TABLE ? flowid_proto_name(layer->tuple.proto) : NULL;
        if (name)
            cell_text(name);
        else
            cell_number(layer->tuple.proto);
    }
}

static void fill_addresses(const void *subject, bool of_source)
{
    char text[FLOWID_ADDRESS_TEXT_SIZE];

    FOR_EACH_LAYER (layer, subject)
        cell_text(flowid_address_format(of_source ? layer->tuple.src : layer->tuple.dst,
                                        layer->tuple.address_size, text));
}

static void fill_ports(const void *subject, bool of_source)
{
    FOR_EACH_LAYER (layer, subject)
        if (has_port_values(layer))
            cell_number(of_source ? layer->tuple.sport : layer->tuple.dport);
}

static void fill_ids(const struct identified *row, unsigned kinds)
{
    char text[FLOWID_ID_TEXT_SIZE];

    for (size_t i = 0; i < row->id_count; i++)
        if (row->ids[i].kind & kinds)
            cell_text(flowid_id_format(&row->ids[i].digest, id_settings.encoding, text));
}

enum hash_part {
    DIRECTIONAL,
    SIDE,
    BIDIRECTIONAL,
};

static void fill_hashes(const void *subject, enum hash_part part)
{
    char text[FLOWID_HASH_TEXT_SIZE];

    FOR_EACH_LAYER (layer, subject) {
        if (!layer->has_id || !flowid_proto_has_ports(layer->tuple.proto))
            continue;
        struct flowid_hash hash = flowid_flow_hash(&layer->tuple, &id_settings.hash_key);
        if (part == SIDE)
            cell_text(flowid_side_text(hash.side));
        else if (part == DIRECTIONAL && row_settings.format == FORMAT_TABLE)
            cell_text(flowid_hash_format(&hash, text));
        else
            cell_signed(part == DIRECTIONAL ? hash.directional : hash.bidirectional);
    }
}

#define DEFINE_FILL(name, general, argument)                                                                 \
    static void fill_##name(const void *subject)                                                             \
    {                                                                                                        \
        general(subject, argument);                                                                          \
    }

DEFINE_FILL(src, fill_addresses, true)
DEFINE_FILL(dst, fill_addresses, false)
DEFINE_FILL(sport, fill_ports, true)
DEFINE_FILL(dport, fill_ports, false)
DEFINE_FILL(community_id, fill_ids, FLOWID_ID_LAYER)
DEFINE_FILL(quoted_id, fill_ids, FLOWID_ID_QUOTED)
DEFINE_FILL(alias_id, fill_ids, FLOWID_ID_ALIAS)
DEFINE_FILL(any, fill_ids, FLOWID_ID_ANY)
DEFINE_FILL(hash, fill_hashes, DIRECTIONAL)
DEFINE_FILL(hash_side, fill_hashes, SIDE)
DEFINE_FILL(hash_bidir, fill_hashes, BIDIRECTIONAL)

const struct column id_columns[] = {
    {"proto", CELL_NUMBER, fill_proto},
    {"src", CELL_TEXT, fill_src},
    {"sport", CELL_NUMBER, fill_sport},
    {"dst", CELL_TEXT, fill_dst},
    {"dport", CELL_NUMBER, fill_dport},
    {"community_id", CELL_TEXT, fill_community_id},
    {"quoted_id", CELL_TEXT, fill_quoted_id},
    {"alias_id", CELL_TEXT, fill_alias_id},
    {"any", CELL_TEXT, fill_any},
    {"hash", CELL_WIDE_NUMBER, fill_hash},
    {"hash_side", CELL_TEXT, fill_hash_side},
    {"hash_bidir", CELL_WIDE_NUMBER, fill_hash_bidir},
    {0},
};

static void show_input(const char *name, const uint8_t *bytes, size_t size)
{
    char hex[2 * FLOWID_HASH_INPUT_SIZE + 1];

    for (size_t i = 0; i < size; i++)
        snprintf(hex + 2 * i, sizeof hex - 2 * i, "%02x", bytes[i]);
    if (size)
        warn("  %s hashes %s", name, hex);
}

static void explain(const struct identified *row)
{
    uint8_t bytes[FLOWID_HASH_INPUT_SIZE];
    char text[FLOWID_TUPLE_TEXT_SIZE];

    FOR_EACH_LAYER (layer, row) {
        if (!layer->has_id)
            continue;
        warn("%s", flowid_tuple_format(&layer->tuple, text));
        show_input("community_id", bytes, flowid_community_id_input(&layer->tuple, id_settings.seed, bytes));
        show_input("hash", bytes, flowid_flow_hash_input(&layer->tuple, false, bytes));
        show_input("hash_bidir", bytes, flowid_flow_hash_input(&layer->tuple, true, bytes));
    }
}

static unsigned kinds_in_use(void)
{
    if (rows_have("any"))
        return FLOWID_ID_ANY;
    return (rows_have("community_id") ? FLOWID_ID_LAYER : 0U) |
           (rows_have("quoted_id") ? FLOWID_ID_QUOTED : 0U) | (rows_have("alias_id") ? FLOWID_ID_ALIAS : 0U);
}

void add_identified_rows(const struct flowid_packet *const *packets, const void *const *owners, size_t count)
{
    static struct flowid_packet_id ids[FLOWID_MAX_MATCHES * FLOWID_MAX_PACKET_IDS];
    const struct flowid_packet_id *next = ids, *end = ids + packet_ids_of(packets, count, id_settings.seed,
                                                                          kinds_in_use(), ids);

    for (size_t i = 0; i < count; i++) {
        struct identified row = {packets[i], next, 0, owners[i]};
        for (; next < end && next->packet == i; next++)
            row.id_count++;
        if (is_verbose)
            explain(&row);
        rows_add(&row);
    }
}

void make_lone_packet(const struct flowid_tuple *tuple, struct flowid_packet *packet)
{
    memset(packet, 0, offsetof(struct flowid_packet, quoted));
    packet->layer_count = 1;
    packet->layers[0] = (struct flowid_layer){.tuple = *tuple, .has_id = true};
}
