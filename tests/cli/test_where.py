"""Expressions select what a model says that they mean."""
import random
import time

import pytest

from capture_files import pcap_frames
from encapsulations import A, B, X
from expressions import random_expression, random_traffic
from frames import RAW, START, UDP, community_id, icmp, pcap, udp
from running import flowid, listing


def frames(*arguments, **more):
    return [int(row[0]) for row in listing("packets", "frame", *arguments, **more)]


@pytest.fixture
def capture(save):
    return save(pcap([udp(A, B, 1, 53), udp(B, A, 53, 1), udp(X, B, 2, 53), icmp(X, A, 3, 3, udp(A, B, 1, 53))], RAW,
                     [0, 3600, 7200, 10800]))


@pytest.mark.parametrize("seed", range(3))
def test_random_expressions(seed, save):
    chance = random.Random(seed)
    traffic = random_traffic(chance, 600)
    capture = save(pcap([sent.frame for sent in traffic], times=range(len(traffic))))
    for number in range(40):
        text, test = random_expression(chance, traffic, len(traffic), number % 4)
        wanted = [sent.frame for at, sent in enumerate(traffic) if test(sent, START + at)]
        done = flowid("extract", chance.choice(["--where", "--line"]), text, "-w", "-", capture, status=0
                      if wanted else 1)
        assert pcap_frames(done.stdout) == wanted, text


@pytest.mark.parametrize("arguments, wanted", [
    (["--where", "port 1"], [1, 2, 4]),
    (["--where", "port 1", "--strict"], [1, 2]),
    (["--where", "port 1 # one\ror port 2"], [1, 2, 3, 4]),
    (["--where", "port domain and not icmp"], [1, 2, 3]),
    (["--where", f"src host {X} or {B}"], [2, 3, 4]),
    (["--where", f"dst {B}", "--id", community_id(UDP, A, B, 1, 53)], [1, 4]),
    (["--where", "udp", "--where", "port 2"], [3]),
    (["--line", X, "--line", f"src host {B}"], [2, 3, 4]),
    (["-f", "icmp"], [4]),
    (["--after", "2023-11-15", "--zone", "UTC"], [3, 4]),
    (["--zone", "Europe/Prague", "--before", "2023-11-15"], [1]),
    (["--where", "after 2023-11-15 01:00 and before 3 hours ago", "--zone", "+01:00"], [3, 4]),
])
def test_selectors_combine(arguments, wanted, capture):
    assert frames(*arguments, capture) == wanted


def test_a_time_ago(save):
    capture = save(pcap([udp(A, B, 1, 2)] * 2, RAW, [time.time() - START - age for age in (4 * 3600, 2 * 3600)]))
    assert frames("--after", "3h ago", capture) == [2] and frames("--where", "before 180m ago", capture) == [1]


def test_flows_takes_selectors(capture):
    assert listing("flows", "client packets", "--where", f"host {B} and not icmp", capture) == [[f"{A}:1", "2"],
                                                                                                [f"{X}:2", "1"]]


def test_a_long_list_from_a_file(capture, save):
    feed = "# a feed\n" + " or\n".join([*(f"net 10.{n >> 8}.{n & 255}.0/24" for n in range(20000)), f"src host {X}"])
    assert frames("--where-file", save(feed, "feed"), capture) == [3, 4]


@pytest.mark.parametrize("text, words", [
    ("port 22 or port 80 and tcp", 'at character 20 ("and"): "and" beside "or" needs parentheses'),
    ("host example.org", 'at character 6 ("example.org"): expected an IP address'),
    ("port 65536", "expected a port from 0 to 65535"),
    ("net 10.0.0.0/33", "expected a network"),
    ("(tcp", "at the end: expected"),
    ("tcp and\n  prot 5", "at line 2, character 3"),
    ("", "at the end: expected a term"),
    ("after 2026-01-31", "zone"),
    ("(" * 65 + "tcp" + ")" * 65, "limit of 64"),
])
def test_a_bad_expression_gets_its_place(text, words, capture):
    assert words in flowid("packets", "--where", text, capture, status=2).errors


def test_an_expression_past_the_limit_is_refused(capture):
    assert "limit of" in flowid("packets", "--where-file", "-", capture, input=b"tcp or " * (3 << 20), status=2).errors
