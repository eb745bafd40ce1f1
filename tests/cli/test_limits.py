"""Each limit, just under and just over, with memory capped. docs/limits.md lists them."""
import struct

import pytest

from capture_files import Pcapng, pcap_frames
from encapsulations import A, A6, B, B6, ID4, V4
from frames import RAW, UDP, community_id, fragments, pcap, udp
from running import SAMPLES, flowid, listing, run
from traffic import FLOODER, LOCAL

pytestmark = pytest.mark.native
MEBIBYTE = 1 << 20
NG = Pcapng()
HEAD = NG.section() + NG.interface(RAW)
RECORD = '{"community_id":"%s","x":%%s}\n' % ID4


def check(words, under, over, cause, megabytes=128):
    flowid(*words.split(), "-", input=under, megabytes=megabytes)
    assert cause in flowid(*words.split(), "-", input=over, megabytes=megabytes, status=2).errors


def test_pcap_frame():
    check("flows", *(pcap([V4.ljust(MEBIBYTE + extra, b"\0")], RAW) for extra in (0, 1)), "past the limit")


def test_pcapng_block():
    check("flows", HEAD + NG.block(0x777, bytes(16 * MEBIBYTE - 12)),
          HEAD + NG.pack("III", 0x777, 16 * MEBIBYTE + 4, 0),
          "past the limit")


def test_interfaces():
    check("flows", *(NG.section() + NG.interface(RAW) * count for count in (65536, 65537)), "limit of 65536")


@pytest.mark.parametrize("under, over", [("zstd --long=27", "zstd --long=28"),
                                         ("xz --lzma2=dict=128MiB,mf=hc3", "xz --lzma2=dict=129MiB,mf=hc3")])
def test_compression_window(under, over):
    check("flows", *(run(*words.split(), "-c", input=pcap([V4], RAW)).stdout for words in (under, over)),
          "cannot decompress", megabytes=256)


def test_log_record():
    padding = 16 * MEBIBYTE - len(RECORD % '""') + 1
    check("annotate", *((RECORD % ('"' + "x" * (padding + extra) + '"')).encode() for extra in (0, 1)), "limit of")


def test_a_record_past_the_limit_passes_through():
    data = (RECORD % 1 + RECORD % ('"' + "x" * 40 * MEBIBYTE + '"') + RECORD % 2).encode()
    done = flowid("annotate", "-", input=data, megabytes=96)
    assert done.stdout == data and "2 had one" in done.errors and "1 unreadable" in done.errors


def test_json_depth():
    check("annotate", *((RECORD % ("[" * depth + "]" * depth)).encode() for depth in (255, 256)), "deeper than 256")


def test_title_lines():
    table = b"sport,dport,src_ip,dest_ip,proto\n1,2,::1,::2,6"
    check("annotate", *(b"title\n" * lines + table for lines in (100, 101)), "no record was understood")


def test_lines_in_a_csv_row():
    rows = [f'community_id,x\n{ID4},"'.encode() + b"\n" * (lines - 1) + b'"\n' for lines in (100, 101)]
    check("annotate", *rows, "quote is not closed")


def test_packets_held_behind_a_fragment(save):
    first, last = fragments(udp(A, B, 7, 8, bytes(20)), 16, 1)
    big = V4.ljust(MEBIBYTE - 1000, b"\0")
    for count, is_kept in (24, True), (26, False):
        done = flowid("extract", "--id", ID4, "--id", community_id(UDP, A, B, 7, 8), "-w", "-",
                      save(pcap([last, *[big] * count, first], RAW)), megabytes=96)
        assert (last in pcap_frames(done.stdout)) == is_kept
        assert ("first fragment was not seen" in done.errors) != is_kept


@pytest.mark.parametrize("src, dst, seconds", [(A, B, 30), (A6, B6, 60)])
def test_age_of_a_fragmented_datagram(src, dst, seconds, save):
    pieces = fragments(udp(src, dst, 1, 2, bytes(16)), 8, 1)
    capture = save(pcap(pieces, RAW, [0, seconds, seconds + 0.001]))
    wanted = community_id(UDP, src, dst, 1, 2)
    assert listing("packets", "community_id", capture, megabytes=256) == [[wanted], [wanted], [""]]


def test_memory_holds_under_a_flood_of_stray_fragments(save):
    stray = fragments(udp(A, B, 7, 8, bytes(20)), 16, 1)[1]
    packets = [stray[:12] + struct.pack(">I", number) + stray[16:] for number in range(400_000)]
    assert len(listing("packets", "frame", save(pcap(packets, RAW, [0] * len(packets))), megabytes=72)) == 400_000


def test_flows_in_a_scans_generation(save):
    packet = pcap([udp(FLOODER, LOCAL, 1, 1)], RAW)
    for count, is_crowded in (1_000_000, False), (1_000_001, True):
        data = packet[:24] + b"".join(packet[24:60] + struct.pack(">I", flow) + packet[64:] for flow in range(count))
        assert ("more flows than the limit" in flowid("buckets", "scan", save(data),
                                                      megabytes=512).errors) == is_crowded


@pytest.mark.parametrize("under, over, cause", [
    ("--hashes 64", "--hashes 65", "past its limits"),
    ("--criteria P --hashes 1 --slot 60 --buckets 4194287", "--criteria P --hashes 1 --slot 60 --buckets 4194288",
     "past its limits"),
    ("--local " + ",".join(["::1"] * 256), "--local " + ",".join(["::1"] * 257), "limit of 256"),
    ("-e key " * 64, "-e key " * 65, "limit of 64"),
], ids=["hashes", "counts", "networks", "fields"])
def test_options(under, over, cause):
    flowid("buckets", "scan", *under.split(), SAMPLES / "mixed.pcap", megabytes=256)
    assert cause in flowid("buckets", "scan", *over.split(), SAMPLES / "mixed.pcap", megabytes=256, status=2).errors
