/* The state of one walk through a frame. Each header has a step, which consumes it and names the next. */
#ifndef FLOWID_PACKET_WALK_H
#define FLOWID_PACKET_WALK_H

#include <flowid/packet.h>

#include "support/bytes.h"

enum header {
    HEADER_NONE, /* the walk is over */
    HEADER_ETHERNET,
    HEADER_LLC,
    HEADER_MPLS,
    HEADER_PPPOE,
    HEADER_PPP,
    HEADER_PPP_WITH_DIRECTION,
    HEADER_CISCO_HDLC,
    HEADER_NULL,
    HEADER_SLL,
    HEADER_SLL2,
    HEADER_NFLOG,
    HEADER_RADIOTAP,
    HEADER_WIFI,
    HEADER_IP, /* either version */
    HEADER_IPV6,
    HEADER_GRE,
    HEADER_ERSPAN,
    HEADER_ETHERIP,
    HEADER_VXLAN,
    HEADER_VXLAN_GPE,
    HEADER_GENEVE,
    HEADER_GTP,
    HEADER_TEREDO,
    HEADER_COUNT,
};

/* A layer that is one piece of a fragmented datagram. */
struct fragment {
    struct flowid_span payload; /* as far as it was captured */
    uint32_t id;
    uint32_t offset, size;
    uint8_t layer;
    uint8_t proto;
    bool more;
};

struct walk {
    struct cursor bytes;
    const struct flowid_frame *frame;
    struct flowid_packet *packet;
    size_t udp_payload_size; /* as the last UDP header declared it */
    bool quoting;            /* inside an ICMP error */
    bool wifi_is_padded;
    size_t fragment_count;
    struct fragment fragments[FLOWID_MAX_LAYERS];
};

static inline enum header stop(struct walk *walk, enum flowid_stop reason)
{
    walk->packet->stop = reason;
    return HEADER_NONE;
}

static inline enum header cut_short(struct walk *walk)
{
    return stop(walk, FLOWID_STOP_CUT_SHORT);
}

static inline enum header skip_to(struct walk *walk, size_t size, enum header next)
{
    return cursor_skip(&walk->bytes, size) ? next : cut_short(walk);
}

typedef enum header step(struct walk *walk);

enum {
    ETHERTYPE_LOWEST = 0x0600, /* below this, the field is a length */
    ETHERTYPE_IPV4 = 0x0800,
    ETHERTYPE_BRIDGED = 0x6558,
    ETHERTYPE_VLAN = 0x8100,
    ETHERTYPE_IPV6 = 0x86dd,
};

enum {
    IPV4_HEADER_SIZE = 20,
    IPV6_HEADER_SIZE = 40,
};

/* ethernet.c */
step decode_ethernet, decode_llc, decode_mpls;
enum header follow_ethertype(struct walk *walk, uint16_t type);

/* serial.c */
step decode_pppoe, decode_ppp, decode_ppp_with_direction, decode_cisco_hdlc;
bool has_serial_framing(const struct cursor *bytes);

/* host_links.c */
step decode_null, decode_sll, decode_sll2, decode_nflog;

/* wifi.c */
step decode_radiotap, decode_wifi;

/* ip.c */
step decode_ip, decode_ipv6;

/* transport.c */
enum header decode_transport(struct walk *walk, struct flowid_layer *layer);

/* tunnels.c */
step decode_gre, decode_erspan, decode_etherip, decode_vxlan, decode_vxlan_gpe, decode_geneve, decode_gtp,
    decode_teredo;
enum header follow_ip_protocol(uint8_t proto);
enum header follow_udp(struct walk *walk, uint16_t sport, uint16_t dport);

#endif
