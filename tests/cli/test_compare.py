"""flowid compare, on made-up traffic whose losses are known, and on recordings of a Linux middle box."""
import csv
import gzip
import itertools
import os
import random
import re
import struct
from collections import Counter
from dataclasses import replace

import pytest

from capture_files import pcap_frames
from frames import (ACK, ETHERNET, GRE, ICMP, RAW, START, SYN, TCP, UDP, community_id, ethernet, ethertype, fragments,
                    ip, pcap, udp, vxlan)
from running import SAMPLES, fields, flowid, json_lines, listing
from two_points import CHECK, DELAY, Box, Packet, Scene, exchange, health_checks

ROW = "a_community_id b_community_id only_in_a only_in_b"
INSIDE, OUTSIDE = SAMPLES / "inside.pcap", SAMPLES / "outside.pcap"
PAGE = community_id(TCP, "192.0.2.10", "198.51.100.80", 49153, 80)


@pytest.fixture
def files(save):
    """Saves a scene's captures. Each takes the options of Scene.capture()."""
    return lambda scene, a={}, b={}: [save(scene.capture(0, **a), "a"), save(scene.capture(1, **b), "b")]


def rows(paths, names=ROW, *options):
    return Counter(map(tuple, listing("compare", names, *options, *paths)))


def summary(paths):
    return flowid("compare", *paths).errors


@pytest.mark.parametrize("ipv6, timestamps, ports", itertools.product([False, True], [True, False], [0, 7]))
@pytest.mark.parametrize("box", [Box(), Box(nat=True, offset=9 * 3600), Box(rewrites=True, offset=-41),
                                 Box(nat=True, rewrites=True, offset=2.5)], ids=["router", "nat", "firewall", "both"])
def test_rows_through_each_kind_of_box(box, ipv6, timestamps, ports, files):
    scene = Scene(replace(box, ipv6=ipv6, timestamps=timestamps, ports=ports), seed=ports + ipv6).fill()
    paths = files(scene)
    assert rows(paths) == scene.expected()
    assert rows(paths[::-1], "b_community_id a_community_id only_in_b only_in_a") == scene.expected()
    assert rows(files(scene, b={"snap": 60 if ipv6 else 40})) == scene.expected()


def in_gre(packet):
    return [ethernet(ip(GRE, "203.0.113.1", "203.0.113.2", bytes(2) + ethertype(packet) + packet))]


@pytest.mark.parametrize("ipv6", [False, True])
@pytest.mark.parametrize("link, wrap", [
    (ETHERNET, lambda packet: [ethernet(packet).ljust(100, b"\xaa")]), (ETHERNET, in_gre),
    (RAW, lambda packet: [vxlan("2001:db8::a", "2001:db8::b", packet)]),
    (RAW, lambda packet: fragments(vxlan("203.0.113.1", "203.0.113.2", packet), 600, sum(packet) % 65536)),
    (113, lambda packet: [struct.pack(">HHH8x", 0, 1, 6) + ethertype(packet) + packet]),
    (RAW, lambda packet: [packet] * 2), (RAW, lambda packet: [packet] * 3),
], ids=["padding", "gre", "vxlan", "fragmented tunnel", "cooked", "mirror", "three times"])
def test_how_a_point_shows_packets_is_no_loss(link, wrap, ipv6, files):
    scene = Scene(Box(ipv6, nat=True)).fill()
    assert rows(files(scene, a={"wrap": wrap, "link": link})) == scene.expected()


def test_the_summary_has_the_offset_the_delay_and_the_loss_each_way(files):
    scene = Scene(Box(nat=True, offset=-7200.25)).fill()
    paths, paired = files(scene), [row for row in scene.rows if row[1]]
    said = summary(paths)
    offset, delay = map(float, re.search(r"clock is (\S+) s behind A's; the median delay is (\S+) s", said).groups())
    assert abs(offset - 7200.25) < 1e-5 and abs(delay - DELAY) < 1e-5
    assert "54 connections paired, 6 only at A, 0 only at B" in said
    for way, column in ("A to B", 2), ("B to A", 3):
        assert f"from {way}, {sum(int(row[column]) for row in paired)} of" in said
    assert rows(paths, "a_community_id b_community_id lost_a_to_b lost_b_to_a") & Counter(paired) == Counter(paired)
    assert all(abs(float(delay) - DELAY) < 1e-5 for delay, in rows(paths, "delay") if delay)


def test_clocks_that_drift_by_a_minute_in_a_day(files):
    scene = Scene(Box(nat=True, rewrites=True, offset=100, drift=60 / 86400)).fill(200, gap=432)
    found = rows(files(scene))
    assert {row for row in found if row[0] and row[1]} <= set(scene.rows)
    assert (found & scene.expected()).total() >= 196 and "drifting" in summary(files(scene))


def test_segments_that_an_offload_joined(files):
    scene = Scene(Box(nat=True, timestamps=False))
    for lost in None, 2:
        opening = exchange(scene.chance, 1 + len(scene.rows), CHECK, 0, 0)[:4]
        seq = opening[-1].seq + len(CHECK)
        pieces = [Packet(opening[-1].time + 0.001 + n * 1e-5, False, b"x" * 1000, ACK, seq + 1000 * n, opening[-1].ack,
                         n == lost) for n in range(5)]
        scene.add(TCP, opening + pieces, at_a=[*opening, replace(pieces[0], payload=b"x" * 5000)])
    assert listing("compare", "a_packets b_packets only_in_a only_in_b", *files(scene)) == \
        [["5", "9", "0", "0"], ["5", "8", "1", "0"]]


@pytest.mark.parametrize("proto", [UDP, ICMP])
def test_fragments_that_are_cut_otherwise_or_lost(proto, files):
    scene = Scene(Box(nat=True))
    scene.add(proto, [Packet(1 + n, False, scene.chance.randbytes(3000), seq=n) for n in range(3)])

    def cut(size, without=None):
        return {"wrap": lambda packet: [piece for n, piece in enumerate(
            fragments(packet, size, struct.unpack_from(">H", packet, 4)[0])) if n != without]}
    for b, missing in ({}, "0"), (cut(800), "0"), (cut(1480), "0"), (cut(1480, without=1), "3"):
        assert rows(files(scene, cut(1480), b), "status only_in_a only_in_b") == {("paired", missing, "0"): 1}


@pytest.mark.parametrize("box", [Box(nat=True, loss=0), Box(nat=True, rewrites=True, ipv6=True, loss=0, offset=5000)])
def test_a_capture_that_starts_later_and_ends_sooner(box, files):
    scene = Scene(box)
    scene.add(TCP, exchange(scene.chance, 1, CHECK, 3_000_000, 0))
    scene.add(UDP, [Packet(1.01 + n / 100, False, scene.chance.randbytes(40), is_lost=n == 150) for n in range(300)])
    scene.add(TCP, exchange(scene.chance, 1.1, CHECK, 90, 0))
    paths = files(scene, b={"keeps": lambda time: 2 < time - box.offset < 3})
    assert listing("compare", f"{ROW} status", *paths) == \
        [[*scene.rows[0], "paired"], [*scene.rows[1], "paired"], [scene.rows[2][0], "", "9", "0", "outside"]]
    assert "B had not started, or" in summary(paths) and "B had stopped, or" in summary(paths)


def test_what_a_firewall_drops_after_the_other_captures_last_packet_is_loss(files):
    scene = Scene(Box())
    packets = exchange(scene.chance, 1, CHECK, 0, 0)[:4]
    scene.add(TCP, packets[:3] + [replace(packets[3], time=2 + n, is_lost=True) for n in range(6)])
    assert rows(files(scene), "only_in_a lost_a_to_b") == {("6", "6"): 1}


def test_a_flow_that_looks_idle_at_one_point_stays_one_row(files):
    scene = Scene(Box(nat=True))
    scene.add(UDP, [Packet(1 + 20 * n, False, b"keep alive %d" % n, is_lost=n == 2) for n in range(5)])
    assert rows(files(scene)) == scene.expected()


@pytest.mark.parametrize("gap", [0.001, 0.1])
def test_the_lost_ones_among_equal_datagrams_are_marked(gap, files, tmp_path):
    scene, lost = Scene(Box(ipv6=True)).fill(3), [400, 1300]
    scene.add(UDP, [Packet(1 + n * gap, False, CHECK, is_lost=n in lost) for n in range(2000)])
    assert rows(files(scene), ROW, "-w", tmp_path / "out") == scene.expected()
    marked = fields(tmp_path / "out", "frame.time_epoch", "-Y", "udp && frame.comment")
    assert [round((float(time) - START - 1) / gap) for time, in marked] == lost


def test_twenty_thousand_health_checks_through_a_proxy_are_paired_by_time(save):
    paths = [save(data, name) for data, name in zip(health_checks(20000), "ab")]
    found = listing("compare", "a_sport b_sport paired_by only_in_a only_in_b", *paths)
    assert all(a_port == b_port for a_port, b_port, *_ in found)
    assert Counter(tuple(row[2:]) for row in found) == {("payload", "", ""): 20, ("time", "", ""): 20000}


@pytest.mark.parametrize("shape", [{"landmarks": 0}, {"gap": 2e-6}], ids=["no offset", "too close"])
def test_what_time_cannot_tell_apart_is_ambiguous(shape, save):
    paths = [save(data, name) for data, name in zip(health_checks(50, **shape), "ab")]
    assert rows(paths, "status")["ambiguous",] == 100
    assert "100 ambiguous connections" in flowid("compare", "-q", *paths).errors


def test_captures_that_share_nothing(save):
    first, second = (Scene(Box(nat=True, loss=0), seed).fill(gap=gap) for seed, gap in ((1, 0.1), (2, 0.13)))
    paths = [save(first.capture(0), "a"), save(second.capture(1), "b")]
    for b in paths[1], save(pcap([]), "empty"):
        assert not rows([paths[0], b], "status")["paired",]
        assert "share no connection" in flowid("compare", "-q", paths[0], b).errors


@pytest.mark.parametrize("selector", [["--id", PAGE], ["--from", SAMPLES / "eve.json", "--alerts", "--where", "tcp"],
                                      ["--where", "port 51000"], ["--line", "tcp 192.0.2.10:49153 198.51.100.80:80"]])
def test_a_selector_at_one_point_names_the_other(selector):
    assert listing("compare", "a_client b_community_id only_in_b", *selector, INSIDE, OUTSIDE) == \
        [["10.0.0.7:51000", PAGE, "1"]]


def test_ids_and_hashes_are_those_of_flows():
    options = ["--seed", 7, "--no-base64", "--hash-key", "01" * 16]
    for point, path in ("a", INSIDE), ("b", OUTSIDE):
        names = "src sport dst dport packets community_id hash hash_bidir".split()
        ours = listing("compare", " ".join(f"{point}_{name}" for name in names), *options, INSIDE, OUTSIDE)
        assert [row for row in ours if row[0]] == listing("flows", " ".join(names), *options, path)
    dropped = json_lines(flowid("compare", "--format=jsonl", "--where", "port 23", INSIDE, OUTSIDE).text)
    assert [(row["status"], row["b_community_id"], row["only_in_a"]) for row in dropped] == [("a-only", None, 1)]


def test_the_output_has_both_points_on_one_clock(files, tmp_path):
    scene, out = Scene(Box(nat=True, offset=3 * 3600)).fill(), tmp_path / "both.pcapng"
    paths = files(scene, a={"wrap": lambda packet: [ethernet(packet)], "link": ETHERNET})
    assert "libpcap" in flowid("compare", "-w", out, *paths).errors
    written = fields(out, "frame.interface_name frame.time_epoch ip.id frame.comment")
    assert [float(row[1]) for row in written] == sorted(float(row[1]) for row in written)
    for point, name in enumerate("AB"):
        own, sent = [row for row in written if row[0] == name], sorted(scene.seen[point])
        assert [int(row[2], 16) for row in own] == [int.from_bytes(packet[4:6], "big") for _, packet in sent]
        assert all(abs(float(row[1]) - START - time + point * 3 * 3600) < 1e-5 for row, (time, _) in zip(own, sent))
        # Each packet has an IP ID of its own, which the box keeps.
        others = {(packet[4:6], len(packet)) for _, packet in scene.seen[not point]}
        assert [bool(row[3]) for row in own] == [(packet[4:6], len(packet)) not in others for _, packet in sent]


def test_the_output_takes_selectors_a_pipe_and_a_compressed_name(save, tmp_path):
    piped = flowid("compare", "--id", PAGE, "-w", "-", INSIDE, OUTSIDE).stdout
    assert Counter(map(tuple, fields(save(piped), "frame.interface_name frame.comment"))) == \
        {("A", ""): 5, ("B", ""): 5, ("B", "Only at B: lost on the way to A"): 1}
    flowid("compare", "--id", PAGE, "-w", tmp_path / "out.gz", INSIDE, OUTSIDE)
    assert gzip.decompress((tmp_path / "out.gz").read_bytes()) == piped


def test_refusals(save):
    a, b, other = save(INSIDE.read_bytes(), "a"), save(OUTSIDE.read_bytes(), "b/1"), save("mine", "other")
    for words, cause in [([a], "two captures"), ([a, b, "--force", "-w", a], "never overwritten"),
                         ([a, b.parent, "--force", "-w", b], "never overwritten"), ([a, b, "-w", other], "--force"),
                         (["-", b, "-w", "-"], "only once"), (["-", "-"], "only once"), ([a, other], "other"),
                         ([a, b, "--dedupe"], "mirror port")]:
        assert cause in flowid("compare", *words, input=a.read_bytes(), status=2).errors
    assert (a.read_bytes(), b.read_bytes(), other.read_text()) == (INSIDE.read_bytes(), OUTSIDE.read_bytes(), "mine")


def test_folders_pipes_and_threads_give_the_same_rows(files, save):
    scene = Scene(Box(nat=True)).fill(600)
    a, b = files(scene)
    save(scene.capture(1, keeps=lambda time: time < 30), "ring/2")
    ring = save(gzip.compress(scene.capture(1, keeps=lambda time: time >= 30)), "ring/1.gz").parent
    assert rows([a, b]) == scene.expected()
    assert flowid("compare", "--threads=1", "-", ring, input=a.read_bytes()).text == flowid("compare", a, b).text


def test_what_cannot_be_read_is_said(save):
    assert "1 packet is not compared: a header is cut short" in \
        flowid("compare", "-q", INSIDE, save(pcap([pcap_frames(OUTSIDE.read_bytes())[0][:44]]))).errors
    cut = save(OUTSIDE.read_bytes()[:-5])
    os.utime(cut, (0, 0))
    done = flowid("compare", INSIDE, cut, status=2)
    assert "cut short" in done.errors and PAGE in done.text


@pytest.mark.posix
def test_a_missing_folder_for_the_temporary_file_is_named(save):
    many = save(pcap([udp("10.0.0.1", "10.0.0.2", 1, 2)] * 10000, RAW))
    assert "TMPDIR" in flowid("compare", many, many, env={"TMPDIR": "/no/such/folder"}, status=2).errors


def test_one_wild_time_and_damaged_headers(files, save):
    scene, chance = Scene(Box(nat=True)).fill(200), random.Random(1)
    a, b = files(scene)
    stray = pcap([udp("10.9.9.9", "10.9.9.8", 1, 2)], RAW, [10**9])[24:]
    early, late = scene.capture(0, keeps=lambda time: time < 3), scene.capture(0, keeps=lambda time: time >= 3)
    assert rows([save(early + stray + late[24:]), b]) >= scene.expected()

    def damaged(packet):
        return [bytes(chance.getrandbits(8) if at < 60 and chance.random() < 0.03 else byte
                      for at, byte in enumerate(packet))[:chance.randrange(1, 300)]]
    assert rows(files(scene, {"wrap": damaged}, {"wrap": damaged}), "status")["paired",] > 50


def test_a_new_syn_starts_a_row_but_a_repeated_one_does_not(files):
    scene = Scene(Box(ports=1))
    first = exchange(scene.chance, 1, CHECK, 90, 0)
    scene.add(TCP, first)
    scene.add(TCP, [replace(packet, time=packet.time + 1) for packet in first])
    third = exchange(scene.chance, 4, CHECK, 90, 0)
    # The server is still in TIME-WAIT, and answers the first SYN with an old ACK.
    scene.add(TCP, [Packet(3, False, flags=SYN, seq=third[0].seq), replace(first[-1], time=3.001, back=True), *third])
    assert listing("compare", "a_packets b_packets status", *files(scene)) == \
        [[count, count, "paired"] for count in ("9", "9", "11")]


def with_strangers(scene, proto, at_a, at_b, server="203.0.113.9", port=80):
    """Adds a connection that only A sees, and one that only B sees, which goes to `server` and `port`."""
    for point, packets in enumerate([at_a, at_b]):
        for packet in packets:
            ends = [("172.16.0.1", 2222), (server, port)] if point else [("10.0.0.9", 1111), ("198.51.100.7", 80)]
            (src, sport), (dst, dport) = ends[::-1] if packet.back else ends
            header = {TCP: struct.pack(">HHIIBBHI", sport, dport, packet.seq % 2**32, packet.ack % 2**32, 0x50,
                                       packet.flags, 500, 0),
                      UDP: struct.pack(">4H", sport, dport, 8 + len(packet.payload), 0),
                      ICMP: struct.pack(">BxxxHH", 8, 1, packet.seq % 2**16)}[proto]
            scene.seen[point].append((packet.time, ip(proto, src, dst, header + packet.payload,
                                                      scene.chance.getrandbits(16))))
    return scene


def is_paired(paths):
    """Whether the connection that with_strangers() gave to A has a partner."""
    (status,), = listing("compare", "status", "--where", "host 10.0.0.9", *paths)
    return status == "paired"


@pytest.mark.parametrize("count, server, port, expected", [
    (1, "203.0.113.9", 3389, False), (1, "203.0.113.9", 80, False), (1, "198.51.100.7", 80, True),
    (3, "203.0.113.9", 3389, False), (3, "203.0.113.9", 80, True), (3, "198.51.100.7", 8080, True)])
def test_time_pairs_a_syn_or_a_bare_handshake_only_with_one_to_its_server(count, server, port, expected, files):
    scene = Scene(Box(nat=True, loss=0)).fill()
    at_a, at_b = (exchange(scene.chance, start, b"", 0, 0)[:count] for start in (2.5, 2.5 + DELAY))
    assert is_paired(files(with_strangers(scene, TCP, at_a, at_b, server, port))) == expected


@pytest.mark.parametrize("late, expected", [(DELAY, True), (0.05, True), (1.2, False)])
@pytest.mark.parametrize("proto", [TCP, ICMP])
def test_a_common_payload_must_be_as_punctual_as_the_other_pairs(proto, late, expected, files):
    scene = Scene(Box(nat=True, loss=0)).fill()
    at_a, at_b = (exchange(scene.chance, start, b"SSH-2.0-OpenSSH_9.6\r\n", 0, 0) if proto == TCP else
                  [Packet(start + n, False, b"abcdefghijklmnopqrstuvwabcdefghi", seq=n) for n in range(4)]
                  for start in (2, 2 + late))
    assert is_paired(files(with_strangers(scene, proto, at_a, at_b))) == expected


def test_a_slow_proxy_is_paired_by_request_and_answer(files):
    for others in 0, 60:
        scene = Scene(Box(nat=True, loss=0)).fill(others)
        at_a, at_b = (exchange(scene.chance, start, b"GET /slow HTTP/1.0\r\n\r\n", 90, 0) for start in (2, 3.2))
        assert is_paired(files(with_strangers(scene, TCP, at_a, at_b)))


@pytest.mark.parametrize("server, expected", [("203.0.113.9", False), ("198.51.100.7", True)])
def test_one_common_datagram_gives_a_pair_and_an_offset_only_with_an_endpoint(server, expected, files):
    at_a, at_b = ([Packet(time, False, b"\x1b" + bytes(47))] for time in (1, 2.7))
    paths = files(with_strangers(Scene(Box()), UDP, at_a, at_b, server))
    assert is_paired(paths) == ("B's clock" in summary(paths)) == expected


@pytest.mark.parametrize("late, expected", [(DELAY, True), (3600, False)])
def test_equal_sequence_numbers_an_hour_apart_are_no_pair(late, expected, files):
    scene = Scene(Box(nat=True, loss=0)).fill()
    at_a, at_b = (exchange(random.Random(7), start, b"", 0, 0) for start in (2, 2 + late))
    paths = files(with_strangers(scene, TCP, at_a, at_b))
    assert is_paired(paths) == expected
    assert rows(paths) >= scene.expected()


def test_pairs_outlast_a_clock_that_steps(files):
    scene = Scene(Box(nat=True, loss=0))
    for start in range(1, 21):
        scene.add(TCP, exchange(scene.chance, start, CHECK, 90, 0))
    scene.seen[1][:] = [(time + 3600 * (time > 18.5), packet) for time, packet in scene.seen[1]]
    assert rows(files(scene), "a_community_id b_community_id") == Counter(row[:2] for row in scene.rows)


@pytest.mark.parametrize("proto", [TCP, UDP])
def test_a_firewall_that_begins_to_drop_everything_is_warned_of(proto, files, tmp_path):
    scene, guess = Scene(Box(nat=True, loss=0)).fill(5), "B had stopped, or nothing came through"
    if proto == TCP:
        scene.add(TCP, [Packet(10 + n, False, flags=SYN, seq=77) for n in range(7)], is_blocked=True)
    else:
        scene.add(UDP, [Packet(1 + n, False, b"voice %d" % n, is_lost=n >= 3) for n in range(10)])
    assert f"7 packets at A came after B's last, and are not counted as lost: {guess}" in \
        flowid("compare", "-q", "-w", tmp_path / "out", *files(scene)).errors
    assert fields(tmp_path / "out", "frame.comment", "-Y", "frame.comment") == [[f"Only at A: {guess}"]] * 7


def test_packets_of_other_protocols_are_counted(files):
    scene = Scene(Box(nat=True)).fill(5)
    sctp = ip(132, "10.0.0.9", "198.51.100.7", struct.pack(">HHII", 2905, 2905, 1, 0) + b"\4\0\0\4")
    too_big = ip(ICMP, "192.0.2.1", "10.0.0.9", b"\3\4\0\0\0\0\5\0" + udp("10.0.0.9", "198.51.100.7", 7, 9))
    scene.seen[0].extend([(1.1, sctp), (1.2, sctp), (1.3, too_big)])
    paths = files(scene)
    assert re.findall(r"(\S+): (\d+) packets are not compared: only TCP", flowid("compare", "-q", *paths).errors) == \
        [(str(paths[0]), "3")]
    assert rows(paths) == scene.expected()


@pytest.mark.parametrize("order, missing", [("00", ["1", "1"]), ("0023", ["1", "1"]), ("0233", ["1", "1"]),
                                            ("0012345", ["0", "1"]), ("135024", ["0", "0"])])
def test_a_duplicate_does_not_stand_in_for_a_lost_part_of_a_segment(order, missing, files):
    scene = Scene(Box(nat=True, timestamps=False))
    opening = exchange(scene.chance, 1, CHECK, 0, 0)[:4]
    whole = Packet(1.01, False, b"x" * 1000 * max(2, int(max(order)) + 1), ACK, opening[-1].seq + len(CHECK),
                   opening[-1].ack)
    pieces = [replace(whole, time=1.01 + n * 1e-5, payload=b"x" * 1000, seq=whole.seq + 1000 * int(piece))
              for n, piece in enumerate(order)]
    scene.add(TCP, opening + pieces, at_a=[*opening, whole])
    assert listing("compare", "only_in_a only_in_b", *files(scene)) == [missing]


@pytest.mark.parametrize("snap", [None, 50])
def test_the_few_datagrams_that_come_through_unchanged_are_found(snap, files):
    scene = Scene(Box())
    sent = [Packet(1 + n * 1e-4, False, b"same" + scene.chance.randbytes(60)) for n in range(5001)]
    scene.add(UDP, [replace(packet, payload=packet.payload[::-1]) if n % 100 else packet
                    for n, packet in enumerate(sent)], at_a=sent)
    assert rows(files(scene, b={"snap": snap}), "status only_in_a only_in_b") == {("paired", "4950", "4950"): 1}


def test_recordings_of_linux_and_no_pairs_between_them(corpus):
    scenes = sorted(path.parent for path in corpus.glob("two-points/*/expected.tsv"))
    for scene, other in zip(scenes, scenes[1:] + scenes[:1]):
        with open(scene / "expected.tsv") as table:
            _, *listed = csv.reader(table, "excel-tab")
        expected = Counter(tuple(cell.strip("?") for cell in row) for row in listed)
        assert rows([scene / "a.pcap.gz", scene / "b.pcap.gz"]) == expected
        assert not rows([scene / "a.pcap.gz", other / "b.pcap.gz"], "status")["paired",]
    assert scenes
