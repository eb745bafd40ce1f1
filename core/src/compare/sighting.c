/* Reads the headers of TCP (RFC 9293), UDP (RFC 768) and ICMP echoes (RFC 792, RFC 4443). */
#include "compare/sighting.h"

#include "packet/ip.h"

/* Each 32-bit word is weighted by its place, so the sums of the parts add up to that of the whole. */
void opening_add(struct opening *opening, struct flowid_span captured, size_t length)
{
    size_t start = opening->size, wanted = min_size(length, LONGEST_PREFIX - start);
    size_t size = min_size(wanted, captured.size), word = start / 4, end = round_up(start + size, 4) / 4;
    uint8_t placed[LONGEST_PREFIX] = {0};
    uint64_t sum = 0;

    if (opening->is_cut)
        return;
    memcpy(placed + start, captured.data, size);
    for (size_t prefix = 0; prefix < PREFIX_COUNT; prefix++) {
        for (size_t stop = min_size(end, prefix_size(prefix) / 4); word < stop; word++)
            sum += load_le32(placed + 4 * word) * mix(word + 1, 0);
        opening->sums[prefix] += sum;
    }
    opening->size = (uint16_t)(start + size);
    opening->is_cut = size < wanted;
}

unsigned opening_depth(const struct opening *opening)
{
    unsigned depth = 0;

    while (depth < PREFIX_COUNT && (!opening->is_cut || prefix_size(depth) <= opening->size))
        depth++;
    return depth;
}

static void take_payload(struct parsed_frame *parsed, enum sighting_kind kind, struct cursor bytes,
                         size_t length)
{
    struct opening opening = {0};

    opening_add(&opening, cursor_rest(&bytes), length);
    for (size_t i = 0; i < PREFIX_COUNT; i++)
        parsed->sighting.sums[i] = (uint32_t)(opening.sums[i] >> 32);
    parsed->sighting.depth = opening_depth(&opening) & 7;
    parsed->sighting.length = (uint32_t)length;
    parsed->sighting.kind = kind & 3;
}

/* | kind | size | value |, but for the two kinds of one byte. Timestamps are RFC 7323's. */
static void find_timestamps(struct cursor options, struct sighting *sighting)
{
    enum {
        END = 0,
        NO_OPERATION = 1,
        TIMESTAMPS = 8,
    };
    struct flowid_span value;
    uint8_t kind, size;

    while (cursor_u8(&options, &kind) && kind != END) {
        if (kind == NO_OPERATION)
            continue;
        if (!cursor_u8(&options, &size) || size < 2 || !cursor_span(&options, size - 2U, &value))
            return;
        if (kind == TIMESTAMPS && value.size == 8) {
            sighting->tsval = load_be32(value.data);
            sighting->tsecr = load_be32(value.data + 4);
            sighting->has_timestamps = true;
            return;
        }
    }
}

/* | ports (4) | seq (4) | ack (4) | header words | flags | window (2) | checksum (2) | urgent (2) | options |
 */
static bool parse_tcp(struct cursor bytes, struct parsed_frame *parsed)
{
    enum {
        UP_TO_FLAGS = 14,
        FIXED_SIZE = 20,
    };
    struct sighting *sighting = &parsed->sighting;
    const uint8_t *header = cursor_peek(&bytes, UP_TO_FLAGS);
    size_t size = header ? (size_t)(header[12] >> 4) * 4 : 0;

    if (size < FIXED_SIZE || size > parsed->ip_length)
        return false;
    sighting->kind = SIGHTING_SEGMENT;
    sighting->length = parsed->ip_length - (uint32_t)size;
    sighting->flags = header[13] & (TCP_FIN | TCP_SYN | TCP_RST | TCP_ACK);
    sighting->seq = load_be32(header + 4);
    sighting->ack = sighting->flags & TCP_ACK ? load_be32(header + 8) : 0;
    sighting->window = cursor_peek(&bytes, UP_TO_FLAGS + 2) ? load_be16(header + UP_TO_FLAGS) : 0;
    parsed->is_reply = sighting->flags == (TCP_SYN | TCP_ACK);

    struct cursor options = {header, min_size(size, bytes.left)};
    if (cursor_skip(&options, FIXED_SIZE))
        find_timestamps(options, sighting);
    cursor_skip(&bytes, min_size(size, bytes.left));
    parsed->payload = cursor_rest(&bytes);
    return true;
}

/* | ports (4) | length (2) | checksum (2) | */
static bool parse_udp(struct cursor bytes, struct parsed_frame *parsed)
{
    enum {
        HEADER_SIZE = 8
    };
    const uint8_t *header = cursor_take(&bytes, HEADER_SIZE);

    if (!header)
        return false;
    size_t length = load_be16(header + 4);
    take_payload(parsed, SIGHTING_DATAGRAM, bytes,
                 (length < HEADER_SIZE ? parsed->ip_length : length) - HEADER_SIZE);
    return true;
}

/* | type | code | checksum (2) | identifier (2) | sequence number (2) | data |. A NAT rewrites the
 * identifier, so the payload counts from after it. */
static bool parse_echo(struct cursor bytes, struct parsed_frame *parsed)
{
    enum {
        UP_TO_SEQUENCE = 6
    };
    uint16_t sequence;

    if (!cursor_skip(&bytes, 4) || !cursor_be16(&bytes, &parsed->echo_id))
        return false;
    take_payload(parsed, SIGHTING_DATAGRAM, bytes,
                 parsed->sighting.is_partial ? LONGEST_PREFIX : parsed->ip_length - UP_TO_SEQUENCE);
    parsed->sighting.length = 0;
    parsed->sighting.part = cursor_be16(&bytes, &sequence) ? sequence : 0;
    return true;
}

static bool is_echo(const struct flowid_tuple *tuple, bool *is_reply)
{
    bool is_ipv6 = tuple->proto == FLOWID_PROTO_ICMP6;

    *is_reply = flowid_proto_is_icmp(tuple->proto) && tuple->sport == (is_ipv6 ? 129 : 0);
    return *is_reply || (flowid_proto_is_icmp(tuple->proto) && tuple->sport == (is_ipv6 ? 128 : 8));
}

void parse_frame(const struct flowid_match *match, struct parsed_frame *parsed)
{
    const struct flowid_packet *packet = match->packet;
    struct sighting *sighting = &parsed->sighting;
    struct ip_payload ip;

    *parsed =
        (struct parsed_frame){.sighting = {bounded_time(match->record.frame.time), .kind = SIGHTING_OTHER}};
    if (!packet->layer_count)
        return;
    const struct flowid_layer *layer = &packet->layers[packet->layer_count - 1];
    uint8_t proto = layer->tuple.proto;
    if (!layer->has_id)
        return;
    if (proto != FLOWID_PROTO_TCP && proto != FLOWID_PROTO_UDP &&
        !is_echo(&layer->tuple, &parsed->is_reply)) {
        /* The search counts those that it could not decode to the end. */
        parsed->is_other_protocol = packet->stop < FLOWID_STOP_ENCRYPTED;
        return;
    }
    if (!find_ip_payload(&match->record.frame, layer, &ip))
        return;
    parsed->tuple = &layer->tuple;
    parsed->ip_length = ip.length;
    sighting->ip_id = ip.id;
    sighting->ttl = ip.ttl;
    sighting->is_partial = ip.has_more;

    struct cursor bytes = cursor_over(ip.bytes);
    if (ip.offset) {
        take_payload(parsed, SIGHTING_FRAGMENT, bytes, ip.length);
        sighting->part = ip.offset;
        return;
    }
    parsed->is_too_short = !(proto == FLOWID_PROTO_TCP   ? parse_tcp(bytes, parsed)
                             : proto == FLOWID_PROTO_UDP ? parse_udp(bytes, parsed)
                                                         : parse_echo(bytes, parsed));
}
