"""Folders that a sensor is writing, and live captures. Status 0 means that every packet was searched once."""
import gzip
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest

from capture_files import Pcapng, pcap_frames
from frames import RAW, UDP, community_id, fragments, pcap, udp
from namespace import namespace
from running import FLOWID, Daemon, flowid, listing, run, wait_until

A, B = "192.0.2.1", "198.51.100.2"
SEARCH = ["extract", "--id", community_id(UDP, A, B, 1, 2), "-w", "-"]


def numbered(first, count, size=0):
    return [udp(A, B, 1, 2, b"%08d" % number + bytes(size)) for number in range(first, first + count)]


def capture(first, count, size=0):
    return pcap(numbered(first, count, size), RAW, range(first, first + count))


@pytest.mark.parametrize("packs", [False, True])
def test_the_newest_file_may_end_anywhere(packs, save):
    whole = capture(3, 2)
    data = gzip.compress(whole, 0) if packs else whole
    save(capture(0, 3), "live/1")
    for size in range(2 * packs, len(data), 7):
        done = flowid(*SEARCH, save(data[:size], "live/2").parent)
        whole_packets = max(0, (min(size - 15 * packs, len(whole)) - 24) // 52)
        assert pcap_frames(done.stdout) == numbered(0, 3 + whole_packets)
        assert "live/2" in done.errors or (not packs and (size - 24) % 52 == 0)


def test_a_folder_whose_only_file_is_empty_has_no_match(save):
    done = flowid(*SEARCH, save(b"", "live/1").parent, status=1)
    assert pcap_frames(done.stdout) == [] and "no whole header yet" in done.errors


@pytest.mark.posix
def test_a_named_file_that_is_cut_is_an_error_only_at_rest(save):
    path = save(capture(0, 3)[:-5])
    with path.open("ab"):
        assert "being written" in flowid(*SEARCH, path).errors
    os.utime(path, (1, 1))
    assert pcap_frames(flowid(*SEARCH, path, status=2).stdout) == numbered(0, 2)


@pytest.mark.parametrize("plain, packed, wanted", [
    (capture(0, 5), gzip.compress(capture(0, 5)), numbered(0, 5)),
    (capture(0, 5), gzip.compress(capture(0, 5), 0)[:50], numbered(0, 5)),
    (capture(0, 5), b"", numbered(0, 5)),
    (capture(5, 5), gzip.compress(capture(0, 5)), numbered(0, 10)),
    (capture(5, 0), gzip.compress(capture(0, 5)), numbered(0, 5)),
], ids=["whole", "in the making", "just begun", "two laps", "a new lap with no packet"])
def test_a_capture_beside_its_compressed_copy(plain, packed, wanted, save):
    paths = [save(plain, "ring/x.pcap"), save(packed, "ring/x.pcap.gz")]
    for inputs in [paths[0].parent], paths[::-1] if packed else paths[:1]:
        assert pcap_frames(flowid(*SEARCH, *inputs).stdout) == wanted
    flowid("index", paths[0].parent)
    assert pcap_frames(flowid(*SEARCH, paths[0].parent).stdout) == wanted


def test_a_copy_is_read_if_it_has_more_and_is_never_overwritten(save):
    packed = save(gzip.compress(capture(0, 5)), "ring/x.pcap.gz")
    os.utime(packed, (1, 1))
    plain = save(capture(0, 2), "ring/x.pcap")
    assert pcap_frames(flowid(*SEARCH, plain.parent).stdout) == numbered(0, 5)
    for path in plain, packed:
        assert "never overwritten" in flowid(*SEARCH, "--force", "-w", path, plain.parent, status=2).errors


def compress(path):
    path.with_suffix(".pcap.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()


def move_down(path):
    (path.parent / "old").mkdir()
    path.rename(path.parent / "old/kept")


def rotate_and_compress(path):
    path.with_suffix(".1.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.write_bytes(capture(9000, 1))


def search_while(change, folder):
    """The search stalls on its output, in its first file, while the change is made."""
    with subprocess.Popen([FLOWID, *SEARCH, "--threads=1", folder], stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          bufsize=0) as search:
        start = search.stdout.read(1)
        change()
        rest, errors = search.communicate()
    return pcap_frames(start + rest), search.returncode, errors.decode()


@pytest.mark.posix
@pytest.mark.parametrize("change, said", [
    (compress, None), (lambda path: path.rename(path.with_name("z")), None), (move_down, None),
    (rotate_and_compress, None), (os.unlink, "2.pcap is gone"),
    (lambda path: path.write_bytes(capture(9000, 5)), "2.pcap was overwritten"),
], ids=["compressed", "renamed", "moved", "rotated", "removed", "overwritten"])
def test_a_file_changes_after_the_folder_was_listed(change, said, save):
    save(capture(0, 2000, 1000), "ring/1.pcap")
    second = save(capture(2000, 5, 1000), "ring/2.pcap")
    frames, status, errors = search_while(lambda: change(second), second.parent)
    assert (frames, status) == (numbered(0, 2000 if said else 2005, 1000), 2 if said else 0)
    assert not said or (said in errors and "packets may be missing" in errors)


@pytest.mark.posix
@pytest.mark.parametrize("count", [0, 3000])
def test_a_file_is_overwritten_while_it_is_read(count, save):
    path = save(capture(0, 2000, 1000), "ring/1.pcap")
    frames, status, errors = search_while(lambda: path.write_bytes(capture(5000, count, 1000)), path.parent)
    assert status == 2 and "overwritten while it was read" in errors and frames == numbered(0, len(frames), 1000)


SENDER = """
import socket, time
own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
own.bind(("127.0.0.1", 9))
for number in range(10**8):
    own.sendto(b"%08d" % number + bytes(1000), ("127.0.0.1", 9))
    number % 5 or time.sleep(0.001)
"""
LOOPBACK = ["extract", "--id", community_id(UDP, "127.0.0.1", "127.0.0.1", 9, 9)]
TCPDUMP = [shutil.which("tcpdump", path="/usr/bin:/usr/sbin"), "-Z", "root", "-i", "lo", "-B", 65536, "-s", 2000]
RINGS = {
    "tcpdump -G -z": [*TCPDUMP, "-G", 1, "-z", "gzip", "-w", "%H%M%S.pcap"],
    "tcpdump -C -W": [*TCPDUMP, "-C", 1, "-W", 4, "-w", "ring.pcap"],
    "dumpcap -b": ["dumpcap", "-q", "-i", "lo", "-B", 64, "-b", "filesize:500", "-b", "files:4", "-w", "ring.pcapng"],
}


def numbers_in(data):
    if data[:4] != b"\n\r\r\n":
        return [int(frame[42:50]) for frame in pcap_frames(data)]
    return [int(block[70:78]) for block in Pcapng.blocks(data) if block[0] == 6]


@pytest.mark.native
@pytest.mark.parametrize("ring", RINGS)
def test_searches_beside_a_real_ring(ring, tmp_path):
    """FLOWID_RING_SEARCHES=500 makes it a long round."""
    with namespace() as inside, Daemon(*inside, *RINGS[ring], cwd=tmp_path), \
            Daemon(*inside, sys.executable, "-c", SENDER):
        wait_until(lambda: len(os.listdir(tmp_path)) > 1, "the ring to turn")
        lost = 0
        for round in range(searches := int(os.environ.get("FLOWID_RING_SEARCHES", 40))):
            for old in sorted(tmp_path.glob("*.gz"), key=os.path.getmtime)[:-2]:
                old.unlink()
            if round % 10 == 5:
                flowid("index", tmp_path)
            done = flowid(*LOOPBACK, "-w", "-", tmp_path, status=None)
            numbers = numbers_in(done.stdout)
            if done.returncode:
                # Only a ring that drops its oldest file can take one from under a search.
                assert "-z" not in ring and "packets may be missing" in done.errors, done.errors
                assert len(set(numbers)) == len(numbers)
                lost += 1
            else:
                assert numbers and numbers == list(range(numbers[0], numbers[0] + len(numbers))), done.errors
            time.sleep(0.02)
        print(f"{ring}: {lost} of {searches} searches said that the ring took a file")
        assert lost < searches / 2


def send(inside, count):
    run(*inside, sys.executable, "-c", SENDER.replace("10**8", str(count)))


@pytest.mark.posix
@pytest.mark.parametrize("name", ["live.pcap", "live.pcapng.gz"])
def test_a_live_capture_is_written_as_it_comes_and_survives_a_kill(name, tmp_path):
    with namespace() as inside, Daemon(*inside, FLOWID, *LOOPBACK, "-i", "lo", "-w", tmp_path / name) as live:
        live.wait_for("capturing")
        send(inside, 3)
        wait_until(lambda: (tmp_path / name).exists() and len(listing("packets", "frame", tmp_path / name)) == 3,
                   "them")
        live.process.kill()
    assert len(listing("packets", "frame", tmp_path / name)) == 3


@pytest.mark.posix
def test_a_full_disk_keeps_the_live_packets_so_far(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
    with namespace() as inside, \
            Daemon(*inside, FLOWID, *LOOPBACK, "-i", "lo", "-w", tmp_path / "out", preexec_fn=limit) as live:
        live.wait_for("capturing")
        send(inside, 9)
        assert live.process.wait(60) == 2 and "cannot write" in live.errors
    assert numbers_in((tmp_path / "out").read_bytes()[:24 + 4 * 1066]) == [0, 1, 2, 3]


@pytest.mark.posix
@pytest.mark.parametrize("number", ["SIGTERM", "SIGINT"])
def test_live_flows_are_printed_after_two_signals(number):
    with namespace() as inside, Daemon(*inside, FLOWID, "flows", "--format=tsv", "-e", "packets", "-i", "lo") as live:
        live.wait_for("capturing")
        send(inside, 3)
        for _ in range(2):
            live.process.send_signal(getattr(signal, number))
            time.sleep(0.01)
        assert live.process.wait(60) == 0 and live.text == "packets\n3\n"


@pytest.mark.posix
def test_a_match_is_passed_on_while_a_search_goes_on_even_behind_a_lost_fragment():
    orphan, other = fragments(udp(A, B, 5, 6, bytes(40)), 16, 1)[1], udp(A, B, 5, 6)
    with subprocess.Popen([FLOWID, *SEARCH, "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as search:
        search.stdin.write(pcap([orphan, *numbered(0, 1), other], RAW, [0, 1, 40]))
        search.stdin.flush()
        assert pcap_frames(search.stdout.read(24 + 52)) == numbered(0, 1)
        search.stdin.close()
