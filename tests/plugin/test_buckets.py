"""The buckets dissector."""
import json
import re

import pytest

from frames import RAW, icmp, pcap, tcp, udp
from running import SAMPLES, fields, matching, tshark, values
from uplink import (CLIENT, SERVER, T0, address_key, capture_of, config, counts, generation, key_request, keys,
                    packets_of, routed, talk, words)

CONFIG, NEXT, COUNTS = (SERVER, config()), (SERVER, generation()), (CLIENT, counts(0, 1, 2, 3, 0))
ASK_ALL, PORT_53 = (SERVER, key_request([0, 1], [0, 1])), (CLIENT, keys(b"\0\x35"))
CLEAN = [(CLIENT, b"C"), CONFIG, NEXT, COUNTS, ASK_ALL, PORT_53]
BARE = ["-o", 'uat:user_dlts:"User 0 (DLT=147)","buckets","0","","0",""']


def experts(path, *options):
    return set(re.findall(r'name="(?:buckets|ucollect)\.expert\.(\w+)"', tshark(path, "-T", "pdml", *options).text))


def infos(path, *options):
    return tshark(path, "-o", 'gui.column.format:"Info","%i"', *options).text.splitlines()


def test_the_info_column_tells_the_story_and_no_expert_speaks(save):
    path = save(talk(*CLEAN))
    assert infos(path, "-Y", "buckets") == [
        "Configuration request", "Configuration v1: P, 2 buckets, 2 hashes, 4 slots of 1000 ms",
        f"New generation {T0 + 60}", "Counts: 1 slot, 3 packets", "Key request #1 (P): 4 buckets", "Keys #1 (P): 53"]
    assert experts(path) == set()


def test_two_tls_records_in_a_frame_tell_one_story():
    assert infos(SAMPLES / "buckets-tls.pcap", "-o", f"tls.keylog_file:{SAMPLES}/buckets-tls.keylog",
                 "-Y", "frame.number == 84") == ["Keys #10 (P): none; Keys #11 (I): none"]


@pytest.mark.parametrize("expert, messages", [
    ("overflow", [CONFIG, NEXT, (CLIENT, counts(1, 1, 2, 3, 0))]),
    ("timeslots_exhausted", [CONFIG, NEXT, (CLIENT, counts(1, timeslots=0))]),
    ("missing_generation", [CONFIG, ASK_ALL, (CLIENT, b"M" + words(1))]),
    ("version_mismatch", [CONFIG, NEXT, (CLIENT, counts(0, 1, version=2))]),
    ("totals_differ", [CONFIG, NEXT, (CLIENT, counts(0, 1, 2, 3, 1))]),
    ("key_outside", [CONFIG, (SERVER, key_request([0, 1], [])), PORT_53]),
    ("index_out_of_range", [CONFIG, (SERVER, key_request([0], [2]))]),
    ("index_out_of_range", [CONFIG, (SERVER, key_request([0], [0], criterion=1))]),
    ("no_request", [CONFIG, PORT_53]),
    ("no_request", [CONFIG, COUNTS]),
    ("unknown_opcode", [(SERVER, b"M" + words(1))]),
    ("unknown_criterion", [(SERVER, config(b"X")), ASK_ALL, PORT_53]),
    ("bad_seed", [(SERVER, config(seed=1)), ASK_ALL, PORT_53]),
    ("wrong_length", [CONFIG, NEXT, (CLIENT, counts(0, 1, 2, 3))]),
    ("wrong_length", [CONFIG, ASK_ALL, (CLIENT, keys(b"\0\x35\0"))]),
    ("wrong_length", [(SERVER, config()[:-2])]),
    ("wrong_length", [(SERVER, b"")]),
    ("bad_key", [(SERVER, config(b"I")), ASK_ALL, (CLIENT, keys(bytes(17)))]),
    ("bad_config", [(SERVER, config(buckets=0)), NEXT, (CLIENT, counts(0, timeslots=0xFFFFFFFF))]),
    ("no_config", [NEXT, COUNTS]),
    ("limit", [(SERVER, config(hashes=65))]),
    ("limit", [(SERVER, config(b"P" * 65))]),
    ("limit", [(SERVER, config(buckets=0xFFFFFFFF)), ASK_ALL, PORT_53]),
])
def test_each_expert_item_fires_alone(expert, messages, save):
    path = save(talk(*messages))
    assert experts(path) == {expert} and matching(path, f"buckets.expert.{expert}")


def test_a_configuration_at_the_limits_is_read(save):
    assert experts(save(talk((SERVER, config(b"P" * 64, hashes=64, buckets=1024))))) == set()


@pytest.mark.parametrize("name", ["plain", "basic"])
def test_recomputed_buckets_agree_with_the_real_client(name):
    path = SAMPLES / f"buckets-{name}.pcap"
    assert matching(path, "buckets.key.bucket") and not matching(path, "buckets.expert.key_outside")


def test_requests_replies_and_configurations_link_up(save):
    path = save(talk(*CLEAN, ASK_ALL, PORT_53))
    assert fields(path, "buckets.response_in buckets.request_in buckets.config_in buckets.response_time", "-2", "-Y",
                  "buckets") == [
        ["5", "", "", ""], ["", "4", "", "0.001000000"], ["7", "", "", ""], ["", "6", "5", "0.001000000"],
        ["9", "", "5", ""], ["", "8", "5", "0.001000000"], ["11", "", "5", ""], ["", "10", "5", "0.001000000"]]


@pytest.mark.parametrize("passes", [[], ["-2"]])
def test_replies_that_cross_a_new_configuration_are_read_under_the_old(passes, save):
    new = (SERVER, config(b"I", buckets=1, hashes=1, version=2))
    path = save(talk(CONFIG, NEXT, ASK_ALL, new, COUNTS, PORT_53, NEXT, (CLIENT, counts(0, 9, version=2))))
    assert values(path, "buckets.count", *passes) == ["1", "2", "3", "0", "9"]
    assert values(path, "buckets.key", *passes) == ["53"] and experts(path, *passes) == {"version_mismatch"}


def test_a_preference_supplies_a_missing_configuration(save):
    path = save(talk(NEXT, COUNTS, ASK_ALL, PORT_53))
    supplied = ["-o", "buckets.config:buckets=2,hashes=2,criteria=P"]
    assert fields(path, "buckets.count buckets.key buckets.key.bucket", "-Y", "buckets.from_server == 0",
                  *supplied) == \
        [["1,2,3,0", "", ""], ["", "53", ""]]
    assert tshark(path, "-o", "buckets.config:bucket=2").errors.count("buckets.config") == 1


def test_bare_messages_are_told_apart_by_shape(save):
    path = save(pcap([message for _, message in CLEAN], 147))
    assert infos(path, *BARE) == infos(save(talk(*CLEAN), "whole"), "-Y", "buckets")


def test_each_connection_is_on_its_own(save):
    other = [tcp("192.0.2.2", "192.0.2.9", 5678, 40001, routed(config(b"I", buckets=7)))]
    packets = packets_of([(sender, routed(message)) for sender, message in CLEAN])
    assert values(save(capture_of(packets[:5] + other + packets[5:])), "buckets.count") == ["1", "2", "3", "0"]


@pytest.mark.parametrize("letter, frames",
                         [("B", [1, 2]), ("b", [2]), ("L", [3]), ("I", [1, 2, 3, 4]), ("P", [1, 2, 5])])
def test_a_keys_filter_finds_its_packets(letter, frames, save):
    remote, local = "2001:db8::66", "2001:db8:1::1"
    key = (b"" if letter == "I" else b"\0\x35") + (b"" if letter == "P" else address_key(remote))
    wanted, = values(save(talk((SERVER, config(letter.encode())), ASK_ALL, (CLIENT, keys(key)))), "buckets.key.filter")
    packets = [udp(remote, local, 53, 1), tcp(local, remote, 2, 53), udp(remote, local, 3, 53),
               icmp(remote, local, 1, 4, udp(local, remote, 1, 53)), udp("2001:db8::7", local, 53, 1)]
    found = matching(save(pcap(packets, RAW), "monitored"), wanted)
    # A filter cannot know which port is the remote one when the key has no address.
    assert found == (frames if letter != "P" else sorted([*frames, 3]))


@pytest.mark.parametrize("buckets, shown", [(166_000, 166_000), (167_000, 0)])
def test_a_message_too_large_for_the_tree_is_summarised(buckets, shown, save):
    path = save(talk((SERVER, config(buckets=buckets, hashes=1)), NEXT, (CLIENT, counts(0, *[2] * buckets)),
                     size=60000))
    assert len(values(path, "buckets.count")) == shown and values(path, "buckets.packets") == [str(2 * buckets)]
    assert bool(matching(path, "buckets.expert.summarised")) == (not shown)


@pytest.mark.parametrize("name", ["timeslot-plain", "timeslot-tls", "timeslot-overflow"])
def test_scores_are_those_of_the_real_server(name, corpus):
    recording = json.loads((corpus / f"buckets/{name}.json").read_text())
    rows = fields(corpus / f"buckets/{name}.pcap", "buckets.score", "-Y", "buckets.timeslots",
                  "-o", f"tls.keylog_file:{corpus}/buckets/timeslot-tls.keylog")
    compared = 0
    for reply, (scores,) in enumerate(rows, 1):
        expected = [score for result in recording["server_detector"]["results"] if result["after_g_replies"] == reply
                    for anomalies in result["anomalies_per_hash"] for _, score in anomalies]
        if scores:
            assert [score for score in map(float, scores.split(",")) if score > 1.8] == pytest.approx(expected)
            compared += len(expected)
    assert compared > 20


def test_statistics(save):
    text = tshark(save(talk(CONFIG, NEXT, (CLIENT, counts(1, 1, 2, 3, 0)), ASK_ALL, PORT_53)), "-q", "-z",
                  "buckets,tree").text
    rows = [re.split(" {2,}", line.strip())[:2] for line in text.splitlines()]
    start = rows.index(["Packets by client and criterion", "3"])
    assert rows[start + 1:start + 3] == [["192.0.2.1", "3"], ["P (remote port)", "3"]]
    assert all(row in rows for row in [["Messages", "5"], ["Overflows by client and criterion", "1"], ["53", "1"]])
