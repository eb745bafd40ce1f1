"""A pasted text's filter takes the frames that the command does, and the statistics lead to theirs."""
import json
import random
import re

import pytest

from encapsulations import A, B, X
from expressions import random_expression, random_traffic
from frames import RAW, START, TCP, community_id, icmp, ip, pcap, tcp, udp, vxlan
from running import fields, flowid, listing, matching, tshark, values

ID = community_id(TCP, A, B, 1000, 443)
ONE = tcp(A, B, 1000, 443)


def both_ways(capture, text, *options):
    taken = [int(row[0]) for row in listing("packets", "frame", "--line", text, *options, capture)]
    return matching(capture, flowid("filter", *options, text, capture).text, "-2"), taken


@pytest.mark.parametrize("seed", range(2))
def test_random_expressions(seed, save):
    chance = random.Random(seed)
    traffic = random_traffic(chance, 400)
    capture = save(pcap([sent.frame for sent in traffic], times=range(len(traffic))))
    for number in range(8):
        text, test = random_expression(chance, traffic, len(traffic), number % 4)
        wanted = [at + 1 for at, sent in enumerate(traffic) if test(sent, START + at)]
        assert both_ways(capture, text) == (wanted, wanted), text


@pytest.mark.parametrize("text, options, wanted", [
    (ID.replace("+", " ").rstrip("="), [], [1, 2, 3, 5]),
    (f'2023-11-14 23:13:20 msg="\\" || frame" tcp {A}:1000 -> {B}:443', ["--window", "1m", "--zone", "+01:00"],
     [1, 2, 3]),
    (f"Nov 14 22:13:20 10.9.9.9 sshd[1]: Accepted password for x from {A} port 1001 ssh2", [], [4]),
    (f"tcp {A}:1000 {B}:443\ntcp {A}:1001 {B}:443", ["--before", START + 9], [1, 2, 3, 4]),
    (X, [], [3]),
])
def test_any_text(text, options, wanted, save):
    capture = save(pcap([ONE, vxlan("10.0.0.1", "10.0.0.2", tcp(B, A, 443, 1000)), icmp(X, A, 3, 1, ONE),
                         tcp(A, B, 1001, 443), ONE], RAW, [0, 1, 2, 3, 500]))
    assert both_ways(capture, text, *options) == (wanted, wanted)


def test_a_hash_takes_both_directions(save):
    capture = save(pcap([ONE, tcp(B, A, 443, 1000), tcp(A, B, 1001, 443)], RAW))
    for hash_ in flowid("id", "-e", "hash,hash_bidir", "tcp", A, B, 1000, 443).text.split():
        assert both_ways(capture, hash_) == ([1, 2], [1, 2])


def test_conversations_of_every_protocol_and_layer(save):
    capture = save(pcap([ONE, ONE, vxlan("10.0.0.1", "10.0.0.2", tcp(B, A, 443, 1000)), udp(A, B, 1000, 443),
                         icmp(A, B, 8, 0), icmp(B, A, 0, 0), ip(50, A, B, bytes(20))], RAW))
    rows = re.findall(r"^(\w.*?) +<-> (.*?) +(\d+) \d+ bytes +(\d+) ", tshark(capture, "-q", "-z", "conv,flowid").text,
                      re.M)
    assert len(rows) == 5
    assert {(f"tcp {A}:1000", f"tcp {B}:443", "1", "2"),
            (f"icmp {A} type 8", f"icmp {B} type 0", "1", "1")} <= set(rows)
    assert matching(capture, f'flowid.end == "tcp {A}:1000" && flowid.end == "tcp {B}:443"') == [1, 2, 3]


def test_the_own_alert_comes_first_and_then_the_worst(save):
    def alert(at, text, severity, action):
        return json.dumps({"timestamp": START + at, "community_id": ID, "event_type": "alert", "alert": {
            "signature": text, "severity": severity, "action": action, "category": f"Of {text}"}}) + "\n"
    log = save(alert(0, "noise", 3, "allowed") + alert(7, "bad", 1, "blocked") + alert(8, "bad", 1, "blocked"),
               "eve.json")
    capture, option = save(pcap([ONE, ONE], RAW, [0, 1])), ["-o", f"flowid.log_file:{log}"]
    assert fields(capture, "flowid.log.signature flowid.log.category", *option) == [
        ["noise,bad", "Of noise,Of bad"], ["bad,noise", "Of bad,Of noise"]]
    assert len(values(capture, "flowid.log.blocked", *option)) == 2
    tree = tshark(capture, *option, "-q", "-z", "flowid_alerts,tree").text
    assert re.search(rf"\n Severity 1 +2 .*\n  bad +2 .*\n   {re.escape(ID)} tcp .* 2 ", tree), tree


def test_a_map_and_a_file_of_names(save):
    log = save(f"von,nach,p1,p2,art,regel\n{A},{B},1000,443,tcp,seen\n", "log.csv")
    names = save("sport = p1\ndport = p2\nproto = art\n", "names")
    assert values(save(pcap([ONE], RAW)), "flowid.log.signature", "-o", f"flowid.log_file:{log}", "-o",
                  f"flowid.log_names:{names}", "-o", "flowid.log_map:src=von, dst=nach, signature=regel") == ["seen"]


@pytest.mark.parametrize("form", ["table", "tsv", "jsonl"])
def test_the_rows_of_a_comparison_show_the_other_point(form, save):
    inside = save(pcap([tcp(A, B, 1000, 443, flags=2, seq=123456789)], RAW), "inside.pcap")
    outside = save(pcap([tcp(X, B, 61000, 443, flags=2, seq=123456789)], RAW), "outside.pcap")
    rows = save(flowid("compare", "--format", form, inside, outside).text, "rows")
    assert fields(outside, "flowid.log.other_id flowid.log.other_endpoints", "-o", f"flowid.log_file:{rows}") == [
        [ID, f"{A}:1000 -> {B}:443"]]
    assert len(listing("packets", "frame", "--from", rows, inside, outside)) == 2
