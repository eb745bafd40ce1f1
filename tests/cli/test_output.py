"""What extract writes: libpcap reads it, its name says how it is packed, and an empty one is no obstacle."""
import re
import shutil

import pytest

from capture_files import Pcapng, pcap_frames
from encapsulations import A, B, CASES, ID4, ID6, V4, V6, X, Y, behind
from frames import RAW, START, ethernet, ip, pcap, udp
from running import flowid, listing, run

TCPDUMP = shutil.which("tcpdump", path="/usr/bin:/usr/sbin")
NAME, NANOSECONDS = 2, (9, b"\x09")


def times_by_tcpdump(data):
    text = run(TCPDUMP, "--nano", "-ttnqr", "-", input=data).text
    return [int(seconds) - START + int(rest) / 1e9 for seconds, rest in re.findall(r"^(\d+)\.(\d{9}) ", text, re.M)]


def part(link, second, *options, snap=0, order="<", frame=None):
    ng = Pcapng(order)
    ticks = (START + second) * 10**9 + 5 if NANOSECONDS in options else (START + second) * 10**6
    return ng.section() + ng.interface(link, *options, snap=snap) + ng.packet(
        frame or (V4 if link == RAW else ethernet(V4)), 0, ticks)


ARCHIVES = {
    "an unused link type": [part(RAW, 0, frame=V6), part(1, 1), part(1, 2)],
    "raw IP under two names": [part(RAW, 1, (NAME, b"tun0")), part(RAW, 2, (NAME, b"tun1"))],
    "two snap lengths": [part(1, 1, snap=65535), part(1, 2, snap=262144)],
    "two byte orders": [part(1, 1), part(1, 2, order=">")],
    "two names": [part(1, 1, (NAME, b"eth0")), part(1, 2, (NAME, b"eth1"))],
}


@pytest.mark.parametrize("is_one_file", [False, True])
@pytest.mark.parametrize("name", ARCHIVES)
def test_tcpdump_reads_what_shares_a_link_type(name, is_one_file, save):
    files = [b"".join(ARCHIVES[name])] if is_one_file else ARCHIVES[name]
    done = flowid("extract", "-q", "--id", ID4, "-w", "-", *(save(data, str(n)) for n, data in enumerate(files)))
    assert times_by_tcpdump(done.stdout) == [1, 2] and not done.errors


def test_joined_interfaces_keep_the_finest_times(save):
    files = [pcap([V4], 12, [0]), part(RAW, 1), part(RAW, 2, NANOSECONDS)]
    written = flowid("extract", "--id", ID4, "-w", "-", *(save(data, str(n)) for n, data in enumerate(files))).stdout
    assert times_by_tcpdump(written) == [0, 1, 2 + 5e-9]


def test_alike_interfaces_are_joined_and_others_keep_their_names(save):
    files = [part(1, second, (NAME, b"eth%d" % (second % 2))) for second in range(6)]
    written = flowid("extract", "--id", ID4, "-w", "-", *(save(data, str(n)) for n, data in enumerate(files))).stdout
    assert re.findall(rb"eth\d", written) == [b"eth0", b"eth1"]


def test_link_types_that_really_differ_get_a_warning(save):
    done = flowid("extract", "-q", "--id", ID4, "-w", "-", save(part(1, 1), "a"), save(part(RAW, 2), "b"))
    assert "different link types (1 and 101)" in done.errors
    assert listing("packets", "community_id", "-", input=done.stdout) == [[ID4]] * 2


def test_an_output_with_no_packets_is_a_capture_to_tcpdump(save):
    for inputs in [save(part(1, 1), "a")], [save(part(1, 1), "a"), save(part(RAW, 2), "b")]:
        assert times_by_tcpdump(flowid("extract", "--id", ID6, "-w", "-", *inputs, status=1).stdout) == []


@pytest.mark.parametrize("ending, tool", [("gz", "gzip"), ("bz2", "bzip2"), ("xz", "xz"), ("zst", "zstd"),
                                          ("lz4", "lz4")])
def test_the_ending_picks_the_compression(ending, tool, save, tmp_path):
    data = pcap([V4 + bytes(60000)] * 80, RAW)
    for name in "out.pcap", "out.pcapng":
        flowid("extract", "--id", ID4, "-w", tmp_path / f"{name}.{ending}", save(data))
    assert run(tool, "-dc", tmp_path / f"out.pcap.{ending}").stdout == data
    assert run(tool, "-dc", tmp_path / f"out.pcapng.{ending}").stdout[:4] == b"\n\r\r\n"
    assert len(listing("packets", "frame", tmp_path / f"out.pcapng.{ending}")) == 80


@pytest.mark.parametrize("name", ["out.pcap", "archive/out.pcap", "out.pcapng.gz"])
def test_an_empty_result_does_not_block_the_retry(name, save, tmp_path):
    folder = save(pcap([V4], RAW), "archive/1").parent
    flowid("extract", "--id", ID6, "-w", tmp_path / name, folder, status=1)
    flowid("extract", "--id", ID4, "-w", tmp_path / name, folder)
    flowid("extract", "--id", ID6, "-w", tmp_path / name, folder, status=2)
    assert listing("packets", "community_id", tmp_path / name) == [[ID4]]


def test_an_earlier_result_among_the_inputs_is_pointed_out(save):
    folder = save(pcap([V4, V6, V4], RAW), "archive/1").parent
    assert not flowid("extract", "-q", "--id", ID4, "-w", folder / "out", folder).errors
    errors = flowid("extract", "-q", "--id", ID4, "-w", "-", folder).errors
    assert "2 packets are in more than one input" in errors and "archive/out" in errors


@pytest.mark.parametrize("order", [1, -1])
def test_capwaps_own_fragments_have_the_inner_flow(order, save):
    inner = ethernet(V4 + bytes(100))
    pieces = [udp(X, Y, 50000, 5247, behind(f"001002{flags} 0007 {offset:04x}", inner[offset:offset + 96]))
              for flags, offset in (("80", 0), ("c0", 96))][::order]
    assert pcap_frames(flowid("extract", "--id", ID4, "-w", "-", save(pcap(pieces, RAW))).stdout) == pieces


@pytest.mark.parametrize("link, frame, said", [
    (*CASES["a later fragment of multilink PPP"][:2], "later fragments of multilink PPP"),
    (*CASES["protected 802.11"][:2], "encrypted"),
    (9, behind("ff03 00fd", V4), "PPP protocol 0x00fd"),
    (RAW, ip(108, A, B, bytes(30)), "IP protocol 108"),
    (RAW, ip(115, A, B, b"\1" * 60), "L2TPv3"),
    (RAW, ip(137, A, B, behind("00020140", b"\xf0" * 60)), "MPLS"),
    (RAW, udp(A, B, 1, 2152, behind("30ff 0028 00000001", bytes(40))), "a tunnel"),
    (RAW, V4[:21], "a header is cut short"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_miss_says_where_the_decoder_stopped(link, frame, said, save):
    capture = save(pcap([frame], link))
    for _ in "scanned", "indexed":
        errors = flowid("extract", "-q", "--id", ID6, "-w", "-", capture, status=1).errors
        assert "could not be decoded" in errors and said in errors
        flowid("index", capture)
