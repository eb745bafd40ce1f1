/* Walks a frame from its link type's first header inwards. */
#include "packet/fragments.h"

#include <stdio.h>

static step *const steps[] = {[HEADER_IP] = decode_ip,
                              [HEADER_IPV6] = decode_ipv6,
#define STEP_OF(name, function) [HEADER_##name] = decode_##function,
                              HEADERS(STEP_OF)};

void flowid_decode(struct flowid_decoder *decoder, const struct flowid_frame *frame,
                   struct flowid_packet *packet)
{
    flowid_decode_with(NULL, decoder, frame, packet);
}

struct flowid_obstacle flowid_decode_with(const struct flowid_ports *ports, struct flowid_decoder *decoder,
                                          const struct flowid_frame *frame, struct flowid_packet *packet)
{
    struct flowid_vlans vlans;
    return flowid_decode_tagged(ports, decoder, frame, packet, &vlans);
}

struct flowid_obstacle flowid_decode_tagged(const struct flowid_ports *ports, struct flowid_decoder *decoder,
                                            const struct flowid_frame *frame, struct flowid_packet *packet,
                                            struct flowid_vlans *vlans)
{
    struct walk walk;

    /* Field by field: clearing the arrays would cost as much as the walk. */
    walk.bytes = (struct cursor){frame->data, frame->captured};
    walk.frame = frame;
    walk.packet = packet;
    walk.ports = ports;
    walk.vlans = vlans;
    vlans->count = 0;
    walk.unsupported = (struct flowid_obstacle){0};
    walk.network = 0;
    walk.quoting = walk.wifi_is_padded = walk.wifi_is_in_capwap = false;
    walk.fragment_count = 0;
    memset(packet, 0, offsetof(struct flowid_packet, quoted));

    /* Direct calls for what nearly every frame starts with. */
    enum header header =
        frame->link == FLOWID_LINK_ETHERNET ? decode_ethernet(&walk) : follow_link(&walk, frame->link);
    if (header == HEADER_IP)
        header = decode_ip(&walk);
    /* Every cycle of steps consumes bytes, so this ends. */
    while (header != HEADER_NONE)
        header = steps[header](&walk);

    packet->is_fragment = walk.fragment_count > 0;
    if (decoder)
        flowid_decoder_advance(decoder, frame->time);
    /* Innermost first, so that an outer datagram remembers all that is known of what it carries. */
    while (decoder && walk.fragment_count)
        fragments_track(decoder, &walk.fragments[--walk.fragment_count], packet);
    return walk.unsupported;
}

static const struct {
    const char *name, *text;
} stops[FLOWID_STOP_COUNT] = {
    [FLOWID_STOP_COMPLETE] = {"complete", "the whole packet was decoded"},
    [FLOWID_STOP_NOT_IP] = {"not-ip", "not IP"},
    [FLOWID_STOP_ENCRYPTED] = {"encrypted", "the payload is encrypted"},
    [FLOWID_STOP_UNKNOWN_LINK] = {"unknown-link", "the link type is not supported"},
    [FLOWID_STOP_CUT_SHORT] = {"cut-short", "a header is cut short"},
    [FLOWID_STOP_BAD_HEADER] = {"bad-header", "a header is invalid"},
    [FLOWID_STOP_NO_FIRST_FRAGMENT] = {"no-first-fragment", "the datagram's first fragment was not seen"},
    [FLOWID_STOP_TOO_DEEP] = {"too-deep", "more than 8 IP layers"},
};

const char *flowid_stop_name(enum flowid_stop stop)
{
    return stop < FLOWID_STOP_COUNT ? stops[stop].name : "unknown";
}

const char *flowid_stop_text(enum flowid_stop stop)
{
    return stop < FLOWID_STOP_COUNT ? stops[stop].text : "unknown";
}

char *flowid_obstacle_format(struct flowid_obstacle obstacle, char text[FLOWID_OBSTACLE_TEXT_SIZE])
{
#define TEXT_OF(name, words) words,
    static const char *const payloads[] = {PAYLOADS(TEXT_OF)};
    const size_t size = FLOWID_OBSTACLE_TEXT_SIZE;

    if (obstacle.kind == FLOWID_OBSTACLE_LINK || obstacle.kind == FLOWID_OBSTACLE_IP_PROTOCOL)
        snprintf(text, size, "%s %u", obstacle.kind == FLOWID_OBSTACLE_LINK ? "link type" : "IP protocol",
                 obstacle.number);
    else if (obstacle.kind == FLOWID_OBSTACLE_ETHERTYPE || obstacle.kind == FLOWID_OBSTACLE_PPP_PROTOCOL)
        snprintf(text, size, "%s 0x%04x",
                 obstacle.kind == FLOWID_OBSTACLE_ETHERTYPE ? "EtherType" : "PPP protocol", obstacle.number);
    else if (obstacle.kind == FLOWID_OBSTACLE_FAULT)
        snprintf(text, size, "%s",
                 flowid_stop_text((enum flowid_stop)min_size(obstacle.number, FLOWID_STOP_COUNT)));
    else
        snprintf(text, size, "%s",
                 obstacle.kind == FLOWID_OBSTACLE_PAYLOAD && obstacle.number < COUNT_OF(payloads)
                     ? payloads[obstacle.number]
                     : "something unknown");
    return text;
}
