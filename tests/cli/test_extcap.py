"""The extcap program, as Wireshark calls it."""
import sys

import pytest

from capture_files import Pcapng, pcap_frames
from encapsulations import A, B, ID4, V4, V6
from frames import RAW, pcap
from running import BUILD, run

EXTCAP = BUILD / "extcap/flowid-archive"


def frames_in(capture):
    return pcap_frames(run("tcpdump", "-r", capture, "-w", "-").stdout)


@pytest.fixture
def search(save, tmp_path):
    def frames(query, *more, status=0):
        folder, fifo = save(pcap([V4, V6, V4], RAW, [0, 1, 9000]), "archive/a").parent, save("", "fifo")
        done = run(EXTCAP, "--capture", "--extcap-interface", "flowid", "--fifo", fifo, "--archive", folder,
                   "--query", query, *more, status=status)
        assert fifo.stat().st_size >= 24
        return frames_in(fifo), done.errors
    return frames


def test_it_describes_itself():
    assert "interface {value=flowid}" in run(EXTCAP, "--extcap-interfaces", "--extcap-version=4.6").text
    assert run(EXTCAP, "--extcap-dlts", "--extcap-interface", "flowid").text.startswith("dlt {")
    dialog = run(EXTCAP, "--extcap-config", "--extcap-interface", "flowid").text
    assert all(f"{{call=--{name}}}" in dialog for name in ("archive", "query", "window", "after", "before"))


@pytest.mark.parametrize("query", [ID4, f"tcp {A} {B} 1000 2000", f"--help SRC={A} DST={B} SPT=1000 DPT=2000",
                                   "4744689379552435549"])
def test_any_query_finds_its_packets_in_silence(query, search):
    assert search(query) == ([V4, V4], "")


def test_a_window_and_a_capture_filter(search):
    assert search(f"2023-11-14T22:13:20Z {A}:1000 > {B}:2000", "--window", "60") == ([V4], "")
    assert search(ID4, "--extcap-capture-filter", "udp", status=1)[0] == []


def test_an_error_goes_to_wiresharks_dialog_with_an_empty_capture(search):
    frames, errors = search("no flow here", status=2)
    assert not frames and "addresses: none" in errors


def test_it_answers_the_check_of_a_capture_filter():
    def verdict(text):
        return run(EXTCAP, "--extcap-interface", "flowid", "--extcap-capture-filter", text).text
    assert not verdict("tcp port 443") and not verdict("") and "syntax" in verdict("tcp prot")


def test_notes_and_file_names_go_in_the_capture(search, save, tmp_path):
    save("Sensor 4\n", "archive/README")
    big = Pcapng(">")
    save(big.section() + big.interface(RAW) + big.packet(V4), "archive/swapped")
    assert search(" 4744689379552435549 ", "--window", "60") == ([V4] * 3, "")
    written = (tmp_path / "fifo").read_bytes()
    assert b"README" in written and b"swapped" in written and written[8:12] == (0x1A2B3C4D).to_bytes(4, sys.byteorder)


@pytest.mark.parametrize("folder", [pytest.param(["--archive", "~/archive"], marks=pytest.mark.posix),
                                    ["--browsed", "archive/b"], ["--archive", "archive/a", "archive/b"]])
def test_ways_to_name_the_folder(folder, save, tmp_path):
    save(pcap([V4], RAW), "archive/a")
    save(pcap([V4], RAW, [9]), "archive/b")
    run(EXTCAP, "--capture", "--fifo", "fifo", *folder, "--query", A, cwd=tmp_path, env={"HOME": str(tmp_path)})
    assert frames_in(tmp_path / "fifo") == [V4] * 2


def test_an_error_names_the_dialogs_fields(search):
    errors = search(f"2023-11-14 22:13:20 {A}:1000 > {B}:2000", "--window", "60", status=2)[1]
    assert '"Time zone"' in errors and "--" not in errors
