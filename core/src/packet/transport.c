/* What follows an IP header: it completes the layer's tuple, and may lead to a tunnel or a quoted packet. */
#include "packet/walk.h"

enum {
    UDP_HEADER_SIZE = 8,
    ICMP_HEADER_SIZE = 8,
};

/* TCP, UDP and SCTP all start  | source port (2) | destination port (2) | */
static enum header decode_ports(struct walk *walk, struct flowid_layer *layer)
{
    const uint8_t *header = cursor_peek(&walk->bytes, 4);
    if (!header)
        return cut_short(walk);
    layer->tuple.sport = load_be16(header);
    layer->tuple.dport = load_be16(header + 2);
    layer->has_id = true;

    if (layer->tuple.proto == FLOWID_PROTO_TCP && cursor_peek(&walk->bytes, TCP_FLAGS_OFFSET + 1))
        layer->tcp_flags = header[TCP_FLAGS_OFFSET];
    if (layer->tuple.proto != FLOWID_PROTO_UDP || walk->quoting ||
        !cursor_skip(&walk->bytes, UDP_HEADER_SIZE))
        return HEADER_NONE;

    size_t length = load_be16(header + 4);
    walk->udp_payload_size = length >= UDP_HEADER_SIZE ? length - UDP_HEADER_SIZE : walk->bytes.left;
    cursor_limit(&walk->bytes, walk->udp_payload_size);
    return follow_udp(walk, layer->tuple.sport, layer->tuple.dport);
}

static bool quotes_a_packet(uint8_t proto, uint8_t type)
{
    if (proto == FLOWID_PROTO_ICMP6)
        return type >= 1 && type <= 4;
    return (type >= 3 && type <= 5) || type == 11 || type == 12;
}

/* | type | code | checksum (2) | (4) | in an error, the start of the packet that caused it ... */
static enum header decode_icmp(struct walk *walk, struct flowid_layer *layer)
{
    const uint8_t *header = cursor_peek(&walk->bytes, 2);
    if (!header)
        return cut_short(walk);
    layer->tuple.sport = header[0];
    layer->tuple.dport = header[1];
    layer->has_id = true;

    if (walk->quoting || !quotes_a_packet(layer->tuple.proto, header[0]))
        return HEADER_NONE;
    walk->quoting = true;
    return skip_to(walk, ICMP_HEADER_SIZE, HEADER_IP);
}

enum header decode_transport(struct walk *walk, struct flowid_layer *layer)
{
    uint8_t proto = layer->tuple.proto;

    if (flowid_proto_has_ports(proto))
        return decode_ports(walk, layer);
    if (flowid_proto_is_icmp(proto))
        return decode_icmp(walk, layer);
    layer->has_id = true;
    if (proto == FLOWID_PROTO_ESP) {
        layer->extras.has_spi = cursor_be32(&walk->bytes, &layer->extras.spi);
        return stop_before(walk, FLOWID_STOP_ENCRYPTED, PAYLOAD_ENCRYPTED);
    }
    return walk->quoting ? HEADER_NONE : follow_ip_protocol(walk, proto);
}
