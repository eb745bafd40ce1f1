"""Seeds for each fuzz target, from our own samples."""
import gzip
import json
import lzma
import random
import struct

import uplink
from capture_files import Pcapng, nanosecond_pcap, pcap_frames
from encapsulations import CASES, ID4, V4, as_pcapng
from expressions import random_expression, random_traffic
from frames import fragments, udp, vxlan
from product_lines import LINES, filled, rows_of
from running import CORPUS, ROOT, SAMPLES, run
from two_points import Box, Scene


def pieces(*listed):
    return b"".join(struct.pack(">BBH", tag, seconds, len(data)) + data for tag, seconds, data in listed)


def sample(name):
    return (SAMPLES / name).read_bytes()


def frames():
    tags = {258: 254, 276: 255}
    yield from (pieces((tags.get(link, link), 0, frame)) for link, frame, _ in CASES.values())
    for path in sorted(CORPUS.glob("encapsulations/flows/*.pcap")):
        data = path.read_bytes()
        link = int.from_bytes(data[20:22], "little")
        if data[:4] == b"\xd4\xc3\xb2\xa1" and tags.get(link, link) < 256:
            yield pieces(*((tags.get(link, link), 0, frame[:300]) for frame in pcap_frames(data)[:4]))
    for name in "fragments.pcap", "icmp-error.pcap":
        yield pieces(*((1, 1, frame) for frame in pcap_frames(sample(name))))
    inner = fragments(udp("192.0.2.1", "192.0.2.2", 1, 2, bytes(40)), 24, 1)
    yield pieces(*((101, 0, piece) for number, packet in enumerate(inner[::-1] * 2)
                   for piece in fragments(vxlan("2001:db8::1", "2001:db8::2", packet), 56, number)[::-1]))


def capture():
    little, big = Pcapng("<"), Pcapng(">")
    sections = b"".join(
        ng.section((1, b"note")) + ng.interface(101, (9, b"\x89"), (14, bytes(8))) + ng.secrets(b"key") +
        ng.block(4, ng.pack("HH", 1, 6) + b"abcde\0\0\0" + bytes(4)) + ng.packet(V4, options=[(2, bytes(4))]) +
        ng.block(3, ng.pack("I", len(V4)) + V4) + ng.block(0xBAD, bytes(4)) for ng in (little, big))
    yield from [sample("tunnel.pcap"), nanosecond_pcap([(1, V4)], ">"), sections,
                as_pcapng(big, list(CASES.values())[:4])]
    yield from (run(compressor, "-c", input=sections).stdout for compressor in ("gzip", "zstd", "lz4"))
    yield lzma.compress(sections, preset=0)


def uplink_messages():
    """(from the server?, message), as a whole exchange goes."""
    def route(payload):
        return uplink.routed(payload)[4:]
    entry = uplink.framed(b"Buckets")
    return [(True, b"C" + bytes(16)), (False, b"S" + bytes(4)), (False, b"LO" + entry * 2), (False, b"H\x01"),
            (False, b"V" + entry + bytes(18) + entry + b"I"), (True, b"A" + uplink.words(1) + entry + bytes(16) + b"A"),
            (False, route(b"C")), (True, route(uplink.config(b"PIBLpibl", slots=(9, 9000)))), (True, b"Pping"),
            (False, b"EP" + entry), (True, route(uplink.generation())),
            (False, route(uplink.counts(*[0, 1, 5, 32, 2, 9, 3] * 2, timeslots=2, timestamp=1))),
            (True, route(uplink.key_request([0, 1], [0, 1]))), (False, route(uplink.keys(b"\0\x35", req_id=2))),
            (False, route(uplink.keys(uplink.address_key("::1"), req_id=3))), (False, route(b"M" + bytes(4))),
            (True, route(uplink.config(slots=()))), (True, route(uplink.generation()))]


def uplink_stream():
    for tag in 0, 1, 2:
        yield pieces(*((tag, 0, uplink.framed(message)) for _, message in uplink_messages()))
    yield pieces((0, 0, b"".join(uplink.framed(message) for _, message in uplink_messages())))


def buckets():
    yield pieces(*((from_server, 10 if number == 10 else 0, message)
                   for number, (from_server, message) in enumerate(uplink_messages())))


def log():
    table = 'Title\nSrc IP;dst ip;sport;dport;proto;community_id;note\n192.0.2.1;192.0.2.2;0;3.1;icmp;;"a\n""b"""\n'
    ecs = {"_source": {"source": {"ip": "::1", "port": [1]}, "destination": {"ip": "::2", "port": 2},
                       "network": {"transport": "tcp"}, "event": {"kind": "alert"}, "rule": {"name": "é"}}}
    yield from [sample("eve.json"), sample("conn.log"), gzip.compress(sample("conn.log")), table.encode(),
                table.encode("utf-16"), f"# ids\r\n{ID4}\r\n".encode("utf-8-sig"),
                json.dumps([ecs, ecs], indent=1).encode(),
                b"srcaddr dstaddr srcport dstport protocol\n::1 ::2 1 2 6\n",
                f"key  community_id\n1  {ID4},{ID4}\n".encode()]
    yield from (filled(line) for _, _, line in LINES)


def text():
    chance = random.Random(1)
    traffic = random_traffic(chance, 20)
    yield from (random_expression(chance, traffic, 20, number % 4)[0].encode() for number in range(40))
    yield from (filled(row[-1]) for row in rows_of("timed_lines.txt") + rows_of("partial_lines.txt"))


def index():
    data = (ROOT / "tests/cli/stored/version-2.pcap.flowidx").read_bytes()
    yield b"".join(data[at:at + 1020] for at in range(0, len(data), 1024))


def compare():
    for box in Box(nat=True), Box(ipv6=True, rewrites=True, timestamps=False):
        seen = sorted((time, point, packet[:90]) for point, packets in enumerate(Scene(box).fill(9).seen)
                      for time, packet in packets)
        for start in range(0, len(seen), 80):
            yield pieces(*((2 - point, 1, packet) for _, point, packet in seen[start:start + 80]))
    yield pieces(*((0, 1, frame[14:]) for frame in pcap_frames(sample("mixed.pcap"))))


TARGETS = {"frames": frames, "capture": capture, "uplink": uplink_stream, "buckets": buckets, "log": log,
           "text": text, "index": index, "compare": compare}
