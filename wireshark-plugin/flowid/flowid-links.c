/* Wiretap's encapsulations as the link types that the core's decoder takes. */
#include "flowid/flowid.h"

uint32_t link_of(const wtap_rec *record)
{
    /* Wiretap has taken pseudo-headers off by now, which its own mapping to link types ignores. */
    static const struct {
        int encapsulation;
        uint32_t link;
    } links[] = {
        {WTAP_ENCAP_ETHERNET, FLOWID_LINK_ETHERNET},
        {WTAP_ENCAP_RAW_IP, FLOWID_LINK_RAW},
        {WTAP_ENCAP_RAW_IP4, FLOWID_LINK_IPV4},
        {WTAP_ENCAP_RAW_IP6, FLOWID_LINK_IPV6},
        {WTAP_ENCAP_SLL, FLOWID_LINK_LINUX_SLL},
        {WTAP_ENCAP_SLL2, FLOWID_LINK_LINUX_SLL2},
        {WTAP_ENCAP_NULL, FLOWID_LINK_NULL},
        {WTAP_ENCAP_LOOP, FLOWID_LINK_LOOP},
        {WTAP_ENCAP_PPP, FLOWID_LINK_PPP},
        {WTAP_ENCAP_PPP_WITH_PHDR, FLOWID_LINK_PPP},
        {WTAP_ENCAP_PPP_ETHER, FLOWID_LINK_PPPOE},
        {WTAP_ENCAP_CHDLC, FLOWID_LINK_CISCO_HDLC},
        {WTAP_ENCAP_CHDLC_WITH_PHDR, FLOWID_LINK_CISCO_HDLC},
        {WTAP_ENCAP_NFLOG, FLOWID_LINK_NFLOG},
        {WTAP_ENCAP_IEEE_802_11, FLOWID_LINK_IEEE802_11},
        {WTAP_ENCAP_IEEE_802_11_WITH_RADIO, FLOWID_LINK_IEEE802_11},
        {WTAP_ENCAP_IEEE_802_11_RADIOTAP, FLOWID_LINK_RADIOTAP},
        {WTAP_ENCAP_IEEE_802_11_PRISM, FLOWID_LINK_PRISM},
        {WTAP_ENCAP_IEEE_802_11_AVS, FLOWID_LINK_AVS},
        {WTAP_ENCAP_PPI, FLOWID_LINK_PPI},
        {WTAP_ENCAP_PKTAP, FLOWID_LINK_PKTAP},
        {WTAP_ENCAP_PFLOG, FLOWID_LINK_PFLOG},
        {WTAP_ENCAP_ENC, FLOWID_LINK_ENC},
        {WTAP_ENCAP_JUNIPER_ETHER, FLOWID_LINK_JUNIPER_ETHERNET},
        {WTAP_ENCAP_FDDI, FLOWID_LINK_FDDI},
        {WTAP_ENCAP_FDDI_BITSWAPPED, FLOWID_LINK_FDDI},
        {WTAP_ENCAP_FRELAY, FLOWID_LINK_FRAME_RELAY},
        {WTAP_ENCAP_FRELAY_WITH_PHDR, FLOWID_LINK_FRAME_RELAY},
        {WTAP_ENCAP_USER2, 149}, /* where macOS puts PKTAP */
    };

    for (size_t i = 0; record->rec_type == REC_TYPE_PACKET && i < G_N_ELEMENTS(links); i++)
        if (links[i].encapsulation == record->rec_header.packet_header.pkt_encap)
            return links[i].link;
    return FLOWID_LINK_NONE;
}
