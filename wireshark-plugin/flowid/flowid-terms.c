/* Addresses, ports and the like as the core's decoder sees them. Unlike ip.addr and tcp.port, they are on
 * every fragment, so a filter over them takes what the command does. */
#include "flowid/flowid.h"

enum {
    SOURCE,
    DESTINATION,
    EITHER,
    ENDS
};

enum {
    ANY_PORTS,
    TCP_PORTS,
    UDP_PORTS,
    SCTP_PORTS,
    PORT_KINDS
};

#define NO_FIELDS                                                                                            \
    {                                                                                                        \
        -1, -1, -1                                                                                           \
    }

static int hf_ipv4[ENDS] = NO_FIELDS, hf_ipv6[ENDS] = NO_FIELDS, hf_ends[ENDS] = NO_FIELDS;
static int hf_ports[PORT_KINDS][ENDS] = {NO_FIELDS, NO_FIELDS, NO_FIELDS, NO_FIELDS};
static int hf_proto = -1, hf_vlan = -1, hf_any_hash = -1;

/* A tree that is shown refers to every field, so it would get them all. Only a filter or a column does by
 * name. */
static bool is_wanted(int field)
{
    return proto_registrar_get_nth((unsigned)field)->ref_type != HF_REF_TYPE_NONE;
}

char *format_end(const struct flowid_tuple *tuple, bool is_source, char text[END_TEXT_SIZE])
{
    struct flowid_tuple own = is_source ? *tuple : flowid_tuple_reversed(tuple);
    char proto[4], end[FLOWID_ENDPOINT_TEXT_SIZE];

    snprintf(proto, sizeof proto, "%u", own.proto);
    int size = snprintf(
        text, END_TEXT_SIZE, "%s %s", flowid_proto_name(own.proto) ? flowid_proto_name(own.proto) : proto,
        flowid_proto_has_ports(own.proto) ? flowid_endpoint_format(own.src, own.address_size, own.sport, end)
                                          : flowid_address_format(own.src, own.address_size, end));
    /* A message that has no answer keeps its type when it is turned round. */
    bool has_code = !is_source && own.sport == tuple->sport;
    if (flowid_proto_is_icmp(own.proto) && size < END_TEXT_SIZE)
        snprintf(text + size, (size_t)(END_TEXT_SIZE - size), " %s %u", has_code ? "code" : "type",
                 has_code ? own.dport : own.sport);
    return text;
}

static void add_number(tvbuff_t *tvb, proto_tree *tree, int field, uint32_t value)
{
    if (is_wanted(field))
        proto_item_set_hidden(proto_tree_add_uint(tree, field, tvb, 0, 0, value));
}

/* `which` is the end's own or EITHER. */
static void add_end(tvbuff_t *tvb, proto_tree *tree, const struct flowid_layer *layer, bool is_source,
                    int which)
{
    const struct flowid_tuple *tuple = &layer->tuple;
    int kind = tuple->proto == FLOWID_PROTO_TCP   ? TCP_PORTS
               : tuple->proto == FLOWID_PROTO_UDP ? UDP_PORTS
                                                  : SCTP_PORTS;
    ws_in6_addr ipv6;
    uint32_t ipv4;

    memcpy(&ipv6, is_source ? tuple->src : tuple->dst, sizeof ipv6);
    memcpy(&ipv4, &ipv6, sizeof ipv4);
    if (tuple->address_size == FLOWID_IPV4_SIZE && is_wanted(hf_ipv4[which]))
        proto_item_set_hidden(proto_tree_add_ipv4(tree, hf_ipv4[which], tvb, 0, 0, ipv4));
    if (tuple->address_size == FLOWID_IPV6_SIZE && is_wanted(hf_ipv6[which]))
        proto_item_set_hidden(proto_tree_add_ipv6(tree, hf_ipv6[which], tvb, 0, 0, &ipv6));
    if (layer->has_id && flowid_proto_has_ports(tuple->proto)) {
        add_number(tvb, tree, hf_ports[ANY_PORTS][which], is_source ? tuple->sport : tuple->dport);
        add_number(tvb, tree, hf_ports[kind][which], is_source ? tuple->sport : tuple->dport);
    }
}

/* These are of the frame's own flows, and not of one that it quotes. */
static void add_own(tvbuff_t *tvb, proto_tree *tree, const struct flowid_tuple *tuple, bool is_source)
{
    const int fields[] = {hf_ends[is_source ? SOURCE : DESTINATION], hf_ends[EITHER]};
    char text[END_TEXT_SIZE];

    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        if (is_wanted(fields[i]))
            proto_item_set_hidden(
                proto_tree_add_string(tree, fields[i], tvb, 0, 0, format_end(tuple, is_source, text)));
    if (!is_wanted(hf_any_hash) || !settings.hash_key_is_valid || !flowid_proto_has_ports(tuple->proto))
        return;
    struct flowid_tuple from_here = is_source ? *tuple : flowid_tuple_reversed(tuple);
    struct flowid_hash hash = flowid_flow_hash(&from_here, &settings.hash_key);
    proto_item_set_hidden(proto_tree_add_int64(tree, hf_any_hash, tvb, 0, 0, hash.directional));
    proto_item_set_hidden(proto_tree_add_int64(tree, hf_any_hash, tvb, 0, 0, hash.bidirectional));
}

bool terms_want_vlans(void)
{
    return is_wanted(hf_vlan);
}

void terms_add(tvbuff_t *tvb, const packet_info *pinfo, proto_tree *tree, const struct flowid_packet *packet)
{
    for (size_t i = 0; tree && i < (size_t)packet->layer_count + packet->has_quoted; i++) {
        const struct flowid_layer *layer = i < packet->layer_count ? &packet->layers[i] : &packet->quoted;
        add_number(tvb, tree, hf_proto, layer->tuple.proto);
        for (int end = SOURCE; end <= DESTINATION; end++) {
            add_end(tvb, tree, layer, end == SOURCE, end);
            add_end(tvb, tree, layer, end == SOURCE, EITHER);
            if (layer->has_id && i < packet->layer_count)
                add_own(tvb, tree, &layer->tuple, end == SOURCE);
        }
    }
    struct flowid_vlans vlans = terms_want_vlans() ? frames_vlans(tvb, pinfo) : (struct flowid_vlans){0};
    for (size_t i = 0; i < vlans.count; i++)
        add_number(tvb, tree, hf_vlan, vlans.ids[i]);
}

#define ENDS_OF(ids, source, destination, either, name, type, base)                                          \
    FIELD((ids)[SOURCE], "flowid." source, "Source " name, type, base, NULL, NULL),                          \
        FIELD((ids)[DESTINATION], "flowid." destination, "Destination " name, type, base, NULL, NULL),       \
        FIELD((ids)[EITHER], "flowid." either, "Either " name, type, base, NULL, NULL)
#define PORTS_OF(kind, prefix, name)                                                                         \
    ENDS_OF(hf_ports[kind], prefix "sport", prefix "dport", prefix "port", name, FT_UINT16, BASE_DEC)

void terms_register(void)
{
    static hf_register_info fields[] = {
        ENDS_OF(hf_ipv4, "src", "dst", "addr", "IPv4 address", FT_IPv4, BASE_NONE),
        ENDS_OF(hf_ipv6, "src6", "dst6", "addr6", "IPv6 address", FT_IPv6, BASE_NONE),
        ENDS_OF(hf_ends, "src_end", "dst_end", "end", "end", FT_STRING, BASE_NONE),
        PORTS_OF(ANY_PORTS, "", "port"),
        PORTS_OF(TCP_PORTS, "tcp_", "TCP port"),
        PORTS_OF(UDP_PORTS, "udp_", "UDP port"),
        PORTS_OF(SCTP_PORTS, "sctp_", "SCTP port"),
        FIELD(hf_proto, "flowid.proto", "Protocol", FT_UINT8, BASE_DEC, NULL, NULL),
        FIELD(hf_vlan, "flowid.vlan", "VLAN", FT_UINT16, BASE_DEC, NULL, "Every tag, inside tunnels too"),
        FIELD(hf_any_hash, "flowid.any_hash", "Any flow hash", FT_INT64, BASE_DEC, NULL,
              "Both kinds, in both directions"),
    };

    proto_register_field_array(proto_flowid, fields, G_N_ELEMENTS(fields));
}
