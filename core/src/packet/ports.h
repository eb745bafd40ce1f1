/* The inside of a user's rules on UDP ports. */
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

#endif
