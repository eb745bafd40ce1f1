"""flowid.exe as a Windows program, under Wine, where drive Z: is this system's root."""
import os
import shlex
import shutil
import signal
import struct
import subprocess
import time
from contextlib import suppress

from capture_files import pcap_frames
from encapsulations import A, B, ID4, ID6, V4, V6
from frames import RAW, START, pcap, udp
from running import FLOWID, ROOT, Daemon, flowid, listing, run, wait_until


def on_windows(path):
    return "Z:" + str(path).replace("/", "\\")


def test_unicode_and_long_paths(tmp_path):
    folder = tmp_path.joinpath("žluťoučký 捕获 🦈", *["long" * 15] * 5)
    folder.mkdir(parents=True)
    (folder / "é.pcap").write_bytes(pcap([V4, V6], RAW))
    flowid("index", "--index-dir", on_windows(tmp_path / "индекс"), on_windows(folder))
    done = flowid("extract", "--index-dir", on_windows(tmp_path / "индекс"), "--id", ID4, "-w",
                  on_windows(folder / "输出.pcap"), on_windows(folder))
    assert "had an index" in done.errors and (folder / "输出.pcap").read_bytes() == pcap([V4], RAW)
    assert sorted(os.listdir(folder)) == ["é.pcap", "输出.pcap"]


def test_pipes_are_binary():
    capture = pcap([udp(A, B, 1, 2, b"\r\n\n\x1a" * 9)], RAW)
    assert flowid("extract", "--line", f"udp {A}:1 {B}:2", "-w", "-", "-", input=capture).stdout == capture


def test_wildcards(save, tmp_path):
    for name, packet in ("a.pcap", V4), ("b.pcap", V6), ("c.other", V4):
        save(pcap([packet], RAW), name)
    assert listing("packets", "community_id", "*.pcap", cwd=tmp_path) == [[ID4], [ID6]]


def test_ctrl_c_ends_a_pipe_with_a_whole_file(tmp_path):
    with Daemon(FLOWID, "extract", "--id", ID4, "-w", tmp_path / "out", "-", stdin=subprocess.PIPE, bufsize=0) as job:
        job.process.stdin.write(pcap([V4] * 9000, RAW))
        wait_until(lambda: any(path.stat().st_size for path in tmp_path.iterdir()), "some output")
        assert not (tmp_path / "out").exists()
        job.process.send_signal(signal.SIGINT)
        # Wine cannot ask a Unix pipe whether it has bytes, so the read has to be woken.
        with suppress(BrokenPipeError):
            for _ in range(30):
                job.process.stdin.write(pcap([V4], RAW)[24:])
                time.sleep(0.1)
        assert job.process.wait(60) == 0
    assert set(pcap_frames((tmp_path / "out").read_bytes())) == {V4}


def test_a_file_over_4_gb(tmp_path):
    with (tmp_path / "big").open("wb") as file:
        file.write(pcap([], RAW))
        for _ in range(17000):
            file.write(struct.pack("<4I", START, 0, 262144, 262144))
            file.seek(262144, os.SEEK_CUR)
        file.write(pcap([V4], RAW)[24:])
    flowid("index", tmp_path / "big")
    done = flowid("extract", "--id", ID4, "-w", "-", tmp_path / "big")
    assert pcap_frames(done.stdout) == [V4] and "had an index" in done.errors


def test_an_index_is_the_same_as_linux_makes(tmp_path):
    stored = ROOT / "tests/cli/stored/version-2.pcap"
    os.utime(shutil.copy(stored, tmp_path), (START, START))
    flowid("index", "--hash", tmp_path)
    assert (tmp_path / "version-2.pcap.flowidx").read_bytes() == stored.with_suffix(".pcap.flowidx").read_bytes()


def test_live_capture_says_that_npcap_is_missing():
    assert "Npcap" in flowid("flows", "-i", "lo", status=2).errors


def test_annotate_does_not_append_to_a_log_that_it_reads(save, tmp_path):
    # cmd redirects, since Wine cannot tell which file a Unix program opened for it.
    line = f"udp {A}:1 {B}:2\n"
    joined, log = save(line, "zeek/conn.log"), save(line, "own.log")
    *wine, program = shlex.split(FLOWID.read_text().splitlines()[-1].replace("exec ", ""))[:-1]
    for output in joined, log:
        save(f"@{on_windows(program)} annotate --join zeek own.log >> {on_windows(output)}", "append.bat")
        assert "also the output" in run("env", *wine, "cmd", "/c", "append.bat", cwd=tmp_path, status=2).errors
        assert output.read_text() == line
