"""A read filter judges a frame before the frames after it have been dissected."""
import gzip
import random

import pytest

from encapsulations import A, A6, B, B6, ID6, X, Y
from frames import RAW, UDP, community_id, ethernet, fragments, pcap, udp, vxlan
from running import SAMPLES, fields, run, tshark

FIRST, SECOND, LAST = fragments(udp(A6, B6, 3000, 4000, bytes(30)), 16, 1)
OTHER = udp(A, B, 1, 2)


def kept(capture, read_filter, *options, **more):
    """The original numbers of the frames that pass, from pcap()'s times: a read filter renumbers them."""
    done = tshark(capture, "-2", "-R", read_filter, *options, "-T", "fields", "-e", "frame.time_epoch", **more)
    assert "read filter" not in done.errors
    return [round(float(time) % 1000 * 1000) + 1 for time in done.text.split()]


@pytest.mark.parametrize("read_filter", [f'flowid.community_id == "{ID6}"', f'flowid.any == "{ID6}"',
                                         "ipv6 && flowid.hash_bidir", "ipv6 && !flowid.no_id", "ipv6"])
def test_fragments_before_their_first_pass(read_filter, save):
    assert kept(save(pcap([OTHER, LAST, OTHER, SECOND, OTHER, FIRST], RAW)), read_filter) == [2, 4, 6]


def test_and_show_their_id(save):
    rows = fields(save(pcap([LAST, OTHER, FIRST], RAW)), "flowid.community_id", "-2", "-R", f'flowid.any == "{ID6}"')
    assert rows == [[ID6]] * 2


@pytest.mark.parametrize("form", ["pcapng", "snoop", "netmon2", "gzip"])
def test_in_any_file_that_wireshark_reads(form, save, tmp_path):
    plain = save(pcap([ethernet(packet) for packet in (OTHER, LAST, SECOND, FIRST)]))
    if form == "gzip":
        save(gzip.compress(plain.read_bytes()), "other")
    else:
        run("editcap", "-F", form, plain, tmp_path / "other")
    assert kept(tmp_path / "other", f'flowid.community_id == "{ID6}"') == [2, 3, 4]


def test_a_first_fragment_that_is_missing_or_too_late_gives_no_id(save):
    assert kept(save(pcap([LAST, OTHER], RAW)), "flowid.no_id") == [1]
    assert kept(save(pcap([LAST, FIRST], RAW, [0, 61])), f'flowid.community_id == "{ID6}"') == [61001]


def test_a_capture_that_is_cut_keeps_what_came_before(save):
    capture = save(pcap([LAST, FIRST, fragments(OTHER + bytes(20), 16, 2)[1], OTHER], RAW)[:-5])
    # tshark's own status for a cut file differs between its releases.
    status = tshark(capture, "--disable-protocol", "flowid", status=None).returncode
    assert status > 0 and kept(capture, f'flowid.community_id == "{ID6}"', status=status) == [1, 2]


def test_shuffled_datagrams_in_a_tunnel_on_another_port(save):
    pieces = [(port, piece) for port in range(1, 41) for piece in fragments(udp(A, B, port, 9, bytes(60)), 16, port)]
    random.Random(1).shuffle(pieces)
    capture = save(pcap([udp(X, Y, 50000, 10800, vxlan(X, Y, piece)[28:]) for _, piece in pieces], RAW))
    wanted = ", ".join(f'"{community_id(UDP, A, B, port, 9)}"' for port in range(1, 41, 3))
    assert kept(capture, f"flowid.community_id in {{{wanted}}}", "-d", "udp.port==10800,vxlan") == \
        [number for number, (port, _) in enumerate(pieces, 1) if port % 3 == 1]


def test_where_the_capture_cannot_be_told_from_another_file_the_loss_is_reported():
    with open(SAMPLES / "mixed.pcap") as once, open(SAMPLES / "mixed.pcap") as twice:
        done = tshark(SAMPLES / "fragments.pcap", "-2", "-R", "flowid.community_id",
                      pass_fds=(once.fileno(), twice.fileno()))
    assert "Use -2 with -Y" in done.errors and len(done.text.splitlines()) == 5


def test_the_corpus_passes_a_read_filter_as_it_does_a_display_filter(corpus):
    captures = [path for path in corpus.glob("**/flows/*.pcap*") if "frag" in path.name]
    for capture in captures:
        shown = fields(capture, "frame.time_epoch flowid.community_id", "-2", "-Y", "flowid.community_id")
        assert fields(capture, "frame.time_epoch flowid.community_id", "-2", "-R", "flowid.community_id") == shown
    assert captures
