"""The extcap program, as Wireshark calls it."""
import pytest

from capture_files import pcap_frames
from encapsulations import A, B, ID4, V4, V6
from frames import RAW, pcap
from running import BUILD, run

EXTCAP = BUILD / "extcap/flowid-archive"


@pytest.fixture
def search(save, tmp_path):
    def frames(query, *more, status=0):
        folder, fifo = save(pcap([V4, V6, V4], RAW, [0, 1, 9000]), "archive/a").parent, save("", "fifo")
        done = run(EXTCAP, "--capture", "--extcap-interface", "flowid", "--fifo", fifo, "--archive", folder,
                   "--query", query, *more, status=status)
        assert fifo.stat().st_size >= 24
        return pcap_frames(fifo.read_bytes()), done.errors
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
