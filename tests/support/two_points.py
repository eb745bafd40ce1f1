"""Made-up traffic through a middle box. It knows which packets each point saw, so it gives the expected rows."""
import random
import struct
from collections import Counter
from dataclasses import dataclass, replace

from frames import ACK, FIN, ICMP, ICMP6, PSH, RAW, SYN, TCP, UDP, checked, community_id, ip, pcap, udp

HOSTS = {False: ("10.0.0.2", "192.0.2.1", "198.51.100.10"), True: ("fd00::2", "2001:db8::1", "2001:db8:5::10")}
CHECK = b"GET /health HTTP/1.0\r\n\r\n"
DELAY = 0.0002


@dataclass
class Packet:
    time: float  # when it passes the middle box
    back: bool  # from the server
    payload: bytes = b""
    flags: int = ACK
    seq: int = 0
    ack: int = 0
    is_lost: bool = False


@dataclass
class Box:
    """What lies between A, on the clients' side, and B."""
    ipv6: bool = False
    nat: bool = False
    rewrites: bool = False  # sequence numbers and IP IDs
    timestamps: bool = True
    loss: float = 0.04
    offset: float = 0  # of B's clock
    drift: float = 0
    ports: int = 0  # how many the client has, if few


def exchange(chance, start, request, size, loss):
    """A TCP connection. A lost packet is sent again, unless it is a bare ACK."""
    packets, following = [], [chance.getrandbits(32), chance.getrandbits(32)]
    steps = [(0, SYN, b""), (1, SYN | ACK, b""), (0, ACK, b""), (0, PSH | ACK, request)]
    for at in range(0, size, 1000):
        steps += [(1, ACK, b"x" * min(1000, size - at)), *[(0, ACK, b"")] * (1 + (at == 2000))]
    for back, flags, payload in [*steps, (0, FIN | ACK, b""), (1, FIN | ACK, b""), (0, ACK, b"")]:
        length = len(payload) + bool(flags & (SYN | FIN))
        while True:
            packets.append(Packet(start, back, payload, flags, following[back], following[not back],
                                  chance.random() < loss))
            start += 0.02 if packets[-1].is_lost and length else 0.0005
            if not (packets[-1].is_lost and length):
                break
        following[back] += length
    return packets


class Scene:
    def __init__(self, box, seed=1):
        self.box, self.chance, self.seen, self.rows = box, random.Random(seed), ([], []), []

    def encode(self, proto, client, port, packet, clocks):
        ends = [(client, port), (HOSTS[self.box.ipv6][2], 80)]
        (src, sport), (dst, dport) = ends[::-1] if packet.back else ends
        if proto == UDP:
            return udp(src, dst, sport, dport, packet.payload)
        if proto != TCP:
            kind = 128 + packet.back if self.box.ipv6 else 0 if packet.back else 8
            return checked(proto, src, dst, struct.pack(">BxxxHH", kind, port, packet.seq) + packet.payload, 2)
        tick = int(packet.time * 1000)
        options = struct.pack(">4BII", 1, 1, 8, 10, clocks[packet.back] + tick,
                              clocks[not packet.back] + tick if packet.flags & ACK else 0) * self.box.timestamps
        header = struct.pack(">HHIIBBHHH", sport, dport, packet.seq % 2**32, packet.ack % 2**32 * (packet.flags != SYN),
                             0x50 + 4 * len(options), packet.flags, 500, 0, 0)
        return ip(TCP, src, dst, header + options + packet.payload)

    def add(self, proto, packets, is_blocked=False, at_a=None):
        """`at_a` is what A sees instead, if an offload has joined segments there."""
        box, chance, number = self.box, self.chance, len(self.rows)
        inner, outer, server = HOSTS[box.ipv6]
        port = 1024 + (number % box.ports if box.ports and proto == TCP else number)
        clients = [(inner, port), (outer, 65000 - port) if box.nat else (inner, port)]
        shifts = [chance.getrandbits(32) * (box.rewrites and proto == TCP) for _ in range(2)]
        clocks, idents, only = [chance.getrandbits(31) for _ in range(2)], chance.getrandbits(15), [0, 0]
        for point in range(1 if is_blocked else 2):
            for index, packet in enumerate(at_a if at_a and not point else packets):
                has_crossed = point != packet.back
                if packet.is_lost and has_crossed:
                    continue
                only[point] += packet.is_lost or is_blocked
                shown = replace(packet, seq=packet.seq + point * shifts[packet.back],
                                ack=packet.ack + point * shifts[not packet.back])
                data = bytearray(self.encode(proto, *clients[point], shown, clocks))
                data[7 if box.ipv6 else 8] -= has_crossed
                if not box.ipv6:
                    data[4:6] = chance.randbytes(2) if box.rewrites else struct.pack(">H", idents + index)
                time = packet.time + (DELAY if has_crossed else -DELAY) / 2 + chance.random() * 4e-6
                self.seen[point].append((time + point * (box.offset + box.drift * time), bytes(data)))
        ids = [community_id(proto, client, server, port, 80) if proto in (TCP, UDP) else
               community_id(proto, client, server, 128 if box.ipv6 else 8) for client, port in clients]
        self.rows.append((ids[0], "" if is_blocked else ids[1], *map(str, only)))

    def fill(self, count=60, gap=0.1):
        """Pages, health checks that are all alike, queries, pings, and connections that the box drops."""
        chance, loss = self.chance, self.box.loss
        for number in range(count):
            start, kind = 1 + (number + chance.random() / 2) * gap, number % 10
            if kind in (3, 6):
                query = CHECK if kind == 3 else chance.randbytes(30)
                self.add(UDP, [Packet(start, False, query),
                               Packet(start + 0.001, True, b"re: " + query, is_lost=chance.random() < loss)])
            elif kind == 8:
                data = chance.randbytes(56)
                self.add(ICMP6 if self.box.ipv6 else ICMP, [Packet(start + step / 100, step % 2, data, seq=step // 2,
                                                                   is_lost=step == 3) for step in range(6)])
            elif kind == 5:
                self.add(TCP, [Packet(start + step / 100, False, flags=SYN, seq=number << 20) for step in range(3)],
                         is_blocked=True)
            else:
                request, size = (CHECK, 90) if kind in (1, 7) else \
                    (chance.randbytes(chance.randrange(20, 900)), chance.choice([90, 4000, 9000]))
                self.add(TCP, exchange(chance, start, request, size, loss))
        return self

    def capture(self, point, wrap=lambda packet: [packet], link=RAW, snap=None, keeps=lambda time: True):
        """`wrap` makes the frames of a packet."""
        frames = [(time, frame) for time, packet in sorted(self.seen[point]) if keeps(time) for frame in wrap(packet)]
        return pcap([frame[:snap] for _, frame in frames], link, [time for time, _ in frames])

    def expected(self):
        return Counter(self.rows)


def health_checks(count, gap=0.001, landmarks=20):
    """Captures on both sides of a proxy. The nth connection of one is the nth of the other, and all but the first
    few are alike."""
    chance, captures = random.Random(1), []
    for point in range(2):
        frames = []
        for number in range(count + landmarks):
            request = b"GET /%d HTTP/1.0\r\n\r\n" % number if number < landmarks else CHECK
            ends = [(f"10.{point}.0.{1 + number // 50000}", 1024 + number % 50000), (f"10.{point}.1.1", 80)]
            for packet in exchange(chance, 1 + number * gap, request, 90, 0)[:5]:
                (src, sport), (dst, dport) = ends[::-1] if packet.back else ends
                header = struct.pack(">HHIIBBHHH", sport, dport, packet.seq % 2**32, packet.ack % 2**32, 0x50,
                                     packet.flags, 500, 0, 0)
                delay = DELAY + chance.random() * 2e-5
                frames.append((packet.time + point * (3600 + (-delay if packet.payload and packet.back else delay)),
                               ip(TCP, src, dst, header + packet.payload, chance.getrandbits(16))))
        frames.sort()
        captures.append(pcap([frame for _, frame in frames], RAW, [time for time, _ in frames]))
    return captures
