/* The state of one walk through a frame. Each header has a step, which consumes it and names the next. */
#ifndef FLOWID_PACKET_WALK_H
#define FLOWID_PACKET_WALK_H

#include <flowid/packet.h>

#include "support/bytes.h"

/* Every header but IP's, as X(NAME, its step). */
#define HEADERS(X)                                                                                           \
    X(ETHERNET, ethernet)                                                                                    \
    X(LLC, llc)                                                                                              \
    X(FDDI, fddi)                                                                                            \
    X(MPLS, mpls)                                                                                            \
    X(NSH, nsh)                                                                                              \
    X(MACSEC, macsec)                                                                                        \
    X(ARISTA, arista)                                                                                        \
    X(FABRIC_PATH, fabric_path)                                                                              \
    X(PPPOE, pppoe)                                                                                          \
    X(PPP, ppp)                                                                                              \
    X(MULTILINK, multilink)                                                                                  \
    X(BRIDGED_PPP, bridged_ppp)                                                                              \
    X(PPP_WITH_DIRECTION, ppp_with_direction)                                                                \
    X(CISCO_HDLC, cisco_hdlc)                                                                                \
    X(FRAME_RELAY, frame_relay)                                                                              \
    X(NULL, null)                                                                                            \
    X(SLL, sll)                                                                                              \
    X(SLL2, sll2)                                                                                            \
    X(NFLOG, nflog)                                                                                          \
    X(PFLOG, pflog)                                                                                          \
    X(ENC, enc)                                                                                              \
    X(JUNIPER, juniper)                                                                                      \
    X(PKTAP, pktap)                                                                                          \
    X(PPI, ppi)                                                                                              \
    X(RADIOTAP, radiotap)                                                                                    \
    X(PRISM, prism)                                                                                          \
    X(AVS, avs)                                                                                              \
    X(WIFI, wifi)                                                                                            \
    X(GRE, gre)                                                                                              \
    X(ERSPAN, erspan)                                                                                        \
    X(ETHERIP, etherip)                                                                                      \
    X(AH, ah)                                                                                                \
    X(L2TP_IN_IP, l2tp_in_ip)                                                                                \
    X(VXLAN, vxlan)                                                                                          \
    X(VXLAN_GPE, vxlan_gpe)                                                                                  \
    X(GENEVE, geneve)                                                                                        \
    X(GTP, gtp)                                                                                              \
    X(TEREDO, teredo)                                                                                        \
    X(TZSP, tzsp)                                                                                            \
    X(CAPWAP, capwap)                                                                                        \
    X(L2TP, l2tp)                                                                                            \
    X(HP_ERM, hp_erm)                                                                                        \
    X(GRE_IN_UDP, gre_in_udp)                                                                                \
    X(MPLS_IN_UDP, mpls_in_udp)

enum header {
    HEADER_NONE, /* the walk is over */
    HEADER_IP,   /* either version */
    HEADER_IPV6,
#define NAME_OF(name, step) HEADER_##name,
    HEADERS(NAME_OF)
};
#undef NAME_OF

/* A layer that is one piece of a fragmented datagram. */
struct fragment {
    struct flowid_span payload; /* as far as it was captured */
    uint64_t network;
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
    const struct flowid_ports *ports;
    struct flowid_vlans *vlans;
    struct flowid_obstacle unsupported;
    uint64_t network;        /* a hash of the VLANs, VNIs and GRE keys so far */
    size_t udp_payload_size; /* as the last UDP header declared it */
    bool quoting;            /* inside an ICMP error */
    bool wifi_is_padded, wifi_is_in_capwap;
    size_t fragment_count;
    struct fragment fragments[2 * FLOWID_MAX_LAYERS]; /* a layer may be cut by IP and by CAPWAP */
};

static inline enum header stop(struct walk *walk, enum flowid_stop reason)
{
    walk->packet->stop = reason;
    return HEADER_NONE;
}

/* Payloads that may well be IP, but that cannot be followed. Indexes store these numbers, so add at the end.
 */
#define PAYLOADS(X)                                                                                          \
    X(ENCRYPTED, "encrypted packets")                                                                        \
    X(MPLS, "an unknown payload of MPLS")                                                                    \
    X(TUNNEL, "an unknown payload of a tunnel")                                                              \
    X(L2TP, "an unknown payload of L2TPv3")                                                                  \
    X(MULTILINK, "later fragments of multilink PPP")                                                         \
    X(FRAME_RELAY, "an unknown payload of Frame Relay")                                                      \
    X(BRIDGED, "bridged frames other than Ethernet")                                                         \
    X(ROUTER, "an unknown payload of a Juniper header")                                                      \
    X(WIFI_FRAGMENT, "later fragments of 802.11")                                                            \
    X(WIFI_AGGREGATE, "later packets of an A-MSDU")

enum payload {
#define NAME_OF(name, text) PAYLOAD_##name,
    PAYLOADS(NAME_OF)
#undef NAME_OF
};

/* Ends the walk at something that may carry IP, so that a search which finds nothing can say so. */
static inline enum header stop_before(struct walk *walk, enum flowid_stop reason, enum payload payload)
{
    walk->unsupported = (struct flowid_obstacle){FLOWID_OBSTACLE_PAYLOAD, payload};
    return stop(walk, reason);
}

static inline void note_fragment(struct walk *walk, struct fragment fragment)
{
    if (walk->quoting)
        return;
    fragment.payload = cursor_rest(&walk->bytes);
    fragment.network = walk->network;
    fragment.layer = (uint8_t)(walk->packet->layer_count - 1);
    walk->fragments[walk->fragment_count++] = fragment;
}

static inline enum header cut_short(struct walk *walk)
{
    return stop(walk, FLOWID_STOP_CUT_SHORT);
}

static inline enum header skip_to(struct walk *walk, size_t size, enum header next)
{
    return cursor_skip(&walk->bytes, size) ? next : cut_short(walk);
}

/* Tenants reuse addresses, so these tell their datagrams apart. */
enum network_tag {
    NETWORK_VLAN = 1,
    NETWORK_VNI,
    NETWORK_GRE_KEY,
    NETWORK_CAPWAP_PORTS,
};

static inline void enter_network(struct walk *walk, enum network_tag tag, uint32_t number)
{
    uint64_t mixed = (walk->network ^ ((uint64_t)tag << 32 | number)) * UINT64_C(0x9e3779b97f4a7c15);
    walk->network = mixed ^ mixed >> 29;
}

/* How many bytes were left on the wire, of which fewer may have been captured. */
static inline size_t left_on_wire(const struct walk *walk)
{
    const struct flowid_frame *frame = walk->frame;
    return walk->bytes.left + (frame->length > frame->captured ? frame->length - frame->captured : 0);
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
    ETHERNET_HEADER_SIZE = 14,
    IPV4_HEADER_SIZE = 20,
    IPV6_HEADER_SIZE = 40,
    TCP_FLAGS_OFFSET = 13,
};

#define DECLARE_STEP(name, function) step decode_##function;
HEADERS(DECLARE_STEP)
#undef DECLARE_STEP
step decode_ip, decode_ipv6;

/* links.c */
enum header follow_link(struct walk *walk, uint32_t link);

/* ethernet.c */
enum header follow_ethertype(struct walk *walk, uint16_t type);
enum header follow_snap(struct walk *walk);
bool looks_like_ethernet(struct cursor bytes, size_t skipped);
bool is_ethernet_without_ip(struct cursor bytes, size_t skipped);

/* Whether an IP header after `skipped` bytes would declare just the bytes that are left on the wire. */
bool is_whole_ip(const struct walk *walk, size_t skipped);

/* The same for one behind an Ethernet header and its VLAN tags. */
bool is_whole_ethernet(const struct walk *walk, size_t skipped);

/* shims.c. What VXLAN-GPE and NSH call the next protocol. */
enum header follow_next_protocol(struct walk *walk, uint8_t protocol);

/* serial.c */
bool has_serial_framing(const struct cursor *bytes);

/* transport.c */
enum header decode_transport(struct walk *walk, struct flowid_layer *layer);

/* ip_tunnels.c */
enum header follow_ip_protocol(struct walk *walk, uint8_t proto);
enum header follow_l2tp_session(struct walk *walk);

/* udp_tunnels.c */
enum header follow_udp(struct walk *walk, uint16_t sport, uint16_t dport);

#endif
