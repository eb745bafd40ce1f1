"""What the real window shows."""
import shutil
import time

import pytest

from encapsulations import A, B, X
from frames import ethernet, icmp, pcap, tcp, udp, vxlan
from running import need_server, wait_until
from window import Window

FIRST_ROW, CLOSE = (400, 72), (1260, 775)
FRAMES = [ethernet(packet) for packet in [
    icmp(A, B, 8, 0), tcp(A, B, 1000, 443), udp(X, B, 1000, 443), icmp(B, A, 0, 0),
    vxlan("10.0.0.1", "10.0.0.2", tcp(B, A, 443, 1000)), tcp(A, B, 1001, 443)]]


@pytest.fixture(autouse=True)
def programs():
    for name in "wireshark", "Xvfb", "xdotool", "xclip":
        need_server(shutil.which(name), name)


def test_the_toolbar_shows_a_lines_packets_or_the_reason(save, tmp_path):
    with Window(tmp_path, "-r", save(pcap(FRAMES))) as window:
        window.fill_screen("test.pcap")
        window.wait_for_packets([1, 2, 3, 4, 5, 6])
        window.paste(f"Nov 14 22:13:20 10.9.9.9 sshd[1]: Failed password from {A} port 1000 ssh2")
        window.wait_for_packets([2, 5])
        assert not window.dialogs()
        window.paste("host 192.0.2 and port 1")
        wait_until(window.dialogs, "the reason")


def test_a_conversation_applies_as_a_filter(save, tmp_path):
    with Window(tmp_path, "-r", save(pcap(FRAMES)), only_first_tab=True) as window:
        window.fill_screen("test.pcap")
        window.wait_for_packets([1, 2, 3, 4, 5, 6])
        window.press("alt+s", "c")
        window.fill_screen("Conversations")
        time.sleep(1)
        # The rows are sorted, so the first is the echo's.
        window.click(FIRST_ROW, button=3)
        window.press("Down", "Right", "Right", "Return")
        time.sleep(1)
        window.click(CLOSE)
        wait_until(lambda: not window.dialogs(), "the dialog to close")
        window.wait_for_packets([1, 4])


def test_an_archive_search_with_a_filter_shows_no_error(save, tmp_path):
    save("Sensor 4\n", "archive/README")
    save(pcap(FRAMES, times=range(10, 16))[:-9], "archive/2.pcap")
    folder = save(pcap(FRAMES), "archive/1.pcap").parent
    with Window(tmp_path, "-o", f"extcap.flowid.archive:{folder}", "-o", f"extcap.flowid.query:host {A}", "-i", "flowid",
                "-f", "tcp", "-k") as window:
        window.fill_screen(r"^\*")
        window.wait_for_packets([1, 2, 3])
        assert not window.dialogs()
