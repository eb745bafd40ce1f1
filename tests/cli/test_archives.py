"""Whatever becomes of an archive, its indexes and its catalogue, a search gives what a scan does."""
import gzip
import os
import random
from pathlib import Path

import pytest

from capture_files import Pcapng, pcap_frames
from encapsulations import A, B
from expressions import random_expression, random_traffic
from frames import RAW, START, pcap, udp
from running import FLOWID, flowid, run


class Archive:
    """A sensor's folder, and the things that happen to one."""

    def __init__(self, folder, chance):
        self.folder, self.chance, self.clock, self.serial = folder, chance, 0.0, 0
        self.traffic, self.sent = random_traffic(chance, 2500), 0
        folder.mkdir()

    def records(self, is_pcapng):
        count, self.clock = self.chance.randrange(1, 400), max(0, self.clock + self.chance.choice([0, 0, 0, -40, 200]))
        frames = [self.traffic[at % len(self.traffic)].frame for at in range(self.sent, self.sent + count)]
        times = [self.clock + at / 10 - (self.chance.random() < 0.01) * min(self.clock, 25) for at in range(count)]
        self.sent, self.clock = self.sent + count, self.clock + count / 10
        return b"".join(Pcapng().packet(frame, 0, round((START + time) * 1e6)) for frame, time in
                        zip(frames, times)) if is_pcapng else pcap(frames, times=times)[24:]

    def some(self, pattern):
        return self.chance.choice(sorted(self.folder.glob(pattern)) or [None])

    def write(self, path):
        is_pcapng = self.chance.random() < 0.3
        path.write_bytes((Pcapng().section() + Pcapng().interface(1)
                          if is_pcapng else pcap([])) + self.records(is_pcapng))

    def rotate(self):
        self.serial += 1
        self.write(self.folder / f"{self.serial:03}.cap")

    def grow(self):
        if path := self.some("*.cap"):
            with path.open("r+b") as file:
                is_pcapng = file.read()[0] == 0x0A
                file.write(self.records(is_pcapng))

    def overwrite(self):
        if path := self.some("*.cap"):
            self.write(path)

    def compress(self):
        if path := self.some("*.cap"):
            Path(f"{path}.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
            path.unlink()

    def swap(self):
        if (first := self.some("*.cap")) != (second := self.some("*.cap")):
            first.rename(self.folder / "spare")
            second.rename(first)
            (self.folder / "spare").rename(second)

    def remove(self):
        if len(list(self.folder.glob("*.cap"))) > 1 and (path := self.some("*")):
            path.unlink()

    def damage(self):
        path, other = self.some("*.flowidx"), self.some("*.flowidx")
        if not path or not (data := path.read_bytes()):
            return
        at, before = self.chance.randrange(len(data)), path.stat()
        page = at - at % 1024
        path.write_bytes(self.chance.choice([
            data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1:], other.read_bytes(),
            data[:page] + other.read_bytes()[page:page + 1024] + data[page + 1024:],
            other.read_bytes()[:-1024] + data[-1024:]]))
        if self.chance.random() < 0.5:
            os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def index(self):
        flowid("index", self.folder)


@pytest.mark.parametrize("seed", range(int(os.environ.get("FLOWID_INDEX_ROUNDS", 6))))
def test_an_archive_that_changes(seed, tmp_path):
    chance = random.Random(seed)
    archive, indexed_count = Archive(tmp_path / "archive", chance), 0
    for change in [archive.rotate] * 4 + [archive.index]:
        change()
    for _ in range(10):
        for _ in range(3):
            text = random_expression(chance, archive.traffic, archive.clock, chance.randrange(3))[0]
            command = chance.choice([["extract", "-w", "-"]] * 3 + [["packets"], ["flows"]])
            scanned, indexed = (flowid(*command, "--where", text, *more, archive.folder, status=None)
                                for more in (["--no-index"], []))
            assert indexed.stdout == scanned.stdout and indexed.returncode == scanned.returncode < 2, text
            indexed_count += "had an index" in indexed.errors
        for change in chance.choices([archive.rotate, archive.grow, archive.overwrite, archive.compress, archive.swap,
                                      archive.remove, archive.damage, archive.index], [3, 2, 1, 1, 1, 1, 3, 4], k=2):
            change()
    assert indexed_count >= 10


def one_packet(port):
    return pcap([udp(A, B, 1, port)], RAW, [port])


@pytest.fixture
def folder(save):
    folder = [save(one_packet(port), f"d/{port}.pcap") for port in range(1000, 1200)][0].parent
    flowid("index", folder)
    return folder


def opened(*arguments):
    calls = run("strace", "-f", "-e", "trace=open,openat", FLOWID, *arguments).errors
    return {name for line in calls.splitlines() if '.pcap' in line for name in [Path(line.split('"')[1]).name]}


@pytest.mark.native
def test_only_what_can_match_or_has_changed_is_opened(folder):
    for selector in ["--where", "port 1100"], ["--after", START + 1100, "--before", START + 1101]:
        names = opened("extract", "-q", *selector, "-w", "-", folder)
        assert "1100.pcap" in names and len(names) < 10
    assert not opened("index", "-q", folder)
    (folder / "1007.pcap").write_bytes(one_packet(7))
    assert all(name.lstrip(".").startswith("1007.pcap") for name in opened("index", "-q", folder))


def test_a_catalogue_hides_no_file_that_keeps_its_size_and_time(folder):
    changed = folder / "1007.pcap"
    before = changed.stat()
    changed.write_bytes(one_packet(7))
    os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert pcap_frames(flowid("extract", "--where", "port 7", "-w", "-", folder).stdout) == [udp(A, B, 1, 7)]


def test_a_catalogue_can_be_deleted_and_goes_with_its_captures(folder):
    (folder / ".catalogue-0.flowidx").unlink()
    assert len(pcap_frames(flowid("extract", "--where", "port 1100", "-w", "-", folder).stdout)) == 1
    assert "0 indexes built" in flowid("index", folder).errors and (folder / ".catalogue-0.flowidx").exists()
    for capture in folder.glob("*.pcap"):
        capture.unlink()
    flowid("index", folder)
    assert not os.listdir(folder)


def test_check_renews_an_index_that_rotted_unseen(folder):
    index = folder / "1100.pcap.flowidx"
    before, whole = index.stat(), index.read_bytes()
    index.write_bytes(whole[:20] + b"rot" + whole[23:])
    os.utime(index, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "flowid index --check renews it" in flowid("packets", "--where", "port 1100", folder).errors
    assert "1 index built" in flowid("index", "--check", folder).errors and index.read_bytes() == whole


def test_the_advice_for_a_hash_works(folder):
    wanted = flowid("id", "-e", "hash", "udp", A, B, 1, 1100).text.strip()
    assert "flowid index --hash renews" in flowid("packets", "--hash", wanted, folder).errors
    assert "200 indexes built" in flowid("index", "--hash", folder).errors
    assert "renews" not in flowid("packets", "--hash", wanted, folder).errors
