"""The plugin, in tshark, over seeded corruptions of the samples. FLOWID_CORRUPTIONS sets how many rounds."""
import os
import random
import re
import zlib

import pytest

from capture_files import Pcapng, pcap_frames
from encapsulations import CASES, as_pcapng
from frames import conversation, ethernet, pcap
from running import SAMPLES, TSHARK, fields, run, tshark
from uplink import framed, split_stream

ROUNDS = range(int(os.environ.get("FLOWID_CORRUPTIONS", 2)))
OPTIONS = ["-2", "-R", "flowid || frame", "-O", "flowid,ucollect,buckets", "-P",
           "-z", "flowid,tree", "-z", "buckets,tree",
           "-o", f"flowid.log_file:{SAMPLES / 'eve.json'}", "-o", f"tls.keylog_file:{SAMPLES / 'buckets-tls.keylog'}"]


def corrupted(data, rng, reach=200):
    data = bytearray(data)
    for _ in range(rng.choice([0, 0, 1, 1, 2, 5])):
        if data:
            data[rng.randrange(min(len(data), reach))] = rng.choice([0, 1, 2, 0x7F, 0xFF, rng.randrange(256)])
    return bytes(data[:rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data)


def bad_frames(rng, copies):
    frames = [*CASES.values(), *((1, frame, None) for frame in pcap_frames((SAMPLES / "mixed.pcap").read_bytes()))]
    # Wireshark refuses a whole file for one frame that lacks its pseudo-header, the direction byte of link type 204.
    return as_pcapng(Pcapng(), [(link, corrupted(frame, rng) or bytes(link == 204), None)
                                for link, frame, _ in frames * copies])


def bad_conversations(rng, copies):
    """The framing mostly stays whole, so that the damage reaches the messages."""
    packets = []
    for number in range(copies):
        rests, segments = {False: b"", True: b""}, []
        streams = {side: zlib.compressobj() for side in rests} if number % 3 == 2 else None
        for port, data in fields(SAMPLES / f"buckets-{rng.choice(['plain', 'basic'])}.pcap",
                                 "tcp.srcport tcp.payload")[:70]:
            side = port == "5678"
            messages, rests[side] = split_stream(rests[side] + bytes.fromhex(data))
            data = b"".join(framed(message[:12] + corrupted(message[12:], rng, 60)) if rng.random() < 0.97 else
                            corrupted(framed(message), rng, 16) for message in messages)
            if streams:
                data = streams[side].compress(data) + streams[side].flush(zlib.Z_SYNC_FLUSH)
            segments += [(side, data[at:at + 9000]) for at in range(0, len(data), 9000)]
        packets += conversation("192.0.2.1", "192.0.2.2", 50000 + number, 5678, segments)
    return pcap([ethernet(packet) for packet in packets if rng.random() < 0.99])


def bad_recordings(rng, copies):
    frames = pcap_frames((SAMPLES / "buckets-tls.pcap").read_bytes())
    return pcap([corrupted(frame, rng) if rng.random() < 0.1 else frame for frame in frames * copies])


MAKERS = [bad_frames, bad_conversations, bad_recordings]


@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("make", MAKERS)
def test_no_crash_and_no_dissector_bug(make, seed, save):
    done = tshark(save(make(random.Random(seed), 20)), *OPTIONS)
    assert "Flow identifiers" in done.text and "WARNING" not in done.errors and "CRITICAL" not in done.errors


@pytest.mark.parametrize("make", MAKERS[:2])
def test_valgrind_finds_nothing_of_ours(make, save):
    # With Wireshark's pools off, valgrind sees each allocation.
    done = run(*TSHARK[:-1], "valgrind", "--leak-check=full", "--keep-debuginfo=yes", "--num-callers=8", "tshark", "-n",
               "-r", save(make(random.Random(99), 1 + len(ROUNDS))), *OPTIONS, timeout=1200,
               env={"WIRESHARK_DEBUG_WMEM_OVERRIDE": "simple", "G_SLICE": "always-malloc"})
    ours = [report for report in re.split(r"==\d+== \n", done.errors) if "flowid.so" in report]
    # tshark never frees the rows of a statistics tree.
    assert [report for report in ours if not (" lost in " in report and "stats_tree_" in report)] == []
    assert "ERROR SUMMARY" in done.errors
