/* IPv4 (RFC 791) and IPv6 with its extension headers (RFC 8200). Each IP header opens a layer. */
#include "packet/ip.h"

#include "packet/walk.h"

enum {
    IPV6_HOP_BY_HOP = 0,
    IPV6_ROUTING = 43,
    IPV6_FRAGMENT = 44,
    IPV6_AUTHENTICATION = 51,
    IPV6_DESTINATION = 60,
};

/* In the 16 bits that place a fragment. */
enum {
    IPV4_MORE_FRAGMENTS = 0x2000,
    IPV4_OFFSET_MASK = 0x1fff,
    IPV6_MORE_FRAGMENTS = 0x0001,
    IPV6_OFFSET_MASK = 0xfff8,
};

/* NULL if that would pass the nesting limit. */
static inline struct flowid_layer *open_layer(struct walk *walk, const uint8_t *header, size_t header_size,
                                              const uint8_t *addresses, uint8_t address_size)
{
    struct flowid_packet *packet = walk->packet;
    struct flowid_layer *layer = &packet->quoted;

    if (walk->quoting)
        packet->has_quoted = true;
    else if (packet->layer_count < FLOWID_MAX_LAYERS)
        layer = &packet->layers[packet->layer_count++];
    else
        return NULL;
    /* In two parts, each short enough for compilers to clear with plain stores. */
    memset(layer, 0, offsetof(struct flowid_layer, extras));
    memset(&layer->extras, 0, sizeof layer->extras);
    memcpy(layer->tuple.src, addresses, address_size);
    memcpy(layer->tuple.dst, addresses + address_size, address_size);
    layer->tuple.address_size = address_size;
    layer->offset = (uint32_t)(header - walk->frame->data);
    layer->size = (uint32_t)header_size;
    return layer;
}

static bool is_extension_header(uint8_t proto)
{
    return proto == IPV6_HOP_BY_HOP || proto == IPV6_ROUTING || proto == IPV6_FRAGMENT ||
           proto == IPV6_AUTHENTICATION || proto == IPV6_DESTINATION;
}

/* A later fragment has no transport header, but a portless protocol needs none. */
static enum header stop_at_later_fragment(struct walk *walk, struct flowid_layer *layer)
{
    uint8_t proto = layer->tuple.proto;
    bool is_ipv6 = layer->tuple.address_size == FLOWID_IPV6_SIZE;

    layer->has_id = !flowid_proto_has_ports(proto) && !flowid_proto_is_icmp(proto) &&
                    !(is_ipv6 && is_extension_header(proto));
    return stop(walk, FLOWID_STOP_NO_FIRST_FRAGMENT);
}

/* | version, header words | TOS | length (2) | ID (2) | flags, offset (2) | TTL | protocol | checksum (2) |
 * | source (4) | destination (4) | options | */
static enum header decode_ipv4(struct walk *walk)
{
    const uint8_t *header = cursor_peek(&walk->bytes, IPV4_HEADER_SIZE);
    if (!header)
        return cut_short(walk);
    size_t header_size = (size_t)(header[0] & 0xf) * 4;
    /* Segmentation offload leaves the length at 0. */
    size_t length = load_be16(header + 2);
    if (header_size < IPV4_HEADER_SIZE || (length && length < header_size))
        return stop(walk, FLOWID_STOP_BAD_HEADER);

    struct flowid_layer *layer = open_layer(walk, header, IPV4_HEADER_SIZE, header + 12, FLOWID_IPV4_SIZE);
    if (!layer)
        return stop(walk, FLOWID_STOP_TOO_DEEP);
    layer->tuple.proto = header[9];
    if (length)
        cursor_limit(&walk->bytes, length);
    cursor_skip(&walk->bytes, min_size(header_size, walk->bytes.left));

    uint16_t placement = load_be16(header + 6);
    if (placement & (IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK)) {
        note_fragment(walk, (struct fragment){.id = load_be16(header + 4),
                                              .offset = (placement & IPV4_OFFSET_MASK) * 8U,
                                              .size = (uint32_t)(length ? length - header_size : 0),
                                              .proto = layer->tuple.proto,
                                              .more = placement & IPV4_MORE_FRAGMENTS});
        if (placement & IPV4_OFFSET_MASK)
            return stop_at_later_fragment(walk, layer);
    }
    return decode_transport(walk, layer);
}

/* | next | length | type | segments left | (4) | addresses ... */
static void note_final_destination(struct flowid_span header, struct flowid_extras *extras)
{
    enum {
        FIXED_SIZE = 8,
        SOURCE_ROUTE = 0,
        MOBILE = 2,
        SEGMENT_ROUTING = 4, /* lists the last segment first */
    };
    uint8_t type = header.data[2], segments_left = header.data[3];
    size_t count = (header.size - FIXED_SIZE) / FLOWID_IPV6_SIZE;

    if (!segments_left || !count || (type != SOURCE_ROUTE && type != MOBILE && type != SEGMENT_ROUTING))
        return;
    size_t index = type == SEGMENT_ROUTING ? 0 : count - 1;
    memcpy(extras->final_dst, header.data + FIXED_SIZE + index * FLOWID_IPV6_SIZE, FLOWID_IPV6_SIZE);
    extras->has_final_dst = true;
}

/* | next | length |, then options:  | type | size | value | */
static void note_home_address(struct flowid_span header, struct flowid_extras *extras)
{
    enum {
        OPTION_PAD1 = 0,
        OPTION_HOME_ADDRESS = 201,
    };
    struct cursor options = {header.data + 2, header.size - 2};
    struct flowid_span value;
    uint8_t type, size;

    while (cursor_u8(&options, &type)) {
        if (type == OPTION_PAD1)
            continue;
        if (!cursor_u8(&options, &size) || !cursor_span(&options, size, &value))
            return;
        if (type == OPTION_HOME_ADDRESS && size == FLOWID_IPV6_SIZE) {
            memcpy(extras->home_src, value.data, FLOWID_IPV6_SIZE);
            extras->has_home_src = true;
        }
    }
}

static bool take_extension_header(struct cursor *bytes, uint8_t type, struct flowid_span *header)
{
    const uint8_t *start = cursor_peek(bytes, 2);
    if (!start)
        return false;
    size_t size = type == IPV6_AUTHENTICATION ? ((size_t)start[1] + 2) * 4 : ((size_t)start[1] + 1) * 8;
    return cursor_span(bytes, type == IPV6_FRAGMENT ? 8 : size, header);
}

/* A fragment header is  | next | reserved | offset, more (2) | ID (4) | */
static enum header decode_extension_headers(struct walk *walk, struct flowid_layer *layer, size_t length)
{
    bool is_fragment = false;

    while (is_extension_header(layer->tuple.proto)) {
        uint8_t type = layer->tuple.proto;
        struct flowid_span header;
        if (!take_extension_header(&walk->bytes, type, &header))
            return cut_short(walk);
        layer->tuple.proto = header.data[0];
        length -= min_size(length, header.size);
        if (type == IPV6_ROUTING)
            note_final_destination(header, &layer->extras);
        if (type == IPV6_DESTINATION)
            note_home_address(header, &layer->extras);

        uint16_t placement = load_be16(header.data + 2);
        if (type != IPV6_FRAGMENT || !(placement & (IPV6_MORE_FRAGMENTS | IPV6_OFFSET_MASK)))
            continue;
        if (!is_fragment)
            note_fragment(walk, (struct fragment){.id = load_be32(header.data + 4),
                                                  .offset = placement & IPV6_OFFSET_MASK,
                                                  .size = (uint32_t)length,
                                                  .more = placement & IPV6_MORE_FRAGMENTS});
        is_fragment = true;
        if (placement & IPV6_OFFSET_MASK)
            return stop_at_later_fragment(walk, layer);
    }
    return decode_transport(walk, layer);
}

/* | version, class, label (4) | payload length (2) | next | hop limit | source (16) | destination (16) | */
enum header decode_ipv6(struct walk *walk)
{
    const uint8_t *header = cursor_take(&walk->bytes, IPV6_HEADER_SIZE);
    if (!header)
        return cut_short(walk);
    if (header[0] >> 4 != 6)
        return stop(walk, FLOWID_STOP_BAD_HEADER);

    struct flowid_layer *layer = open_layer(walk, header, IPV6_HEADER_SIZE, header + 8, FLOWID_IPV6_SIZE);
    if (!layer)
        return stop(walk, FLOWID_STOP_TOO_DEEP);
    layer->tuple.proto = header[6];
    /* Jumbograms and segmentation offload leave the length at 0. */
    size_t length = load_be16(header + 4);
    if (length)
        cursor_limit(&walk->bytes, length);
    return decode_extension_headers(walk, layer, length);
}

enum header decode_ip(struct walk *walk)
{
    const uint8_t *header = cursor_peek(&walk->bytes, 1);
    if (!header)
        return cut_short(walk);
    return *header >> 4 == 4   ? decode_ipv4(walk)
           : *header >> 4 == 6 ? decode_ipv6(walk)
                               : stop(walk, FLOWID_STOP_BAD_HEADER);
}

static bool find_ipv6_payload(struct cursor *bytes, uint8_t next, struct ip_payload *payload)
{
    for (struct flowid_span header; !payload->offset && is_extension_header(next); next = header.data[0]) {
        if (!take_extension_header(bytes, next, &header))
            return false;
        if (next == IPV6_FRAGMENT) {
            payload->offset = load_be16(header.data + 2) & IPV6_OFFSET_MASK;
            payload->has_more = load_be16(header.data + 2) & IPV6_MORE_FRAGMENTS;
        }
    }
    return true;
}

bool find_ip_payload(const struct flowid_frame *frame, const struct flowid_layer *layer,
                     struct ip_payload *payload)
{
    struct cursor bytes = {frame->data, frame->captured};
    const uint8_t *header =
        layer->size && cursor_skip(&bytes, layer->offset) ? cursor_take(&bytes, layer->size) : NULL;
    size_t length;

    if (!header)
        return false;
    if (layer->tuple.address_size == FLOWID_IPV4_SIZE) {
        uint16_t placement = load_be16(header + 6);
        *payload = (struct ip_payload){.offset = (uint16_t)((placement & IPV4_OFFSET_MASK) * 8),
                                       .has_more = placement & IPV4_MORE_FRAGMENTS,
                                       .id = load_be16(header + 4),
                                       .ttl = header[8]};
        length = load_be16(header + 2);
        if (!cursor_skip(&bytes, (size_t)(header[0] & 0xf) * 4 - IPV4_HEADER_SIZE))
            return false;
    } else {
        *payload = (struct ip_payload){.ttl = header[7]};
        length = load_be16(header + 4) ? (size_t)load_be16(header + 4) + IPV6_HEADER_SIZE : 0;
        if (!find_ipv6_payload(&bytes, header[6], payload))
            return false;
    }
    /* Segmentation offload leaves the length at 0. */
    if (!length)
        length = (frame->length > frame->captured ? frame->length : frame->captured) - layer->offset;
    payload->length = (uint32_t)(length - min_size(length, (size_t)(bytes.at - header)));
    cursor_limit(&bytes, payload->length);
    payload->bytes = cursor_rest(&bytes);
    return true;
}
