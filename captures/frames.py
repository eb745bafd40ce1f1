"""Builds frames and capture files, and computes Community IDs apart from flowid. The tests use it too."""
import base64
import hashlib
import struct
from ipaddress import ip_address
from typing import Iterable, Sequence

ICMP, TCP, UDP, GRE, ESP, ICMP6, SCTP = 1, 6, 17, 47, 50, 58, 132
FIN, SYN, RST, PSH, ACK = 0x01, 0x02, 0x04, 0x08, 0x10
ETHERNET, RAW = 1, 101
START = 1_700_000_000
PARTNERS = {ICMP: [(0, 8), (9, 10), (13, 14), (15, 16), (17, 18)],
            ICMP6: [(128, 129), (130, 131), (133, 134), (135, 136), (139, 140), (144, 145)]}


def packed(address: str) -> bytes:
    return ip_address(address).packed


def community_id(proto: int, src: str, dst: str, sport: int = 0, dport: int = 0, seed: int = 0) -> str:
    partners = {one: other for pair in PARTNERS.get(proto, []) for one, other in (pair, pair[::-1])}
    has_ports = proto in (TCP, UDP, SCTP, ICMP, ICMP6)
    ends = [(packed(src), sport), (packed(dst), partners.get(sport, dport))]
    if proto not in PARTNERS or sport in partners:
        ends.sort()
    ports = struct.pack(">HH", ends[0][1], ends[1][1]) if has_ports else b""
    digest = hashlib.sha1(struct.pack(">H", seed) + ends[0][0] + ends[1][0] + bytes([proto, 0]) + ports).digest()
    return "1:" + base64.b64encode(digest).decode()


def with_checksum(data: bytes, offset: int, pseudo_header: bytes = b"") -> bytes:
    covered = pseudo_header + data + bytes(len(data) % 2)
    total = sum(struct.unpack(f">{len(covered) // 2}H", covered)) % 0xFFFF
    return data[:offset] + struct.pack(">H", 0xFFFF - total) + data[offset + 2:]


def ip(proto: int, src: str, dst: str, payload: bytes, ident: int = 1, placement: int = 0) -> bytes:
    addresses = packed(src) + packed(dst)
    if ":" in src:
        return struct.pack(">IHBB", 6 << 28, len(payload), proto, 64) + addresses + payload
    header = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(payload), ident, placement, 64, proto, 0) + addresses
    return with_checksum(header, 10) + payload


def checked(proto: int, src: str, dst: str, segment: bytes, offset: int) -> bytes:
    pseudo_header = packed(src) + packed(dst) + struct.pack(">HH", proto, len(segment))
    return ip(proto, src, dst, with_checksum(segment, offset, b"" if proto == ICMP else pseudo_header))


def udp(src: str, dst: str, sport: int, dport: int, payload: bytes = b"") -> bytes:
    return checked(UDP, src, dst, struct.pack(">HHHH", sport, dport, 8 + len(payload), 0) + payload, 6)


def tcp(src: str, dst: str, sport: int, dport: int, payload: bytes = b"", flags: int = ACK, seq: int = 1,
        ack: int = 1) -> bytes:
    header = struct.pack(">HHIIBBHHH", sport, dport, seq, ack if flags & ACK else 0, 0x50, flags, 65535, 0, 0)
    return checked(TCP, src, dst, header + payload, 16)


def icmp(src: str, dst: str, kind: int, code: int, quoted: bytes = b"") -> bytes:
    return checked(ICMP6 if ":" in src else ICMP, src, dst, bytes([kind, code]) + bytes(6) + quoted, 2)


def ethertype(packet: bytes) -> bytes:
    return b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"


def ethernet(packet: bytes) -> bytes:
    return bytes.fromhex("020000000002 020000000001") + ethertype(packet) + packet


def vxlan(src: str, dst: str, packet: bytes) -> bytes:
    return udp(src, dst, 50000, 4789, bytes.fromhex("08000000 00002a00") + ethernet(packet))


def fragments(packet: bytes, size: int, ident: int) -> list[bytes]:
    """Cuts an IP packet's payload into pieces of `size` bytes, a multiple of 8."""
    is_ipv4 = packet[0] >> 4 == 4
    proto, addresses, payload = (packet[9], packet[12:20], packet[20:]) if is_ipv4 else \
        (packet[6], packet[8:40], packet[40:])
    src, dst = (str(ip_address(half)) for half in (addresses[:len(addresses) // 2], addresses[len(addresses) // 2:]))
    pieces = []
    for start in range(0, len(payload), size):
        piece, more = payload[start:start + size], start + size < len(payload)
        pieces.append(ip(proto, src, dst, piece, ident, more << 13 | start // 8) if is_ipv4 else
                      ip(44, src, dst, struct.pack(">BBHI", proto, 0, start | more, ident) + piece))
    return pieces


def conversation(client: str, server: str, sport: int, dport: int,
                 segments: Iterable[tuple[bool, bytes]]) -> list[bytes]:
    """A TCP connection from its handshake on. Each segment is (from the server?, bytes)."""
    ends = [(client, server, sport, dport), (server, client, dport, sport)]
    following = [1001, 5001]
    packets = [tcp(*ends[0], flags=SYN, seq=1000), tcp(*ends[1], flags=SYN | ACK, seq=5000, ack=1001),
               tcp(*ends[0], seq=1001, ack=5001)]
    for side, data in segments:
        packets.append(tcp(*ends[side], data, PSH | ACK, following[side], following[not side]))
        following[side] += len(data)
    return packets


def pcap(frames: Sequence[bytes], link: int = ETHERNET, times: Sequence[float] | None = None) -> bytes:
    """Frames are a millisecond apart, unless `times` gives their seconds after START."""
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, link)]
    for number, frame in enumerate(frames):
        seconds, microseconds = divmod(round(times[number] * 1e6) if times else number * 1000, 1_000_000)
        records.append(struct.pack("<IIII", START + seconds, microseconds, len(frame), len(frame)) + frame)
    return b"".join(records)
