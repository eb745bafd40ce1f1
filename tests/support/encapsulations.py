"""A frame for each link type, tunnel and extension header, with the IDs that it must have."""
import struct

from frames import (ESP, GRE, ICMP, ICMP6, SCTP, TCP, UDP, community_id, ethernet, icmp, ip, packed, tcp, udp,
                    vxlan)

A, B, A6, B6 = "192.0.2.1", "198.51.100.2", "2001:db8::1", "2001:db8::2"
X, Y, X6, Y6 = "203.0.113.1", "203.0.113.2", "2001:db8:f::1", "2001:db8:f::2"
TEREDO = "2001:0:c000:201::1"
V4, V6 = tcp(A, B, 1000, 2000), udp(A6, B6, 3000, 4000)
ID4, ID6 = community_id(TCP, A, B, 1000, 2000), community_id(UDP, A6, B6, 3000, 4000)
MACS = "020000000002 020000000001"
WIFI = "0000" + "020000000001" * 3 + "0000"
SNAP = "aaaa03 000000 0800"


def behind(header, packet):
    return bytes.fromhex(header) + packet


def nflog(order):
    return (bytes([2, 0, 0, 0]) + struct.pack(order + "HH", 7, 10) + b"ab\0\0" +
            struct.pack(order + "HH", 4 + len(V4), 9) + V4)


def in_gre(header, payload, inner):
    return 101, ip(GRE, X, Y, behind(header, payload)), [community_id(GRE, X, Y), inner]


def in_udp(port, header, payload, *inner):
    return 101, udp(X, Y, 50000, port, behind(header, payload)), [community_id(UDP, X, Y, 50000, port), *inner]


def extended(first, headers):
    return 101, ip(first, A6, B6, behind(headers, V6[40:])), [ID6]


# name: (link type, frame, the layers' IDs)
CASES = {
    "ethernet": (1, ethernet(V4), [ID4]),
    "three VLANs": (1, behind(MACS + "88a8 0001 9100 0002 8100 0003 86dd", V6), [ID6]),
    "SNAP": (1, behind(MACS + "0030" + SNAP, V4), [ID4]),
    "MPLS": (1, behind(MACS + "8847 00010040 00020140", V6), [ID6]),
    "pseudowire": (1, behind(MACS + "8847 00020140 00000000", ethernet(V4)), [ID4]),
    "pseudowire that starts like IPv4": (1, behind(MACS + "8847 00020140 450000000002 020000000001 0800", V4), [ID4]),
    "PPPoE": (1, behind(MACS + "8864 1100 0001 002a 0021", V4), [ID4]),
    "PPP": (9, behind("ff03 0057", V6), [ID6]),
    "compressed PPP": (9, behind("21", V4), [ID4]),
    "Cisco HDLC": (104, behind("0f00 0800", V4), [ID4]),
    "SLL": (113, behind("0000 0001 0006 0200000000010000 0800", V4), [ID4]),
    "SLL2": (276, behind("86dd 0000 00000002 0001 00 06 0200000000010000", V6), [ID6]),
    "null": (0, behind("1e000000", V6), [ID6]),
    "null with HDLC framing": (0, behind("0f00 0800", V4), [ID4]),
    "loop": (108, behind("00000002", V4), [ID4]),
    "raw IPv4": (228, V4, [ID4]),
    "raw IPv6": (229, V6, [ID6]),
    "NFLOG": (239, nflog("<"), [ID4]),
    "802.11": (105, behind("0801" + WIFI + SNAP, V4), [ID4]),
    "802.11 with four addresses, QoS and HT": (105, behind("8883" + WIFI + "00" * 12 + SNAP, V4), [ID4]),
    "radiotap with padding": (127, behind("0000 1100 03000000 0000000000000000 20 8801" + WIFI + "0000 0000" + SNAP,
                                          V4), [ID4]),
    "protected 802.11": (105, behind("0841" + WIFI + SNAP, V4), []),
    "4 in 4": (101, ip(4, X, Y, V4), [community_id(4, X, Y), ID4]),
    "6 in 4": (101, ip(41, X, Y, V6), [community_id(41, X, Y), ID6]),
    "4 in 6": (101, ip(4, X6, Y6, V4), [community_id(4, X6, Y6), ID4]),
    "6 in 6": (101, ip(41, X6, Y6, V6), [community_id(41, X6, Y6), ID6]),
    "GRE with every option": in_gre("b000 86dd 00000000 00000001 00000002", V6, ID6),
    "GRE with Ethernet": in_gre("0000 6558", ethernet(V4), ID4),
    "GRE with PPP": in_gre("3081 880b 002c 0001 00000001 00000001 ff03 0021", V4, ID4),
    "ERSPAN I": in_gre("0000 88be", ethernet(V4), ID4),
    "ERSPAN II": in_gre("1000 88be 00000001 10000001 00000000", ethernet(V4), ID4),
    "ERSPAN III": in_gre("1000 22eb 00000001 20000001 00000000 00000001 0c00000000000000", ethernet(V4), ID4),
    "EtherIP": (101, ip(97, X, Y, behind("3000", ethernet(V4))), [community_id(97, X, Y), ID4]),
    "VXLAN": (101, vxlan(X, Y, V6), [community_id(UDP, X, Y, 50000, 4789), ID6]),
    "VXLAN-GPE": in_udp(4790, "0c000001 00000100", V4, ID4),
    "not VXLAN": in_udp(4789, "00000000 00000000", ethernet(V4)[:13]),
    "Geneve with options": in_udp(6081, "0200 6558 00000100 01020301 00000000", ethernet(V4), ID4),
    "GTP-U": in_udp(2152, "30ff 0028 00000001", V4, ID4),
    "GTP-U with an extension": in_udp(2152, "34ff 0038 00000001 0000 00 85 01 1005 00", V6, ID6),
    "Teredo with both indicators": in_udp(3544, "0001 0000 0000000000000000 00 0000 1234 01020304", V6, ID6),
    "Teredo on another port": in_udp(40000, "", udp(TEREDO, B6, 1, 2), community_id(UDP, TEREDO, B6, 1, 2)),
    "IPv6 in UDP that is not Teredo": in_udp(40000, "", V6),
    "hop-by-hop, options, AH": extended(0, "3c00 010400000000 3300 010400000000 1101 0000 00000001 00000001"),
    "atomic fragment": extended(44, "1100 0000 00000001"),
    "routing header": extended(43, "1102 0001 00000000" + packed(X6).hex()),
    "IPv4 with AH": (101, ip(51, A, B, behind("0601 0000 00000001 00000001", V4[20:])), [community_id(51, A, B)]),
    "ESP": (101, ip(ESP, A6, B6, bytes(range(24))), [community_id(ESP, A6, B6)]),
    "SCTP": (101, ip(SCTP, A, B, struct.pack(">HH8x", 7, 8)), [community_id(SCTP, A, B, 7, 8)]),
    "segmentation offload": (101, V4[:2] + bytes(2) + V4[4:], [ID4]),
    "an error quotes a tunnel": (101, icmp(X, A, 3, 4, vxlan(A, B, V6)), [community_id(ICMP, X, A, 3, 4)]),
    "FDDI": (10, behind("50" + MACS + SNAP, V4), [ID4]),
    "Frame Relay": (107, behind("0401 03cc", V4), [ID4]),
    "OpenBSD's enc": (109, behind("02000000 00000001 00000000", V4), [ID4]),
    "PPP with a direction": (204, behind("01 ff03 0021", V4), [ID4]),
    "PPI": (192, behind("0000 0800 01000000", ethernet(V4)), [ID4]),
    "PKTAP": (258, struct.pack("<III96x", 108, 1, 1) + ethernet(V4), [ID4]),
    "pflog": (117, behind("3d02" + "00" * 62, V4), [ID4]),
    "Arista": (1, behind(MACS + "d28b 0001 0010 0000000100000002 0800", V4), [ID4]),
    "Arista with a hardware number": (1, behind(MACS + "d28b 0001 0121 000100000002 0800", V4), [ID4]),
    "VN-Tag": (1, behind(MACS + "8926 00000001 0800", V4), [ID4]),
    "802.1BR": (1, behind(MACS + "893f 000000010000 0800", V4), [ID4]),
    "provider backbone": (1, behind(MACS + "88e7 00000001", ethernet(V4)), [ID4]),
    "NSH": (1, behind(MACS + "894f 0fc2 0201 00000101", V4), [ID4]),
    "TZSP": in_udp(37008, "01 00 0001 00 01", ethernet(V4), ID4),
    "MPLS in UDP": in_udp(6635, "00020140", V4, ID4),
    "GRE in UDP": in_udp(4754, "0000 0800", V4, ID4),
    "EoIP": in_gre("2001 6400 0036 0100", ethernet(V4), ID4),
    "802.11s": (105, behind("8803" + WIFI + "020000000001 0001 001f01000000" + SNAP, V4), [ID4]),
    "802.11s with two more addresses": (105, behind("8803" + WIFI + "020000000001 0001 021f01000000" + MACS + SNAP, V4),
                                        [ID4]),
    "multilink PPP": (9, behind("ff03 003d c0000001 0021", V4), [ID4]),
    "multilink PPP with short numbers": (9, behind("3d c001 57", V6), [ID6]),
    "a later fragment of multilink PPP": (9, behind("ff03 003d 40000002 0021", V4), []),
    "bridged PPP": (9, behind("ff03 0031 0001", ethernet(V4)), [ID4]),
    "bridged SNAP": (1, behind(MACS + "0040 aaaa03 0080c2 0007 0000", ethernet(V4)), [ID4]),
    "PPP in SLL": (113, behind("0000 0200 0000 0000000000000000 0007 ff03 0021", V4), [ID4]),
    "L2TP with a reserved bit": in_udp(1701, "0012 0001 0001 ff03 0021", V4, ID4),
    "L2TPv3 whose checksum reads as a VLAN tag": (
        101, ip(115, X, Y, behind("00000001", ethernet(V4[:10] + b"\x81\0" + V4[12:]))),
        [community_id(115, X, Y), ID4]),
    "L2TPv3 with a cookie and a tag": (101, ip(115, X, Y, behind("00000001 0102030405060708" + MACS + "8100 0005 86dd",
                                                                 V6)), [community_id(115, X, Y), ID6]),
    "Cisco's CAPWAP with a fragment number": in_udp(5247, "00100300 00000000 0108" + WIFI[:-4] + "2510" + SNAP, V4,
                                                    ID4),
    "ICMPv6 echo": (101, icmp(B6, A6, 129, 0), [community_id(ICMP6, A6, B6, 128, 0)]),
}


def as_pcapng(builder, cases):
    """One file, with an interface per frame."""
    return builder.section() + b"".join(builder.interface(link) + builder.packet(frame, number)
                                        for number, (link, frame, _) in enumerate(cases))
