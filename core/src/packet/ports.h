/* Which UDP ports carry tunnels: the usual ones, and those of a user's rules. */
#ifndef FLOWID_PACKET_PORTS_H
#define FLOWID_PACKET_PORTS_H

#include "packet/walk.h"

struct flowid_ports {
    uint8_t tunnels[UINT16_MAX + 1]; /* from 1, a place in udp_tunnel_names; 0 where there is no rule */
};

/* By Wireshark's names. The order is part of an index's digest of the rules, so add at the end. */
static const struct {
    const char *name;
    enum header header;
} udp_tunnel_names[] = {
    {"data", HEADER_NONE},
    {"vxlan", HEADER_VXLAN},
    {"vxlan_gpe", HEADER_VXLAN_GPE},
    {"geneve", HEADER_GENEVE},
    {"gtp", HEADER_GTP},
    {"teredo", HEADER_TEREDO},
    {"tzsp", HEADER_TZSP},
    {"capwap.data", HEADER_CAPWAP},
    {"l2tp", HEADER_L2TP},
    {"gre", HEADER_GRE_IN_UDP},
    {"mpls", HEADER_MPLS_IN_UDP},
    {"hp_erm", HEADER_HP_ERM},
    {"capwap", HEADER_CAPWAP},
};

enum {
    PORT_SLOTS = 128
};

/* The compiler warns if two ports share a slot. */
#define ON_PORT(port, header, either_end) [(port) % PORT_SLOTS] = {port, header, either_end}

static const struct {
    uint16_t port;
    uint8_t header;
    bool is_at_either_end; /* if not, the source port is a hash, and could be anyone's */
} usual_ports[PORT_SLOTS] = {
    ON_PORT(1701, HEADER_L2TP, true),         ON_PORT(2152, HEADER_GTP, true),
    ON_PORT(3544, HEADER_TEREDO, true),       ON_PORT(4754, HEADER_GRE_IN_UDP, false),
    ON_PORT(4789, HEADER_VXLAN, true),        ON_PORT(4790, HEADER_VXLAN_GPE, true),
    ON_PORT(5247, HEADER_CAPWAP, true),       ON_PORT(6081, HEADER_GENEVE, true),
    ON_PORT(6635, HEADER_MPLS_IN_UDP, false), ON_PORT(8472, HEADER_VXLAN, true),
    ON_PORT(37008, HEADER_TZSP, true),
};

/* The tunnel that a datagram's ports suggest. `*has_rule` says that the user's word settles it. */
static inline enum header tunnel_on_ports(const struct flowid_ports *ports, uint16_t sport, uint16_t dport,
                                          bool *has_rule)
{
    *has_rule = ports && (ports->tunnels[dport] || ports->tunnels[sport]);
    if (*has_rule)
        return udp_tunnel_names[(ports->tunnels[dport] ? ports->tunnels[dport] : ports->tunnels[sport]) - 1]
            .header;
    if (dport && usual_ports[dport % PORT_SLOTS].port == dport)
        return usual_ports[dport % PORT_SLOTS].header;
    if (usual_ports[sport % PORT_SLOTS].port == sport && usual_ports[sport % PORT_SLOTS].is_at_either_end)
        return usual_ports[sport % PORT_SLOTS].header;
    return HEADER_NONE;
}

#endif
