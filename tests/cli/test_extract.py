"""flowid extract: what it selects, and what it writes."""
import base64
import os
import resource
import subprocess
from urllib.parse import quote

import pytest

from capture_files import Pcapng, nanosecond_pcap, pcap_frames, pcap_records
from encapsulations import A, B, ID4, ID6, V4, V6
from frames import RAW, START, UDP, community_id, ethernet, fragments, icmp, pcap, udp
from running import FLOWID, SAMPLES, flowid, listing, wait_until

PAIR = pcap([V4, V6], RAW)


def extracted(*arguments, **more):
    return flowid("extract", "-w", "-", *arguments, **more).stdout


@pytest.mark.parametrize("form", [ID4, quote(ID4, safe=""), "1:" + base64.b64decode(ID4[2:]).hex(), f' "{ID4}",'])
def test_takes_an_id_in_any_form(form, save):
    assert extracted("--id", form, save(PAIR)) == pcap([V4], RAW)


def test_thousands_of_selectors_over_many_batches(save):
    packets = [udp(A, B, 1, number % 9000) for number in range(40000)]
    ids = "\n".join(community_id(UDP, A, B, 1, port) for port in range(0, 9000, 3))
    assert pcap_frames(extracted("--from", save(ids, "ids"), save(pcap(packets, RAW)))) == \
        [packet for number, packet in enumerate(packets) if number % 3 == 0]


def test_either_hash_selects_both_directions():
    vectors = pcap_frames((SAMPLES / "flow-hash.pcap").read_bytes())
    for number, wanted in [("-1173584886679544929", vectors[:2]), ("1845284189879566450 (RHS>LHS)", vectors[:2]),
                           ("-7562683537235047685", vectors[2:3])]:
        assert pcap_frames(extracted("--hash", number, SAMPLES / "flow-hash.pcap")) == wanted


def test_strict_leaves_out_errors_about_the_flow(save):
    path = save(pcap([V4, error := icmp(B, A, 3, 1, V4)], RAW))
    assert pcap_frames(extracted("--id", ID4, path)) == [V4, error]
    assert pcap_frames(extracted("--id", ID4, "--strict", path)) == [V4]


def test_keeps_early_fragments_in_order_even_from_a_pipe():
    first, middle, last = fragments(udp(A, B, 7, 8, bytes(40)), 16, 1)
    other = fragments(udp(A, B, 7, 9, bytes(40)), 16, 2)
    packets = [last, other[2], V4, *[V6] * 5000, middle, other[0], first]
    assert pcap_frames(extracted("--id", community_id(UDP, A, B, 7, 8), "--id", ID4, "-", input=pcap(packets, RAW))) \
        == [last, V4, middle, first]


def test_keeps_byte_order_and_nanoseconds(save):
    records = [(START * 10**9 + 123, ethernet(V4)), (START * 10**9 + 456, ethernet(V6))]
    assert extracted("--id", ID6, save(nanosecond_pcap(records, ">"))) == nanosecond_pcap(records[1:], ">")


def test_pcapng_keeps_everything_but_other_packets(save):
    ng = Pcapng(">")
    head = ng.section((1, b"file note")) + ng.interface(RAW, (2, b"eth9")) + ng.secrets(b"CLIENT_RANDOM 00 00\n")
    wanted = ng.packet(V4, options=[(1, b"packet note")])
    assert extracted("--id", ID4, save(head + ng.packet(V6) + wanted)) == head + wanted


def test_merges_pcap_at_the_finest_precision(save):
    fine = save(nanosecond_pcap([(START * 10**9 + 1_500_000_001, ethernet(V6))], ">"), "fine")
    coarse = save(pcap([ethernet(V4)] * 2, times=[1, 2]), "coarse")
    assert [time - START * 10**9 for time, _ in pcap_records(extracted("--id", ID4, "--id", ID6, coarse, fine))] == \
        [10**9, 1_500_000_001, 2 * 10**9]


def test_merges_link_types_and_byte_orders_as_pcapng(save):
    little, big = Pcapng("<"), Pcapng(">")

    def second(ng):
        return [ng.interface(229, (14, ng.pack("q", 1)), snap=262144), ng.secrets(b"secret\n")]

    def packet(ng, interface):
        return ng.packet(V6, interface, options=[(1, b"note"), (2, ng.pack("I", 1))])
    paths = [save(pcap([ethernet(V4)] * 2, times=[0, 2]), "a"),
             save(big.section((1, b"from b")) + b"".join(second(big)) + packet(big, 0), "b")]
    merged = extracted("--id", ID4, "--id", ID6, *paths)
    for block in [little.section((1, b"from b")), *second(little), packet(little, 1)]:
        assert block in merged
    assert listing("packets", "community_id", save(merged)) == [[ID4], [ID6], [ID4]]


def test_no_match_is_status_1_with_a_hint(save, tmp_path):
    done = flowid("extract", "--id", ID4, "--seed", "1", "-w", tmp_path / "out", save(PAIR), status=1)
    assert "--seed" in done.errors and (tmp_path / "out").read_bytes() == pcap([], RAW)


def test_a_malformed_id_is_refused(save, tmp_path):
    assert "wrong length" in flowid("extract", "--id", ID4[:-2], "-w", "-", save(PAIR), status=2).errors
    listed = save(f"{ID4}\n{ID6[:-2]}\n", "ids")
    assert "ids: line 2" in flowid("extract", "--from", listed, "-w", "-", save(PAIR), status=2).errors


def test_a_cut_input_keeps_what_came_before(save, tmp_path):
    capture = save(PAIR[:-1])
    # Where the system does not say who writes a file, a new one may still be growing.
    os.utime(capture, (0, 0))
    flowid("extract", "--id", ID4, "-w", tmp_path / "out", capture, status=2)
    assert (tmp_path / "out").read_bytes() == pcap([V4], RAW)


@pytest.mark.posix
def test_never_overwrites_an_input_and_others_only_by_force(save, tmp_path):
    capture, ids, old = save(PAIR, "d/in"), save(ID4, "ids"), save("precious", "old")
    (tmp_path / "link").symlink_to(capture)
    for target in capture, tmp_path / "link", ids:
        assert "never overwritten" in flowid("extract", "--from", ids, "--force", "-w", target, capture.parent,
                                             status=2).errors
    assert "--force" in flowid("extract", "--id", ID4, "-w", old, capture, status=2).errors
    assert (capture.read_bytes(), ids.read_text(), old.read_text()) == (PAIR, ID4, "precious")
    old.chmod(0o600)
    flowid("extract", "--id", ID4, "--force", "-w", old, capture)
    assert old.read_bytes() == pcap([V4], RAW) and old.stat().st_mode & 0o777 == 0o600


@pytest.mark.posix
def test_a_full_disk_leaves_the_old_file_and_no_other(save, tmp_path):
    capture, old = save(pcap([V4] * 9000, RAW)), save("precious", "out/old")
    done = flowid("extract", "--id", ID4, "--force", "-w", old, capture, status=2,
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)))
    assert "cannot write" in done.errors and os.listdir(old.parent) == ["old"] and old.read_text() == "precious"
    assert "No space" in flowid("extract", "--id", ID4, "-w", "/dev/full", capture, status=2).errors


def test_a_kill_leaves_nothing_under_the_name(tmp_path):
    with subprocess.Popen([FLOWID, "extract", "--id", ID4, "-w", tmp_path / "out", "-"], stdin=subprocess.PIPE) as run:
        run.stdin.write(pcap([V4] * 20000, RAW))
        run.stdin.flush()
        wait_until(lambda: any(str(tmp_path) in os.readlink(entry) for entry in os.scandir(f"/proc/{run.pid}/fd")),
                   "the output to be opened")
        run.kill()
    assert not (tmp_path / "out").exists()


def test_alerts_of_a_real_log(corpus):
    data = extracted("--from", corpus / "logs/zeek-wikipedia.eve.json", "--alerts",
                     corpus / "flows/zeek-wikipedia.pcap")
    assert len(pcap_frames(data)) == 102
