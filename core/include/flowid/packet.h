/* From the bytes of a frame to one tuple per IP layer, and to their IDs. */
#ifndef FLOWID_PACKET_H
#define FLOWID_PACKET_H

#include <flowid/community_id.h>

enum {
    FLOWID_MAX_LAYERS = 8,
    FLOWID_MAX_DATAGRAMS = 16384, /* fragmented datagrams that a decoder remembers */
    FLOWID_MAX_PACKET_IDS = (FLOWID_MAX_LAYERS + 1) * (FLOWID_MAX_ALIASES + 1),
};

/* LINKTYPE_ numbers, as capture files have them. */
enum flowid_link {
    FLOWID_LINK_NULL = 0,
    FLOWID_LINK_ETHERNET = 1,
    FLOWID_LINK_PPP = 9,
    FLOWID_LINK_FDDI = 10,
    FLOWID_LINK_PPP_HDLC = 50,
    FLOWID_LINK_PPPOE = 51,
    FLOWID_LINK_RAW = 101,
    FLOWID_LINK_CISCO_HDLC = 104,
    FLOWID_LINK_IEEE802_11 = 105,
    FLOWID_LINK_FRAME_RELAY = 107,
    FLOWID_LINK_LOOP = 108,
    FLOWID_LINK_ENC = 109,
    FLOWID_LINK_LINUX_SLL = 113,
    FLOWID_LINK_PFLOG = 117,
    FLOWID_LINK_PRISM = 119,
    FLOWID_LINK_RADIOTAP = 127,
    FLOWID_LINK_AVS = 163,
    FLOWID_LINK_JUNIPER_ETHERNET = 178,
    FLOWID_LINK_PPI = 192,
    FLOWID_LINK_PPP_WITH_DIRECTION = 204,
    FLOWID_LINK_IPV4 = 228,
    FLOWID_LINK_IPV6 = 229,
    FLOWID_LINK_NFLOG = 239,
    FLOWID_LINK_PKTAP = 258,
    FLOWID_LINK_LINUX_SLL2 = 276,
    FLOWID_LINK_NONE = 0x10000, /* not a packet, or of a link type with no number */
};

/* Why decoding ended. */
enum flowid_stop {
    FLOWID_STOP_COMPLETE, /* at the innermost transport header */
    FLOWID_STOP_NOT_IP,
    FLOWID_STOP_ENCRYPTED,
    FLOWID_STOP_UNKNOWN_LINK,
    FLOWID_STOP_CUT_SHORT,
    FLOWID_STOP_BAD_HEADER,
    FLOWID_STOP_NO_FIRST_FRAGMENT,
    FLOWID_STOP_TOO_DEEP,
    FLOWID_STOP_COUNT,
};

struct flowid_frame {
    const uint8_t *data;
    int64_t time;
    uint32_t captured; /* bytes at `data` */
    uint32_t length;   /* bytes on the wire */
    uint32_t link;     /* enum flowid_link */
};

struct flowid_layer {
    struct flowid_tuple tuple; /* the unused bytes of an address are zero */
    bool has_id;               /* if not, only the addresses hold, and the packet's `stop` says why */
    uint8_t tcp_flags;
    uint32_t offset, size; /* of the IP header in the frame; size 0 if it is in another fragment */
    struct flowid_extras extras;
};

struct flowid_packet {
    enum flowid_stop stop;
    uint8_t layer_count;
    uint8_t waiting_layer;
    bool is_fragment; /* so that decoding it again would not give the same */
    bool has_quoted;
    uint64_t waiting; /* not 0 while a first fragment that is still to come could change the result */
    struct flowid_layer quoted;                    /* the packet inside an ICMP error */
    struct flowid_layer layers[FLOWID_MAX_LAYERS]; /* outermost first */
};

/* How many leading bytes of `packet` are in use, for callers who store many. */
static inline size_t flowid_packet_size(const struct flowid_packet *packet)
{
    return offsetof(struct flowid_packet, layers) + packet->layer_count * sizeof packet->layers[0];
}

/* Whether a flow was lost, rather than there being no more to find. */
static inline bool flowid_stop_is_fault(enum flowid_stop stop)
{
    return stop >= FLOWID_STOP_UNKNOWN_LINK;
}

/* A name to filter on, such as "cut-short", and a phrase to read. */
FLOWID_API const char *flowid_stop_name(enum flowid_stop stop);
FLOWID_API const char *flowid_stop_text(enum flowid_stop stop);

/* Remembers fragments, in fixed memory, for 30 s (IPv4) or 60 s (IPv6) of the frames' own time. */
struct flowid_decoder;

/* NULL if there is no memory. */
FLOWID_API struct flowid_decoder *flowid_decoder_new(void);
FLOWID_API void flowid_decoder_free(struct flowid_decoder *decoder);

/* Give each frame once, in capture order. With a NULL decoder, later fragments have no first. */
FLOWID_API void flowid_decode(struct flowid_decoder *decoder, const struct flowid_frame *frame,
                              struct flowid_packet *packet);

/* Tunnels on UDP ports other than their own. Once made, it is safe to share among threads. */
struct flowid_ports;

/* NULL if there is no memory. */
FLOWID_API struct flowid_ports *flowid_ports_new(void);
FLOWID_API void flowid_ports_free(struct flowid_ports *ports);

/* Takes a rule as tshark's -d does: `udp.port==10800,vxlan`, or with `10800-10810` or `10800:11` for a range.
 * The tunnel "data" says that the port has none. */
FLOWID_API bool flowid_ports_add(struct flowid_ports *ports, const char *rule,
                                 struct flowid_problem *problem);

/* Equal for equal rules, on any machine; 0 for NULL. */
FLOWID_API uint64_t flowid_ports_digest(const struct flowid_ports *ports);

/* A header that may well have IP behind it, but that the decoder does not know. */
struct flowid_obstacle {
    enum {
        FLOWID_OBSTACLE_NONE,
        FLOWID_OBSTACLE_LINK,
        FLOWID_OBSTACLE_ETHERTYPE,
        FLOWID_OBSTACLE_PPP_PROTOCOL,
        FLOWID_OBSTACLE_IP_PROTOCOL,
        FLOWID_OBSTACLE_PAYLOAD, /* of a header that the decoder knows; the number is its own */
        FLOWID_OBSTACLE_FAULT,   /* only in a search's counts; the number is an enum flowid_stop */
    } kind;
    uint32_t number;
};

enum {
    FLOWID_OBSTACLE_TEXT_SIZE = 48
};

/* Such as "EtherType 0x88b5". Returns `text`. */
FLOWID_API char *flowid_obstacle_format(struct flowid_obstacle obstacle,
                                        char text[FLOWID_OBSTACLE_TEXT_SIZE]);

/* flowid_decode() with `ports`, which may be NULL. */
FLOWID_API struct flowid_obstacle flowid_decode_with(const struct flowid_ports *ports,
                                                     struct flowid_decoder *decoder,
                                                     const struct flowid_frame *frame,
                                                     struct flowid_packet *packet);

/* The VLAN tags of a frame, outermost first, with those inside its tunnels. */
struct flowid_vlans {
    uint16_t count;
    uint16_t ids[15];
};

/* flowid_decode_with() that also lists the tags. */
FLOWID_API struct flowid_obstacle flowid_decode_tagged(const struct flowid_ports *ports,
                                                       struct flowid_decoder *decoder,
                                                       const struct flowid_frame *frame,
                                                       struct flowid_packet *packet,
                                                       struct flowid_vlans *vlans);

/* Lets time pass, for a caller who gives the decoder only the frames that are fragments. */
FLOWID_API void flowid_decoder_advance(struct flowid_decoder *decoder, int64_t time);

/* Completes a waiting packet if its first fragment has been decoded since. Returns true once it waits no
 * more, whether it was completed or its time ran out. */
FLOWID_API bool flowid_decoder_settle(const struct flowid_decoder *decoder, struct flowid_packet *packet);

enum flowid_id_kind {
    FLOWID_ID_LAYER = 1 << 0,
    FLOWID_ID_QUOTED = 1 << 1,
    FLOWID_ID_ALIAS = 1 << 2,
    FLOWID_ID_ANY = FLOWID_ID_LAYER | FLOWID_ID_QUOTED | FLOWID_ID_ALIAS,
};

struct flowid_packet_id {
    struct flowid_digest digest;
    uint32_t packet;  /* index among the packets given */
    uint8_t layer;    /* index in `layers`; FLOWID_MAX_LAYERS for the quoted flow */
    uint8_t kind;     /* enum flowid_id_kind */
    uint8_t monitors; /* of an alias: enum flowid_monitor bits */
};

/* Lists the IDs of the given kinds, by packet and then by layer, each followed by its aliases. Hashes in
 * batches. `ids` needs room for FLOWID_MAX_PACKET_IDS a packet. Returns how many. */
FLOWID_API size_t flowid_packet_ids(const struct flowid_packet *packets, size_t count, uint16_t seed,
                                    unsigned kinds, struct flowid_packet_id *ids);

#endif
