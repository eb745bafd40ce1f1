"""Any number of threads give what one does, also where a thread guesses wrong at which byte a record starts."""
import gzip
import random
import struct

import pytest

from capture_files import Pcapng, pcap_frames
from frames import RAW, START, UDP, community_id, fragments, pcap, udp
from running import flowid, listing

A, B = "192.0.2.1", "198.51.100.2"
WANTED = community_id(UDP, A, B, 1, 7)


def on_each(*arguments, status=0):
    """What the command prints, which must be the same on 1, 2 and 8 threads."""
    first, *others = (flowid(*arguments, "--threads", count, status=status) for count in (1, 2, 8))
    assert all((one.stdout, one.errors) == (first.stdout, first.errors) for one in others)
    return first


def mimics(chance, form):
    """Packets that carry a capture of packets which the search would take."""
    decoy = udp(A, B, 1, 7, b"decoy")
    ng = Pcapng()
    inner = pcap([decoy] * 900, RAW)[24:] if form == "pcap" else (ng.packet(decoy) * 9 + ng.interface(1)) * 70
    sizes = [0, 300, 1400, len(inner)]
    return [udp(A, B, 1, chance.choice([5, 6, 7]), inner[:chance.choice(sizes)]) for _ in range(250)]


def as_capture(packets, form):
    ng = Pcapng()
    return pcap(packets, RAW) if form == "pcap" else ng.section() + ng.interface(RAW) + b"".join(
        ng.packet(packet, 0, START * 10**6 + number) for number, packet in enumerate(packets))


@pytest.mark.parametrize("form", ["pcap", "pcapng"])
def test_payloads_that_look_like_records(form, save):
    packets = mimics(random.Random(1), form)
    capture = save(as_capture(packets, form))
    written = on_each("extract", "--id", WANTED, "-w", "-", capture).stdout
    wanted = [packet for packet in packets if packet[22:24] == b"\0\7"]
    assert listing("packets", "length", "-", input=written) == [[str(len(packet))] for packet in wanted]
    assert on_each("packets", "--format=tsv", "-e", "frame", capture).text.split()[1:] == list(map(str, range(1, 251)))


def test_sections_interfaces_and_packets_without_a_time_anywhere(save):
    chance, parts, times, now = random.Random(2), [], [], 0
    for _ in range(12):
        ng = Pcapng(chance.choice("<>"))
        parts += [ng.section(), ng.interface(RAW)]
        digits = [6]
        for _ in range(chance.randrange(600)):
            packet, number = udp(A, B, 1, 7, bytes(chance.randrange(1400))), chance.randrange(len(digits))
            if chance.random() < 0.005:
                digits.append(chance.choice([3, 9]))
                parts.append(ng.interface(RAW, (9, bytes([digits[-1]]))))
            if chance.random() < 0.5:
                parts.append(ng.block(3, ng.pack("I", len(packet)) + packet))
            else:
                now = START + chance.randrange(1000)
                parts.append(ng.packet(packet, number, now * 10**digits[number]))
            times.append(f"{now}.000000000")
    assert on_each("packets", "--format=tsv", "-e", "time", save(b"".join(parts))).text.split()[1:] == times


def test_overlapping_files_with_fragments_across_them(save):
    chance = random.Random(3)
    packets = [piece for ident in range(1500)
               for piece in fragments(udp(A, B, 1, ident % 9, bytes(1900)), chance.choice([800, 2000]), ident)[::-1]]
    for part in range(3):
        data = pcap(packets[part::3], RAW, [number / 100 for number in range(part, len(packets), 3)])
        folder = save(gzip.compress(data, 1) if part == 1 else data, f"archive/{part}").parent
    assert pcap_frames(on_each("extract", "--id", WANTED, "-w", "-", folder).stdout) == [
        packet for packet in packets if int.from_bytes(packet[4:6], "big") % 9 == 7]
    assert "9 flows" in on_each("flows", folder).errors


def test_damage_is_reported_at_its_frame(save):
    whole = pcap([udp(A, B, 1, 7, bytes(972))] * 3000, RAW)
    at = 24 + 2500 * 1016 + 8
    done = on_each("extract", "--id", WANTED, "-w", "-", save(whole[:at] + struct.pack("<I", 1 << 30) + whole[at + 4:]),
                   status=2)
    assert done.stdout == whole[:at - 8] and "frame 2501 claims" in done.errors
