"""flowid packets and flowid flows."""
import csv
import io

import pytest

from capture_files import Pcapng
from encapsulations import A, B, CASES, ID4, V4, as_pcapng, nflog
from frames import ACK, RAW, SYN, TCP, UDP, community_id, fragments, ip, pcap, tcp, udp, vxlan
from running import SAMPLES, flowid, json_lines, listing


def test_every_encapsulation_has_its_ids(save):
    rows = listing("packets", "community_id", save(as_pcapng(Pcapng(), CASES.values())))
    assert dict(zip(CASES, rows)) == {name: [",".join(ids)] for name, (_, _, ids) in CASES.items()}


def test_nflog_from_a_big_endian_host(save):
    assert listing("packets", "community_id", save(pcap([nflog(">")], 239))) == [[ID4]]


def test_no_snap_length_gives_a_wrong_id(save):
    cuts = [(link, frame[:size], ids) for link, frame, ids in CASES.values() for size in range(len(frame))]
    rows = listing("packets", "community_id", save(as_pcapng(Pcapng(), cuts)))
    assert len(rows) == len(cuts)
    assert [cut for cut, row in zip(cuts, rows) if not ",".join(cut[2]).startswith(row[0])] == []


def test_fragments_of_fragments_in_reverse_have_every_layer(save):
    inner = fragments(udp(A, B, 1, 2, bytes(900)), 400, 5)
    outer = [piece for ident, packet in enumerate(inner) for piece in
             fragments(vxlan("2001:db8::1", "2001:db8::2", packet), 200, ident)]
    both = f"{community_id(UDP, '2001:db8::1', '2001:db8::2', 50000, 4789)},{community_id(UDP, A, B, 1, 2)}"
    assert listing("packets", "frame community_id", save(pcap(outer[::-1], RAW))) == \
        [[str(number), both] for number in range(1, len(outer) + 1)]


def test_summary_counts_by_reason(save):
    stray = fragments(udp(A, B, 1, 2, bytes(20)), 16, 1)[1]
    done = flowid("packets", "-e", "no_id", save(pcap([V4, V4[:22], V4[:21], stray, ip(4, A, B, b"\x41" * 20)], RAW)))
    assert done.text.split() == ["no_id", "-", "cut-short", "cut-short", "no-first-fragment", "bad-header"]
    assert done.errors.splitlines() == [
        "flowid: 5 packets read", "flowid: 2 with no ID: a header is cut short",
        "flowid: 1 with no ID: the datagram's first fragment was not seen",
        "flowid: 1 with no ID for an inner layer: a header is invalid"]


def test_the_client_sent_the_syn_or_else_the_first_packet(save):
    packets = [tcp(B, A, 80, 1, b"late"), tcp(A, B, 1, 80, flags=SYN), tcp(B, A, 80, 2, flags=SYN | ACK),
               udp(B, A, 53, 3), udp(A, B, 3, 53, b"xy")]
    names = "stream src sport client_packets client_bytes server_packets server_bytes first last community_id"
    assert listing("flows", names, save(pcap(packets, RAW))) == [
        ["0", A, "1", "1", "40", "1", "44", "1700000000.000000000", "1700000000.001000000",
         community_id(TCP, A, B, 1, 80)],
        ["1", A, "2", "0", "0", "1", "40", "1700000000.002000000", "1700000000.002000000",
         community_id(TCP, A, B, 2, 80)],
        ["2", B, "53", "1", "28", "1", "30", "1700000000.003000000", "1700000000.004000000",
         community_id(UDP, A, B, 3, 53)]]


def test_a_table_shows_the_hash_with_its_side_and_dates():
    text = flowid("flows", SAMPLES / "flow-hash.pcap").text
    assert "-9098640129435030446 (RHS>LHS)" in text and "2023-11-14T22:13:20.002000Z" in text


def test_a_tunnels_layers_are_separate_flows():
    assert listing("flows", "proto packets", SAMPLES / "tunnel.pcap") == [
        ["17", "5"], ["6", "5"], ["47", "1"], ["17", "1"]]


@pytest.mark.posix
def test_a_file_name_stays_text(save, tmp_path):
    name = '=cmd|"a",\tb\n\x1b.pcap'
    save(pcap([V4], RAW), name)

    def printed(form):
        return flowid("packets", "-e", "file", "-e", "frame", "--format", form, name, cwd=tmp_path).text
    assert list(csv.reader(io.StringIO(printed("csv")))) == [["file", "frame"], ["'" + name, "1"]]
    assert json_lines(printed("jsonl")) == [{"file": name, "frame": 1}]
    assert printed("tsv").count("\n") == 2 and "\x1b" not in printed("table")
