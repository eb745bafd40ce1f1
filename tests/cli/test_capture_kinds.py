"""Unusual files, filters and tunnels, and the ends of a live capture."""
import bz2
import resource
import shutil
import signal
import struct
import subprocess

import pytest

from capture_files import Pcapng, pcap_frames
from encapsulations import A, B, ID4, ID6, V4, V6, X, Y, behind, nflog
from frames import RAW, UDP, community_id, ethernet, fragments, pcap, udp
from running import FLOWID, Daemon, flowid, listing, run

PAIR = pcap([V4, V6], RAW)


def skippable(number):
    return struct.pack("<II", 0x184D2A50 + number, 3) + b"abc"


PACKINGS = {
    "bzip2 in two streams": lambda: bz2.compress(PAIR[:50]) + bz2.compress(PAIR[50:]),
    "legacy lz4": lambda: run("lz4", "-l", input=PAIR).stdout,
    "zstd after a skippable frame": lambda: skippable(15) + run("zstd", input=PAIR).stdout,
    "lz4 after two": lambda: skippable(0) + skippable(7) + run("lz4", input=PAIR).stdout,
    "modified pcap": lambda: struct.pack("<I", 0xA1B2CD34) + PAIR[4:24] + b"".join(
        struct.pack("<4I8x", 1, 0, len(packet), len(packet)) + packet for packet in (V4, V6)),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_packings(packing, save):
    assert listing("packets", "community_id", save(PACKINGS[packing]())) == [[ID4], [ID6]]


@pytest.mark.parametrize("start, words", [(b"GMBU\0\2", "editcap"), (b"snoop\0\0\0", "editcap"), (b"PK\3\4", "unzip")])
def test_a_foreign_file_is_named_with_its_converter(start, words, save):
    assert words in flowid("flows", save(start + bytes(200)), status=2).errors


def test_an_erf_capture_is_named(save):
    frame = ethernet(V4)
    # The time, type 2 (Ethernet), flags, the record's size, losses, the frame's size and two bytes of padding.
    record = struct.pack("<II", 0, 1_700_000_000) + struct.pack(">BBHHH2x", 2, 4, 18 + len(frame), 0, len(frame))
    errors = flowid("flows", save((record + frame) * 3, "capture"), status=2).errors
    assert "ERF capture; convert it with: editcap" in errors


def test_an_etl_trace_is_named(save):
    # A buffer of 64 KiB, whose first event has the 64-bit system header.
    trace = struct.pack("<I68xHBB", 1 << 16, 2, 2, 0xC0) + bytes(200)
    for path in (save(trace, "trace"), save(bytes(200), "unknown.etl")):
        assert "etl2pcapng" in flowid("flows", path, status=2).errors


@pytest.mark.native
@pytest.mark.posix
@pytest.mark.parametrize("kind, limits", [("RLIMIT_NOFILE", range(4, 12)),
                                          ("RLIMIT_DATA", [size << 20 for size in (*range(8, 120, 4), 4000)])])
def test_a_result_that_we_failed_to_finish_never_replaces_out(kind, limits, save):
    inputs = [save(bz2.compress(pcap([V4 + bytes(60000)] * 20, RAW, range(start, 120, 6))), f"d/{start}")
              for start in range(6)]
    out, outcomes = inputs[0].parent.with_name("out"), set()
    for limit in limits:
        out.write_bytes(b"the good file")
        done = flowid("extract", "--id", ID4, "--force", "-w", out, *inputs, status=None,
                      preexec_fn=lambda: resource.setrlimit(getattr(resource, kind), (limit, limit)))
        if done.returncode:
            assert done.returncode > 0 and out.read_bytes() == b"the good file"
        else:
            assert len(pcap_frames(out.read_bytes())) == 120
        outcomes.add("withheld" if "would lack packets" in done.errors else done.returncode)
    assert outcomes >= {"withheld", 0}


def test_more_overlapping_files_than_can_be_open(save, tmp_path):
    for number in range(2000):
        save(pcap([V4, V4], RAW, [number, 2000 + number]), f"d/{number}")
    done = flowid("extract", "--id", ID4, "-w", "-", tmp_path / "d",
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)))
    assert done.stdout == pcap([V4] * 4000, RAW, range(4000))


def test_merging_byte_orders_keeps_what_the_specification_says(save):
    little, big = Pcapng("<"), Pcapng(">")
    files = [save(ng.section() + ng.interface(239) + ng.block(0xBAD, ng.pack("I", 32473) + b"copy") +
                  ng.block(0x40000BAD, ng.pack("I", 32473) + b"mine") +
                  ng.packet(nflog(ng.order), options=[(7, b"\1" + ng.pack("Q", 0x0102030405060708)),
                                                      (19372, ng.pack("I", 32473) + b"drop")]), name)
             for ng, name in ((little, "a"), (big, "b"))]
    merged = flowid("extract", "--id", ID4, "-w", "-", *files).stdout
    assert merged.count(nflog("<")) == 2 and merged.count(b"\1" + little.pack("Q", 0x0102030405060708)) == 2
    assert b"copy" in merged and b"mine" not in merged and b"drop" not in merged


def test_the_fcs_bits_of_a_link_type_survive(save):
    captures = [save(pcap([ethernet(V4) + bytes(4)], 0x24000001), name) for name in "ab"]
    assert flowid("extract", "--id", ID4, "-w", "-", *captures).stdout[20:24] == struct.pack("<I", 0x24000001)


@pytest.mark.parametrize("wanted", ["ip", "ip6", "udp", "port 2000", "not tcp", "inbound"])
@pytest.mark.parametrize("order", "<>")
def test_a_filter_passes_what_tcpdump_passes(wanted, order, save):
    packets = [struct.pack(order + "I", family) + packet for family, packet in ((2, V4), (24, V6), (28, V6), (30, V6))]
    data = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 0) + b"".join(
        struct.pack(order + "4I", 1, 0, len(packet), len(packet)) + packet for packet in packets)
    peer = run(shutil.which("tcpdump", path="/usr/bin:/usr/sbin"), "-nr", "-", wanted, input=data, status=None)
    ours = listing("packets", "frame", "-f", wanted, save(data), status=2 if peer.returncode else 0)
    assert len(ours) == len(peer.text.splitlines())


def test_a_tunnel_on_an_unusual_port(save):
    capture = save(pcap([udp(X, Y, 1, 10800, behind("08000000 00000100", ethernet(V4)))], RAW))
    flowid("extract", "--id", ID4, "-w", "-", capture, status=1)
    flowid("extract", "--id", ID4, "-d", "udp.port==10800,vxlan", "-w", "-", capture)


@pytest.mark.parametrize("times", [[], ["--after", "2020-01-01T00:00:00Z"]])
def test_frames_that_cannot_be_decoded_are_named_first(times, save):
    errors = flowid("extract", "-q", "--id", ID4, *times, "-w", "-", save(pcap([V4] * 3, 147)), status=1).errors
    assert "3 frames could not be decoded (link type 147)" in errors.splitlines()[0]


def test_fragments_of_two_vlans_stay_apart(save):
    first, second = (fragments(udp(A, B, 1, port, bytes(40)), 24, 7) for port in (1, 2))
    tagged = [behind(f"{'02' * 12} 8100 000{vlan} 0800", packet)
              for pair in zip(first, second) for vlan, packet in enumerate(pair, 1)]
    assert listing("packets", "dport", save(pcap(tagged))) == [["1"], ["2"]] * len(first)


def mirrored_late(count):
    """Datagrams of three fragments. A first one's copy comes at once, and the others' after all of them."""
    datagrams = [fragments(udp(A, B, 1 + ident, 9, bytes(40)), 16, ident) for ident in range(count)]
    return pcap([piece for pieces in datagrams for piece in (pieces[0], *pieces)] +
                [piece for pieces in datagrams for piece in pieces[1:]], RAW, [n / 2500 for n in range(6 * count)])


def test_late_copies_of_thousands_of_datagrams_keep_their_flows(save):
    ports = range(1, 5001)
    assert listing("packets", "sport", save(mirrored_late(5000))) == \
        [[str(port)] for copies in (4, 2) for port in ports for _ in range(copies)]


def test_with_more_fragments_than_are_remembered_every_run_gives_the_same(save):
    capture = save(mirrored_late(16000))
    assert listing("packets", "sport", capture) == listing("packets", "sport", capture)


def test_idle_flows_are_printed_and_forgotten(save):
    capture = save(pcap([V4, V6, V4, V6, V4], RAW, [0, 1, 2, 100, 101]))
    assert sorted(listing("flows", "community_id client_packets", "--idle", 30, capture)) == \
        sorted([[ID4, "2"], [ID6, "1"], [ID6, "1"], [ID4, "1"]])


def in_own_network(script):
    probe = subprocess.run(["unshare", "--net", "--map-root-user", "ip", "tuntap", "add", "t0", "mode", "tun"],
                           capture_output=True, env={"PATH": "/usr/bin:/usr/sbin:/bin:/sbin"})
    if probe.returncode:
        pytest.skip("needs a network namespace")
    return ["unshare", "--net", "--map-root-user", "sh", "-ec", "PATH=$PATH:/usr/sbin:/sbin; " + script]


SEND = "python3 -c \"import socket; s = socket.socket(2, 2); s.bind(a := ('127.0.0.1', 9)); s.sendto(b'x', a)\""
LOOPED = community_id(UDP, "127.0.0.1", "127.0.0.1", 9, 9)


@pytest.mark.posix
def test_a_hangup_ends_a_live_capture_as_ctrl_c_does(tmp_path):
    with Daemon(*in_own_network(f"ip link set lo up; (sleep 1; {SEND}; echo sent) & "
                                f"exec {FLOWID} extract -i lo --id {LOOPED} -w {tmp_path}/out")) as capture:
        capture.wait_for("sent")
        capture.process.send_signal(signal.SIGHUP)
        assert capture.process.wait(30) == 0
    assert len(pcap_frames((tmp_path / "out").read_bytes())) == 1


@pytest.mark.posix
def test_live_flows_are_printed_once_idle():
    with Daemon(*in_own_network(f"ip link set lo up; (sleep 1; {SEND}) & exec {FLOWID} flows -i lo --idle 1")) as flows:
        flows.wait_for(LOOPED)
        assert flows.process.poll() is None


@pytest.mark.posix
def test_a_removed_interface_ends_the_capture():
    done = run(*in_own_network(f"ip tuntap add t0 mode tun; ip link set t0 up; (sleep 1; ip link set t0 down; sleep 1; "
                               f"ip link del t0) & exec {FLOWID} flows -i t0"), status=2, timeout=30)
    assert "disappeared" in done.errors
