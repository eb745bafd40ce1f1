"""flowid buckets scan."""
import sys

import pytest

from capture_files import pcap_frames
from frames import RAW, UDP, community_id, pcap, udp
from running import SHARED, flowid, json_lines, listing, run
from traffic import FLOODER, LOCAL, flooded

FLOOD = flooded(1, 360, 50, [(260, 15)])


def test_names_the_flooder_with_its_flow(save):
    done = flowid("buckets", "scan", "--format", "jsonl", "--criteria", "I", save(FLOOD))
    finding, = (row for row in json_lines(done.text) if row["key"] == FLOODER)
    assert (finding["packets"], finding["community_id"]) == (750, community_id(UDP, FLOODER, LOCAL, 443, 50000))
    assert int(finding["time"]) == 1_700_000_240 and finding["score"] > 1.8
    assert "private ranges" in done.errors


def test_finds_it_even_when_the_keys_have_overflowed(save):
    assert [FLOODER] in listing("buckets scan", "key", "--max-keys", "5", save(FLOOD))


@pytest.mark.parametrize("form", ["table", "tsv", "csv", "jsonl"])
def test_its_output_feeds_extract(form, save):
    findings = flowid("buckets", "scan", "--format", form, save(FLOOD)).stdout
    packets = pcap_frames(flowid("extract", "--from", "-", "-w", "-", save(FLOOD), input=findings).stdout)
    assert sum(packet[12:16] == bytes([203, 0, 113, 66]) for packet in packets) == 750


def test_says_when_nothing_is_local(save):
    assert "exactly one local end" in flowid("buckets", "scan", "--local", "172.16.0.0/12", save(FLOOD)).errors


def test_a_gap_of_years_is_skipped(save):
    capture = save(pcap([udp(FLOODER, LOCAL, 1, 2)] * 2, RAW, [0, 1e9]))
    lines = json_lines(flowid("buckets", "scan", "--counts", "--criteria", "P", "--interval", "0.01", capture).text)
    assert [(line["generation"], sum(line["counts"])) for line in lines] == \
        [(0, 5), (1, 0), (2, 0), (3, 0), (4, 0), (10**11, 5)]


def test_finds_the_ten_planted_floods(corpus, tmp_path):
    found = others = 0
    for seed in range(1, 11):
        flooder = run(sys.executable, SHARED / "tools/planted.py", tmp_path / "p", seed, 0.05).text.strip()
        named = {key.split(":")[0] for key, in listing("buckets scan", "key", tmp_path / "p") if "." in key}
        found += flooder in named
        others += len(named - {flooder})
    assert found == 10 and others <= 20
