"""The ucollect uplink dissector."""
import zlib

import pytest

from frames import ethernet, pcap, tcp
from running import SAMPLES, fields, matching, tshark, values
from uplink import (CLIENT, SERVER, capture_of, config, counts, framed, generation, key_request, keys, packets_of,
                    routed, words)

EXCHANGE = [(SERVER, framed(b"C" + bytes(16))), (CLIENT, framed(b"H\x01") + routed(b"C")),
            (SERVER, routed(config()) + routed(b"x", b"Count") + routed(generation())),
            (CLIENT, routed(counts(0, 1, 2, 3, 0))), (SERVER, routed(key_request([0, 1], [0, 1]))),
            (CLIENT, routed(keys(b"\0\x35")) + framed(b"P"))]
READ = "ucollect.length buckets.from_server buckets.count buckets.key"
TROUBLE = "_ws.malformed || _ws.expert.severity >= 0x600000"
TLS_KEYS = ["-o", f"tls.keylog_file:{SAMPLES / 'buckets-tls.keylog'}"]


def deflated(segments):
    streams = {sender: zlib.compressobj() for sender in (CLIENT, SERVER)}
    return [(sender, streams[sender].compress(data) + streams[sender].flush(zlib.Z_SYNC_FLUSH))
            for sender, data in segments]


def read(path, *options, names=READ):
    rows = fields(path, names, *options)
    return [",".join(filter(None, column)).replace("True", "1").replace("False", "0") for column in zip(*rows)]


EXPECTED = ["17,2,13,62,11,21,49,53,19,1", "0,1,1,0,1,0", "1,2,3,0", "53"]


@pytest.mark.parametrize("size", [1, 2, 3, 5, 7, 1400])
@pytest.mark.parametrize("pack", [list, deflated])
def test_any_cutting_reads_the_same(size, pack, save):
    path = save(capture_of(packets_of(pack(EXCHANGE), size=size)))
    assert read(path) == read(path, "-2") == EXPECTED
    assert matching(path, TROUBLE) == []


@pytest.mark.parametrize("name, port, size", [("plain", 5678, 97), ("tls", 5679, 1), ("tls", 5679, 333)])
def test_a_recording_reads_the_same_when_cut_anew(name, port, size, save):
    path = SAMPLES / f"buckets-{name}.pcap"
    segments = [(source == str(port), bytes.fromhex(data)) for source, data in fields(path, "tcp.srcport tcp.payload")]
    recut = read(save(capture_of(packets_of(segments, port, size))), *TLS_KEYS)
    assert recut == read(path, *TLS_KEYS) and "203.0.113.66:6667" in recut[3]


@pytest.mark.parametrize("pack", [list, deflated])
@pytest.mark.parametrize("options", [[], ["-o", "tcp.analyze_sequence_numbers:FALSE"]])
def test_retransmissions_are_read_once(pack, options, save):
    packets = packets_of(pack(EXCHANGE), size=20)
    assert read(save(capture_of([packet for packet in packets for _ in range(2)])), *options) == EXPECTED


@pytest.mark.parametrize("cuts", [[(0, 30), (20, 99)], [(0, 20), (40, 99), (20, 40)]], ids=["overlap", "reordered"])
def test_segments_that_tcp_puts_in_order(cuts, save):
    data = routed(config())
    packets = [tcp("192.0.2.2", "192.0.2.1", 5678, 50000, data[start:end], seq=5001 + start) for start, end in cuts]
    assert values(save(capture_of(packets_of([]) + packets)), "buckets.max_timeslots",
                  "-o", "tcp.reassemble_out_of_order:TRUE") == ["4"]


def test_a_frame_is_the_same_when_opened_alone():
    path = SAMPLES / "buckets-tls.pcap"
    alone = fields(path, "buckets.count", "-2", "-Y", "frame.number == 47", *TLS_KEYS)
    assert alone == [fields(path, "buckets.count", *TLS_KEYS)[46]] and alone[0][0].count(",") == 3 * 12 * 5 * 13 - 1


def test_other_ports_by_preference_or_decode_as(save):
    path = save(capture_of(packets_of(EXCHANGE, port=7777)))
    assert matching(path, "ucollect") == []
    assert read(path, "-d", "tcp.port==7777,ucollect") == read(path, "-o", "ucollect.tcp.port:7777") == EXPECTED


def test_other_plugins_show_as_data(save):
    assert values(save(capture_of(packets_of(EXCHANGE))), "data.data") == [b"x".hex()]


@pytest.mark.parametrize("data",
                         [b"GET / HTTP/1.1\r\nHost: a\r\n\r\n", b"SSH-2.0-x\r\n", bytes(64), words(5) + b"\x80abcd"])
def test_other_traffic_is_left_alone(data, save):
    assert matching(save(capture_of(packets_of([(CLIENT, data), (SERVER, data)]))), "ucollect") == []


def test_joining_mid_message_says_so_once(save):
    packets = packets_of([(CLIENT, routed(counts(0, 1, 2, 3, 0))[9:]), (CLIENT, routed(keys())),
                          (CLIENT, framed(b"P"))])
    path = save(capture_of(packets[3:]))
    assert matching(path, "ucollect.expert.joined_late") == [2] and values(path, "ucollect.length") == ["17", "1"]


def test_a_zlib_stream_joined_late_says_so_once_and_invents_nothing(save):
    path = save(capture_of(packets_of(deflated([(CLIENT, routed(counts(*range(n, 40)))) for n in range(5)]))[4:]))
    assert matching(path, "ucollect.expert.joined_late") == [1] and values(path, "ucollect.length") == []


@pytest.mark.parametrize("pack, lengths", [(list, ["13", "17", "17"]), (deflated, ["13"])])
def test_a_lost_segment_says_so_once(pack, lengths, save):
    long = routed(counts(*[1, 0x50] * 50))
    pieces = [routed(b"C"), long[:50], long[50:90], long[90:] + routed(keys()), routed(keys())]
    packets = packets_of(pack([(CLIENT, data) for data in pieces]))
    path = save(capture_of(packets[:5] + packets[6:]))
    assert matching(path, "ucollect.expert.lost_bytes") == [6] and values(path, "ucollect.length") == lengths


def test_a_lost_tls_segment_says_so_once(save):
    segments = [(source == "5679", bytes.fromhex(data))
                for source, data in fields(SAMPLES / "buckets-tls.pcap", "tcp.srcport tcp.payload")]
    packets = packets_of(segments, 5679)
    assert len(matching(save(capture_of(packets[:20] + packets[21:])), "ucollect.expert.lost_bytes", *TLS_KEYS)) == 1


@pytest.mark.parametrize("bad, expert", [
    (framed(b"Zz"), "unknown_type"), (framed(b"S\0"), "wrong_length"), (words(0), "wrong_length"),
    (framed(b"R" + words(99)), "wrong_length"), (framed(b"E\0\0\x07Buckets"), "malformed"),
    (framed(b"EP" + framed(b"Count") + b"junk"), "no_such_plugin"), (framed(b"F"), "login_failed"),
    (words((16 << 20) + 1) + b"R", "limit"),
], ids=range(8))
def test_one_bad_message_does_not_spoil_the_next(bad, expert, save):
    path = save(capture_of(packets_of([(SERVER, framed(b"P") + bad + routed(generation(77)))])))
    assert values(path, "buckets.timestamp", "-Y", f"ucollect.expert.{expert}") == ["77"]


def test_corrupt_zlib_and_a_bomb_are_named(save):
    start = deflated([(CLIENT, routed(b"C"))])
    assert matching(save(capture_of(packets_of([*start, (CLIENT, b"\xff" * 9)]))), "ucollect.expert.zlib_broken") == [5]
    bomb = save(capture_of(packets_of(deflated([(CLIENT, routed(bytes(1 << 20), b"Count") * 300)]))))
    assert len(tshark(bomb, "-Y", "ucollect.expert.limit", megabytes=400).text.splitlines()) == 1


@pytest.mark.parametrize("count, is_limited", [(4000, False), (4001, True)])
def test_messages_in_a_frame_have_a_limit(count, is_limited, save):
    path = save(capture_of(packets_of(deflated([(CLIENT, routed(b"M" + words(1)) * count)]), size=60000)))
    assert len(values(path, "buckets.req_id")) == 4000
    assert bool(matching(path, "ucollect.expert.limit")) == is_limited


def test_a_snap_length_invents_nothing(save):
    data = bytearray(pcap([ethernet(packets_of([(SERVER, routed(config()))])[3])]))
    data[32:36] = (len(data) - 50).to_bytes(4, "little")
    assert fields(save(bytes(data[:-10])), "buckets.seed _ws.malformed") == [["", ""]]


def test_only_upstreams_garbled_error_is_malformed(corpus):
    malformed = {path.stem: frames for path in corpus.glob("buckets/*.pcap") if "monitored" not in path.name
                 if (frames := matching(path, "_ws.malformed", *TLS_KEYS))}
    assert malformed == {"timeslot-edge": [36]}
