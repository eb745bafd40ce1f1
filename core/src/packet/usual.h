/* A short cut for what nearly every frame is: Ethernet, IP with no options, and TCP or UDP that is no tunnel.
 * It gives just what the walk would, in less than half the time. The fuzzer holds the two to that. */
#ifndef FLOWID_PACKET_USUAL_H
#define FLOWID_PACKET_USUAL_H

#include "packet/ports.h"

/* The addresses are at `addresses`, and the transport header follows them. */
static inline bool decode_usual_layer(const struct flowid_ports *ports, const uint8_t *addresses,
                                      uint8_t address_size, uint8_t proto, struct flowid_packet *packet)
{
    const uint8_t *transport = addresses + 2 * address_size;
    uint16_t sport = load_be16(transport), dport = load_be16(transport + 2);
    struct flowid_layer *layer = &packet->layers[0];
    bool is_tcp = proto == FLOWID_PROTO_TCP, has_rule;

    /* Teredo can be on any port, and starts as IPv6 does. */
    if (!is_tcp && (proto != FLOWID_PROTO_UDP || transport[8] >> 4 == 6 ||
                    tunnel_on_ports(ports, sport, dport, &has_rule)))
        return false;
    memset(packet, 0, offsetof(struct flowid_packet, quoted));
    memset(layer, 0, offsetof(struct flowid_layer, extras));
    memset(&layer->extras, 0, sizeof layer->extras);
    memcpy(layer->tuple.src, addresses, address_size);
    memcpy(layer->tuple.dst, addresses + address_size, address_size);
    layer->tuple.sport = sport;
    layer->tuple.dport = dport;
    layer->tuple.proto = proto;
    layer->tuple.address_size = address_size;
    layer->has_id = true;
    layer->tcp_flags = transport[TCP_FLAGS_OFFSET] & (uint8_t)-is_tcp;
    layer->offset = ETHERNET_HEADER_SIZE;
    layer->size = address_size == FLOWID_IPV4_SIZE ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE;
    packet->layer_count = 1;
    return true;
}

/* False if the frame needs the walk. */
static inline bool decode_usual(const struct flowid_ports *ports, const struct flowid_frame *frame,
                                struct flowid_packet *packet)
{
    enum {
        TRANSPORT_BYTES = TCP_FLAGS_OFFSET + 1,
        MORE_FRAGMENTS_AND_OFFSET = 0x3fff,
    };

    if (frame->link != FLOWID_LINK_ETHERNET ||
        frame->captured < ETHERNET_HEADER_SIZE + IPV4_HEADER_SIZE + TRANSPORT_BYTES)
        return false;
    const uint8_t *ip = frame->data + ETHERNET_HEADER_SIZE;
    uint16_t type = load_be16(ip - 2);
    if (type == ETHERTYPE_IPV4)
        return ip[0] == 0x45 && load_be16(ip + 2) >= IPV4_HEADER_SIZE + TRANSPORT_BYTES &&
               !(load_be16(ip + 6) & MORE_FRAGMENTS_AND_OFFSET) &&
               decode_usual_layer(ports, ip + 12, FLOWID_IPV4_SIZE, ip[9], packet);
    return type == ETHERTYPE_IPV6 &&
           frame->captured >= ETHERNET_HEADER_SIZE + IPV6_HEADER_SIZE + TRANSPORT_BYTES && ip[0] >> 4 == 6 &&
           load_be16(ip + 4) >= TRANSPORT_BYTES &&
           decode_usual_layer(ports, ip + 8, FLOWID_IPV6_SIZE, ip[6], packet);
}

#endif
