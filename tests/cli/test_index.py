"""With an index, extract writes what it writes without one."""
import gzip
import os
import random
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from capture_files import Pcapng, pcap_frames
from encapsulations import A, B, X, Y
from frames import RAW, START, UDP, community_id, fragments, icmp, ip, pcap, udp, vxlan
from running import FLOWID, flowid, listing

STORED = Path(__file__).with_name("stored")


def flow(port, size=400):
    return udp(A, B, 1, port, bytes(size))


def id_of(port):
    return community_id(UDP, A, B, 1, port)


def runs_of_flows(count, first=0):
    return pcap([flow(first + number // 10) for number in range(count)], RAW)


def same_as_a_scan(*arguments):
    scanned, indexed = (flowid("extract", "-w", "-", *more, *arguments, status=None) for more in (["--no-index"], []))
    assert indexed.stdout == scanned.stdout and indexed.returncode == scanned.returncode, arguments
    return indexed


def random_traffic(chance):
    packets = []
    for ident in range(1500):
        port = ident // 20 + chance.choice([0, 0, 0, 1, chance.randrange(80)])
        packets += chance.choice([
            [flow(port, chance.randrange(900))], [flow(port, 0)], [vxlan(X, Y, flow(port))], [ip(47, A, B, bytes(9))],
            [icmp(X, A, 3, 3, flow(port)[:28])], [icmp(A, B, 8, port % 3)],
            fragments(flow(port, 3000), 1000, ident % 500) if port % 7 == 0 else []])
    for _ in range(60):
        at = chance.randrange(len(packets))
        packets.insert(max(0, at + chance.randrange(-150, 150)), packets.pop(at))
    return packets


def as_file(chance, packets, times):
    ng = Pcapng(chance.choice("<>"))
    extras = [ng.secrets(b"key"), ng.interface(1), ng.block(5, bytes(12)), ng.section() + ng.interface(RAW)]
    data = pcap(packets, RAW, times) if chance.random() < 0.5 else ng.section() + ng.interface(RAW) + b"".join(
        ng.packet(packet, 0, round((START + time) * 1e6)) + (chance.choice(extras) if chance.random() < 0.01 else b"")
        for packet, time in zip(packets, times))
    return gzip.compress(data) if chance.random() < 0.25 else data


@pytest.mark.parametrize("seed", range(int(os.environ.get("FLOWID_INDEX_ROUNDS", 8))))
def test_generated_archives(seed, save, tmp_path):
    chance = random.Random(seed)
    packets = random_traffic(chance)
    times = [number * 0.05 * (1 + seed % 3) for number in range(len(packets))]
    cuts = [0, *sorted(chance.sample(range(1, len(packets)), seed % 4)), len(packets)]
    parts = [slice(*cut) for cut in zip(cuts, cuts[1:])] if seed % 8 < 6 else [slice(n, None, 3) for n in range(3)]
    for number, part in enumerate(parts):
        folder = save(as_file(chance, packets[part], times[part]), f"archive/{number}").parent
    flowid("index", "--hash", folder)
    rows = listing("packets", "any hash", folder)
    ids = sorted({one for row in rows for one in row[0].split(",") if one})
    for wanted in [*chance.sample(ids, 12), *map(id_of, range(0, 70, 7))]:
        assert "had an index" in same_as_a_scan("--id", wanted, folder).errors
    for row in chance.sample([row for row in rows if row[1]], 3):
        same_as_a_scan("--hash", row[1].split(",")[0], folder)
    same_as_a_scan("--from", save("\n".join(chance.sample(ids, 30)), "ids"), "--strict", folder)
    same_as_a_scan("--from", tmp_path / "ids", "--after", START + 20, "--before", START + 45, folder)


def test_the_corpus(corpus, tmp_path):
    chance = random.Random(1)
    captures = sorted(path for path in corpus.glob("**/flows/*") if "pcap" in path.suffix)
    flowid("index", "--index-dir", tmp_path, *captures)
    for capture in captures:
        ids = sorted({one for row in listing("packets", "any", capture) for one in row[0].split(",")})
        for wanted in filter(None, chance.sample(ids, min(2, len(ids)))):
            assert "had an index" in same_as_a_scan("--index-dir", tmp_path, "--id", wanted, capture).errors


def test_only_what_is_out_of_date_is_built_and_orphans_go(save):
    first, second = (save(runs_of_flows(200, start), f"d/{start}") for start in (0, 50))
    assert "2 indexes built, 0 up to date" in flowid("index", first.parent).errors
    second.write_bytes(runs_of_flows(300))
    assert "1 index built, 1 up to date" in flowid("index", first.parent).errors
    second.unlink()
    assert "0 indexes built, 1 up to date, 1 removed" in flowid("index", first.parent).errors
    assert sorted(os.listdir(first.parent)) == [".catalogue-0.flowidx", "0", "0.flowidx"]
    assert "skipped" not in flowid("flows", first.parent).errors


def test_a_grown_replaced_or_cut_capture_loses_nothing(save):
    capture = save(runs_of_flows(500)[:-7])
    flowid("index", capture)
    capture.write_bytes(runs_of_flows(500) + runs_of_flows(100)[24:])
    assert len(pcap_frames(same_as_a_scan("--id", id_of(3), "--id", id_of(49), capture).stdout)) == 30
    for changed in runs_of_flows(600, 2), runs_of_flows(100):
        capture.write_bytes(changed)
        assert "was scanned" in same_as_a_scan("--id", id_of(3), capture).errors
    flowid("index", capture)
    assert "seed" in same_as_a_scan("--seed", 1, "--id", community_id(UDP, A, B, 1, 3, 1), capture).errors


def test_a_damaged_index_loses_nothing(save):
    capture = save(runs_of_flows(3000))
    flowid("index", capture)
    index, chance = Path(f"{capture}.flowidx"), random.Random(1)
    whole = index.read_bytes()
    for at in chance.sample(range(len(whole)), 30):
        index.write_bytes(chance.choice([whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1:]]))
        assert len(pcap_frames(flowid("extract", "--id", id_of(at % 300), "-w", "-", capture).stdout)) == 10
    assert "1 index built" in flowid("index", capture).errors and index.read_bytes() == whole


@pytest.mark.posix
def test_a_full_disk_leaves_no_index(save):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
    capture = save(runs_of_flows(3000), "d/a")
    assert "too large" in flowid("index", capture, preexec_fn=limit, status=2).errors
    assert os.listdir(capture.parent) == ["a"]


def test_copies_side_by_side_and_a_killed_one(save):
    folder = [save(runs_of_flows(2000), f"d/{number}") for number in range(20)][0].parent
    copies = [subprocess.Popen([FLOWID, "index", "-q", folder]) for _ in range(3)]
    while not any(folder.glob("*.flowidx")):
        assert any(copy.poll() is None for copy in copies) or any(folder.glob("*.flowidx"))
    copies[0].kill()
    assert [copy.wait() for copy in copies][1:] == [0, 0]
    done = same_as_a_scan("--id", id_of(7), folder)
    assert "20 of 20" in done.errors and "skipped" not in done.errors


def test_the_stored_sample_of_version_1_is_right_and_is_renewed(tmp_path):
    capture = shutil.copytree(STORED, tmp_path / "stored") / "version-1.pcap"
    os.utime(capture, (START, START))
    done = flowid("extract", "--id", id_of(7), "-w", "-", capture)
    assert pcap_frames(done.stdout) == [flow(7)] * 10 and "another version" in done.errors
    assert "1 index built" in flowid("index", capture).errors
    done = flowid("extract", "--id", id_of(7), "-w", "-", capture)
    assert pcap_frames(done.stdout) == [flow(7)] * 10 and "1 of 1 capture had an index" in done.errors


def test_the_stored_sample_of_version_2_answers(tmp_path):
    capture = shutil.copytree(STORED, tmp_path / "stored") / "version-2.pcap"
    os.utime(capture, (START, START))
    done = flowid("extract", "--id", id_of(7), "-w", "-", capture)
    assert pcap_frames(done.stdout) == [flow(7)] * 10 and "1 of 1 capture had an index" in done.errors
