#!/usr/bin/env python3
"""Write the synthetic samples into a folder: make_samples.py [FOLDER]"""
import json
import struct
import sys
from pathlib import Path

from frames import (ACK, GRE, RST, START, SYN, TCP, UDP, community_id, conversation, ethernet, ethertype, fragments,
                    icmp, ip, packed, pcap, tcp, udp, vxlan)

CLIENT, SERVER, RESOLVER, ROUTER = "192.0.2.10", "198.51.100.80", "198.51.100.53", "203.0.113.1"
CLIENT6, RESOLVER6 = "2001:db8:1::10", "2001:db8:2::53"


def dns(answers: int = 0) -> bytes:
    question = b"\x03www\x07example\x03com\x00" + struct.pack(">HH", 1, 1)
    records = b"".join(struct.pack(">HHHIH4B", 0xC00C, 1, 1, 300, 4, 198, 51, 100, 80 + n) for n in range(answers))
    return struct.pack(">6H", 0x1234, 0x8180 if answers else 0x0100, 1, answers, 0, 0) + question + records


def web(port: int = 49152, path: str = "/") -> list[bytes]:
    return conversation(CLIENT, SERVER, port, 80, [
        (False, f"GET {path} HTTP/1.1\r\nHost: www.example.com\r\n\r\n".encode()),
        (True, b"HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nhi\n")])


def tunnel() -> list[bytes]:
    """One connection inside VXLAN, and an IPv6 query inside GRE."""
    query = udp(CLIENT6, RESOLVER6, 40000, 53, dns())
    return [*(vxlan("203.0.113.10", "203.0.113.20", packet) for packet in web()),
            ip(GRE, "203.0.113.10", "203.0.113.30", bytes(2) + ethertype(query) + query)]


def fragmented() -> list[bytes]:
    """An IPv4 answer in order, and an IPv6 one whose first fragment comes last."""
    return [udp(CLIENT, RESOLVER, 40001, 53, dns()), *fragments(udp(RESOLVER, CLIENT, 53, 40001, dns(70)), 512, 7),
            *reversed(fragments(udp(RESOLVER6, CLIENT6, 53, 40002, dns(70)), 512, 8))]


def icmp_error() -> list[bytes]:
    probe = udp(CLIENT, SERVER, 40003, 33434, b"probe")
    return [probe, icmp(ROUTER, CLIENT, 11, 0, probe), probe, icmp(SERVER, CLIENT, 3, 3, probe)]


def flow_hash_vectors() -> list[bytes]:
    """The tuples whose flow hashes are published, and so not documentation addresses."""
    return [tcp("8.67.2.125", "8.42.96.45", 26302, 35101), tcp("8.42.96.45", "8.67.2.125", 35101, 26302),
            tcp("10.3.36.141", "111.203.2.194", 29842, 443), tcp("10.3.36.141", "111.203.2.194", 29904, 443)]


def firewall() -> dict[str, bytes]:
    """Both sides of a NAT that drops telnet, resets SMTP and loses one answer. The outer clock is 2.5 s ahead."""
    inner = "10.0.0.7"

    def traffic(client: str, ports: list[int]) -> list[bytes]:
        page = conversation(client, SERVER, ports[0], 80, [
            (False, b"GET /../../etc/passwd HTTP/1.1\r\nHost: www.example.com\r\n\r\n"),
            (True, b"HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nhi\n")])
        query = udp(client, RESOLVER, ports[1], 53, dns())
        answer = udp(RESOLVER, client, 53, ports[1], dns(1))
        return [*page, page[-1], query, answer]

    # Each is a time in milliseconds and a packet. The answer at 41 ms is lost, and sent again.
    times = [0, 20, 21, 22, 41, 250, 900, 920]
    inside = [(float(at), packet) for at, packet in zip(times, traffic(inner, [51000, 51003])) if at != 41]
    outside = [(at + (2500.2 if packet[12:16] == packed(CLIENT) else 2499.8), packet)
               for at, packet in zip(times, traffic(CLIENT, [49153, 40001]))]
    inside += [(100, tcp(inner, SERVER, 51001, 23, flags=SYN, seq=7000)),
               (300, tcp(inner, SERVER, 51002, 25, flags=SYN, seq=8000)),
               (300.1, tcp(SERVER, inner, 25, 51002, flags=RST | ACK, seq=0, ack=8001))]
    return {name: pcap([ethernet(packet) for _, packet in sorted(side)], times=[at / 1000 for at, _ in sorted(side)])
            for name, side in (("inside", inside), ("outside", outside))}


def eve_log() -> str:
    def event(kind: str, proto: int, dst: str, sport: int, dport: int, **more: object) -> str:
        return json.dumps({"timestamp": "2023-11-14T22:13:20.000000+0000", "event_type": kind, "src_ip": CLIENT,
                           "src_port": sport, "dest_ip": dst, "dest_port": dport,
                           "proto": "TCP" if proto == TCP else "UDP",
                           "community_id": community_id(proto, CLIENT, dst, sport, dport), **more},
                          separators=(",", ":")) + "\n"

    def alert(number: int, text: str, severity: int) -> dict[str, object]:
        return {"signature_id": 1000000 + number, "signature": f"SAMPLE {text}", "severity": severity}

    return (event("alert", TCP, SERVER, 49153, 80, alert=alert(1, "Path traversal", 1),
                  timestamp="2023-11-14T22:13:20.009000+0000") +
            event("alert", UDP, RESOLVER, 40001, 53, alert=alert(2, "Oversized DNS answer", 2)) +
            event("alert", UDP, SERVER, 40003, 33434, alert=alert(3, "Traceroute", 3)) +
            event("flow", TCP, SERVER, 49152, 80))


def zeek_log() -> str:
    rows = [["#separator \\x09"], ["#unset_field", "-"], ["#path", "conn"],
            ["#fields", "ts", "uid", "id.orig_h", "id.orig_p", "id.resp_h", "id.resp_p", "proto", "service"],
            ["#types", "time", "string", "addr", "port", "addr", "port", "enum", "string"],
            [f"{START}.000000", "CSample1", CLIENT, "49152", SERVER, "80", "tcp", "http"],
            [f"{START}.005000", "CSample2", CLIENT6, "40000", RESOLVER6, "53", "udp", "dns"],
            [f"{START}.019000", "CSample3", ROUTER, "11", CLIENT, "0", "icmp", "-"]]
    return "".join("\t".join(row) + "\n" for row in rows)


def firewall_log() -> str:
    return (f"Nov 14 22:13:20 gw kernel: IN=lan OUT=wan SRC={CLIENT} DST={SERVER} PROTO=TCP SPT=49153 DPT=80\n"
            f"Nov 14 22:13:20 gw proxy: passed {CLIENT}:40001 -> {RESOLVER}:53\n")


def main(folder: Path) -> None:
    captures = {"tunnel": tunnel(), "fragments": fragmented(), "icmp-error": icmp_error(),
                "flow-hash": flow_hash_vectors(),
                "mixed": [*tunnel(), *web(49153, "/../../etc/passwd"), *fragmented(), *icmp_error()]}
    for name, packets in captures.items():
        (folder / f"{name}.pcap").write_bytes(pcap(list(map(ethernet, packets))))
    for name, capture in firewall().items():
        (folder / f"{name}.pcap").write_bytes(capture)
    (folder / "eve.json").write_text(eve_log())
    (folder / "firewall.log").write_text(firewall_log())
    (folder / "conn.log").write_text(zeek_log())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
