/* Flows that only Wireshark reaches: by decryption, Decode As, or a link type or tunnel that we lack.
 *
 * packet_info is not a tuple to hash: its addresses and ports can come from different layers, and it has no
 * protocol number or ICMP type. So its addresses only serve to find the innermost IP header among the
 * frame's data sources, and our own decoder reads on from there. */
#include "flowid/flowid.h"

static int proto_ip, proto_ipv6, proto_icmp, proto_icmpv6, proto_esp, proto_tcp, proto_udp, proto_sctp;

void deeper_handoff(void)
{
    proto_ip = proto_get_id_by_filter_name("ip");
    proto_ipv6 = proto_get_id_by_filter_name("ipv6");
    proto_icmp = proto_get_id_by_filter_name("icmp");
    proto_icmpv6 = proto_get_id_by_filter_name("icmpv6");
    proto_esp = proto_get_id_by_filter_name("esp");
    proto_tcp = proto_get_id_by_filter_name("tcp");
    proto_udp = proto_get_id_by_filter_name("udp");
    proto_sctp = proto_get_id_by_filter_name("sctp");
}

struct depth {
    size_t ip_layers;
    uint8_t proto_in_esp; /* ESP in transport mode: a new flow with no IP header of its own */
};

static uint8_t transport_number(int proto)
{
    if (proto == proto_tcp)
        return FLOWID_PROTO_TCP;
    if (proto == proto_udp)
        return FLOWID_PROTO_UDP;
    return proto == proto_sctp ? FLOWID_PROTO_SCTP : 0;
}

static struct depth wireshark_depth(const packet_info *pinfo)
{
    struct depth depth = {0};
    int previous = -1;

    for (wmem_list_frame_t *at = wmem_list_head(pinfo->layers); at; at = wmem_list_frame_next(at)) {
        int proto = GPOINTER_TO_INT(wmem_list_frame_data(at));
        if (proto == proto_ip || proto == proto_ipv6)
            depth = (struct depth){depth.ip_layers + 1, 0};
        if (previous == proto_esp)
            depth.proto_in_esp = transport_number(proto);
        if (proto == proto_icmp || proto == proto_icmpv6) /* what follows is quoted */
            break;
        previous = proto;
    }
    return depth;
}

static bool is_address(const address *wanted, const uint8_t *bytes)
{
    return memcmp(wanted->data, bytes, (size_t)wanted->len) == 0;
}

/* Whether a layer is the one that packet_info describes. */
static bool agrees(const packet_info *pinfo, const struct flowid_layer *layer)
{
    const struct flowid_tuple *tuple = &layer->tuple;

    return tuple->address_size == pinfo->net_src.len &&
           (is_address(&pinfo->net_dst, tuple->dst) ||
            (layer->extras.has_final_dst && is_address(&pinfo->net_dst, layer->extras.final_dst)));
}

static const uint8_t *find_address(struct flowid_span bytes, size_t at, const address *wanted)
{
    for (size_t size = (size_t)wanted->len; at + size <= bytes.size; at++)
        if (bytes.data[at] == *(const uint8_t *)wanted->data &&
            memcmp(bytes.data + at, wanted->data, size) == 0)
            return bytes.data + at;
    return NULL;
}

/* Looks in `bytes`, from `start` on, for the IP header that packet_info's addresses came from. */
static bool find_header(const packet_info *pinfo, struct flowid_span bytes, size_t start,
                        struct flowid_frame *frame)
{
    enum {
        IPV4_SOURCE_OFFSET = 12,
        IPV6_SOURCE_OFFSET = 8,
        MAX_CANDIDATES = 64, /* a payload can repeat the address without end */
    };
    size_t source_offset = pinfo->net_src.type == AT_IPv4 ? IPV4_SOURCE_OFFSET : IPV6_SOURCE_OFFSET;
    size_t at = start + source_offset;

    for (int tries = 0; tries < MAX_CANDIDATES && at < bytes.size; tries++) {
        const uint8_t *source = find_address(bytes, at, &pinfo->net_src);
        if (!source)
            break;
        at = (size_t)(source - bytes.data);
        uint32_t size = (uint32_t)(bytes.size - at + source_offset);
        struct flowid_packet packet;
        *frame = (struct flowid_frame){source - source_offset, 0, size, size, FLOWID_LINK_RAW};
        flowid_decode(NULL, frame, &packet);
        if (packet.layer_count && agrees(pinfo, &packet.layers[0]))
            return true;
        at++;
    }
    return false;
}

/* Later data sources are decrypted or reassembled from earlier ones, so the last that has it wins. */
static bool find_innermost(tvbuff_t *tvb, const packet_info *pinfo, const struct flowid_packet *packet,
                           struct flowid_frame *frame)
{
    const struct flowid_layer *last = packet->layer_count ? &packet->layers[packet->layer_count - 1] : NULL;
    bool found = false;

    for (GSList *source = pinfo->data_src; source; source = source->next) {
        tvbuff_t *bytes = get_data_source_tvb(source->data);
        struct flowid_frame candidate;
        if (find_header(pinfo, captured_bytes(bytes), bytes == tvb && last ? last->offset + last->size : 0,
                        &candidate)) {
            *frame = candidate;
            found = true;
        }
    }
    return found;
}

static void append_layer(struct flowid_packet *packet, struct flowid_layer layer)
{
    if (packet->layer_count == FLOWID_MAX_LAYERS) {
        packet->stop = FLOWID_STOP_TOO_DEEP;
        return;
    }
    layer.offset = layer.size = 0;
    packet->layers[packet->layer_count++] = layer;
}

static void add_inner_packet(tvbuff_t *tvb, packet_info *pinfo, struct flowid_packet *packet)
{
    struct flowid_frame frame;
    struct flowid_packet inner;

    if (!find_innermost(tvb, pinfo, packet, &frame))
        return;
    frames_decode_bytes(&frame, pinfo, FRAME_DATA_DEEPER_FRAGMENT, &inner);
    packet->stop = inner.stop;
    for (size_t i = 0; i < inner.layer_count; i++)
        append_layer(packet, inner.layers[i]);
    packet->has_quoted = inner.has_quoted;
    if (inner.has_quoted) {
        packet->quoted = inner.quoted;
        packet->quoted.offset = packet->quoted.size = 0;
    }
}

/* The addresses are those of the IP header around the ESP, and the ports are the last that Wireshark read. */
static void add_flow_in_esp(const packet_info *pinfo, uint8_t proto, struct flowid_packet *packet)
{
    port_type expected = proto == FLOWID_PROTO_TCP ? PT_TCP : proto == FLOWID_PROTO_UDP ? PT_UDP : PT_SCTP;
    struct flowid_layer layer = {.tuple = packet->layers[packet->layer_count - 1].tuple, .has_id = true};
    bool has_outer_ports = layer.tuple.sport == pinfo->srcport && layer.tuple.dport == pinfo->destport;

    if (pinfo->ptype != expected || (layer.tuple.proto == proto && has_outer_ports))
        return;
    layer.tuple.proto = proto;
    layer.tuple.sport = (uint16_t)pinfo->srcport;
    layer.tuple.dport = (uint16_t)pinfo->destport;
    packet->stop = FLOWID_STOP_COMPLETE;
    append_layer(packet, layer);
}

void deeper_add_flow(tvbuff_t *tvb, packet_info *pinfo, struct flowid_packet *packet)
{
    bool has_ip_addresses = (pinfo->net_src.type == AT_IPv4 || pinfo->net_src.type == AT_IPv6) &&
                            pinfo->net_dst.type == pinfo->net_src.type;
    if (!has_ip_addresses || packet->has_quoted || packet->stop == FLOWID_STOP_TOO_DEEP)
        return;

    struct depth depth = wireshark_depth(pinfo);
    if (depth.ip_layers > packet->layer_count)
        add_inner_packet(tvb, pinfo, packet);
    if (depth.proto_in_esp && packet->layer_count && agrees(pinfo, &packet->layers[packet->layer_count - 1]))
        add_flow_in_esp(pinfo, depth.proto_in_esp, packet);
}
