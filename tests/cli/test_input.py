"""How the command reads captures: formats, compression, folders, pipes and damage."""
import os
import pty
import signal
import socket
import subprocess
import time

import pytest

from capture_files import Pcapng, nanosecond_pcap, pcap_frames
from encapsulations import A, B, ID4, ID6, V4, V6
from frames import RAW, START, UDP, community_id, ethernet, pcap, udp
from running import FLOWID, SAMPLES, Daemon, flowid, listing, run, wait_until

COMPRESSORS = ["gzip", "zstd", "lz4", "xz"]
MANY = pcap([udp(A, B, 1, port, os.urandom(100)) for port in range(6000)], RAW)


@pytest.mark.parametrize("compressor", COMPRESSORS)
def test_reads_compressed_by_content_from_a_file_or_a_pipe(compressor, save):
    expected = [[str(port)] for port in range(6000)]
    # Two streams, joined in mid-frame.
    data = b"".join(run(compressor, "-c", input=part).stdout for part in (MANY[:1001], MANY[1001:]))
    assert listing("packets", "dport", save(data, "no-extension")) == expected
    assert listing("packets", "dport", "-", input=data) == expected


@pytest.mark.parametrize("compressor", COMPRESSORS)
def test_a_cut_compressed_file_yields_what_its_own_tool_recovers(compressor, save):
    data = run(compressor, "-c", *(["-B4"] if compressor == "lz4" else []), input=MANY).stdout[:400_000]
    recovered = (len(run(compressor, "-dc", input=data, status=None).stdout) - 24) // 144
    done = flowid("packets", "-e", "frame", save(data), status=2)
    frames = len(done.text.split()) - 1
    # lz4 1.10 writes from a second thread, and at an error may exit before that has written anything.
    assert frames >= recovered and frames > 2000
    assert f"frame {frames + 1} " in done.errors and "cut short" in done.errors


@pytest.mark.parametrize("kind", ["pcap", "pcapng"])
def test_a_cut_anywhere_yields_all_before_it(kind, save):
    ng = Pcapng()
    head, records = (pcap([], RAW), [pcap([V4], RAW)[24:]] * 2) if kind == "pcap" else \
        (ng.section() + ng.interface(RAW), [ng.packet(V4)] * 2)
    for size in range(1, len(records[1]), 3):
        done = flowid("packets", "-e", "community_id", save(head + records[0] + records[1][:size], "cut"), status=2)
        assert done.text.split()[1:] == [ID4] and "cut: frame 2 is cut short" in done.errors


def test_pcapng_sections_interfaces_and_odd_blocks(save):
    little, big = Pcapng("<"), Pcapng(">")
    data = (little.section() + little.interface(RAW, (9, b"\x09")) + little.interface(1) +
            little.packet(V4, 0, START * 10**9 + 1) + little.block(0xBAD, bytes(8)) + little.block(0x777, b"?") +
            little.packet(ethernet(V6), 1) +
            big.section() + big.interface(RAW, (9, b"\x81"), (14, big.pack("q", START))) + big.packet(V6, 0, 3) +
            big.block(3, big.pack("I", len(V4)) + V4))
    assert listing("packets", "frame time community_id", save(data)) == [
        ["1", "1700000000.000000001", ID4], ["2", "", ""], ["3", "1700000000.000000000", ID6],
        ["4", "1700000001.500000000", ID6], ["5", "1700000001.500000000", ID4]]


def test_a_folder_merges_in_time_order_and_names_what_it_skips(save, tmp_path):
    save(pcap([ethernet(udp(A, B, 1, port)) for port in (1, 4)], times=[1, 4]), "d/z.pcap")
    save(nanosecond_pcap([((START + port) * 10**9, ethernet(udp(A, B, 1, port))) for port in (2, 5)], ">"), "d/a")
    save(pcap([udp(A, B, 1, 3)], RAW, [3]), "d/sub/b.pcap")
    save("notes", "d/README")
    assert listing("packets", "dport frame", tmp_path / "d") == [
        ["1", "1"], ["2", "1"], ["3", "1"], ["4", "2"], ["5", "2"]]
    assert "README: not a pcap or pcapng capture; skipped" in flowid("flows", tmp_path / "d").errors
    assert "not a pcap" in flowid("flows", tmp_path / "d/README", status=2).errors


def test_a_folder_may_hold_more_files_than_can_be_open(save, tmp_path):
    for number in range(200):
        save(pcap([udp(A, B, 1, number)], RAW, [number]), f"d/{number}")
    done = run("bash", "-c", 'ulimit -n 32; exec "$@"', "-", FLOWID, "packets", "-e", "dport", tmp_path / "d")
    assert done.text.split()[1:] == list(map(str, range(200)))


def test_bpf_filters_each_link_type_and_keeps_frame_numbers(save):
    ng = Pcapng()
    path = save(ng.section() + ng.interface(1) + ng.interface(RAW) + ng.packet(ethernet(V4)) +
                ng.packet(ethernet(V6)) + ng.packet(V6, 1))
    assert listing("packets", "frame", "-f", "udp port 3000", path) == [["2"], ["3"]]
    assert "bad filter" in flowid("packets", "-f", "port port", path, status=2).errors


def test_a_closed_pipe_ends_quietly():
    for words in ["packets"], ["extract", "--from", SAMPLES / "eve.json", "-w", "-"]:
        reading, writing = os.pipe()
        os.close(reading)
        assert flowid(*words, SAMPLES / "mixed.pcap", stdout=writing).errors == ""
        os.close(writing)


def test_a_pipe_is_listed_as_it_comes_with_progress_on_a_terminal():
    terminal, other_end = pty.openpty()
    with subprocess.Popen([FLOWID, "packets", "--format=tsv", "-e", "frame", "-"], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=other_end, bufsize=0) as process:
        process.stdin.write(pcap([V4], RAW))
        assert process.stdout.readline() + process.stdout.readline() == b"frame\n1\n"
        time.sleep(1.1)
        process.stdin.write(pcap([V4], RAW)[24:])
        wait_until(lambda: b"flowid: 2 packets" in os.read(terminal, 1000), "progress")
        process.stdin.close()


@pytest.mark.posix
def test_ctrl_c_ends_a_live_capture_with_a_valid_file(tmp_path):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        port = own.getsockname()[1]
        wanted = community_id(UDP, "127.0.0.1", "127.0.0.1", port, port)
        with Daemon(FLOWID, "extract", "-i", "lo", "-f", f"udp port {port}", "--id", wanted, "-w",
                    tmp_path / "live.pcap") as capture:
            wait_until(lambda: capture.errors, "the capture to start")
            if "permi" in capture.errors.lower():
                pytest.skip("needs the right to capture")
            for number in range(50):
                own.sendto(bytes([number]), own.getsockname())
            capture.process.send_signal(signal.SIGINT)
            assert capture.process.wait(30) == 0 and "0 packets dropped" in capture.errors
    assert [frame[-1] for frame in pcap_frames((tmp_path / "live.pcap").read_bytes())] == list(range(50))
