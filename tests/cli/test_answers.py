"""What becomes of a search's packets, and what is said when there are none."""
import csv
import json
import resource

import pytest

from capture_files import pcap_frames
from encapsulations import A, B, X
from expressions import tagged
from frames import RAW, START, TCP, community_id, ethernet, icmp, pcap, tcp, udp
from running import BUILD, flowid, listing

ID = community_id(TCP, A, B, 1000, 443)
ONE = tcp(A, B, 1000, 443, b"request")


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


@pytest.mark.posix
def test_each_flow_gets_a_file_with_few_descriptors(save, tmp_path):
    flows = [[udp("2001:db8::1", "2001:db8::2", port, 53), udp("2001:db8::2", "2001:db8::1", 53, port)]
             for port in range(2000, 2300)]
    flows[0].append(icmp("2001:db8::9", "2001:db8::1", 1, 4, flows[0][0]))
    capture = save(pcap([flow[turn] for turn in range(3) for flow in flows if turn < len(flow)], RAW))
    flowid("extract", "--where", "ip6", "--split", "flow", "-w", tmp_path / "each", capture,
           preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32)))
    rows = table(tmp_path / "each/flows.tsv")
    assert [pcap_frames((tmp_path / "each" / row["file"]).read_bytes()) for row in rows] == flows
    assert rows[1]["file"] == "udp_2001-db8--1_2001_2001-db8--2_53.pcap"
    assert rows[1]["community_id"] == community_id(17, "2001:db8::1", "2001:db8::2", 2001, 53)
    assert "not empty" in flowid("extract", "--where", "ip6", "--split", "flow", "-w", tmp_path / "each", capture,
                                 status=2).errors
    again = tmp_path / "each" / rows[1]["file"]
    assert "never overwritten" in flowid("extract", "--where", "ip6", "--split", "flow", "--force", "-w",
                                         tmp_path / "each", again, status=2).errors
    assert pcap_frames(again.read_bytes()) == flows[1]


def test_each_record_gets_the_packets_of_its_own_time(save, tmp_path):
    later = tcp(A, B, 1000, 443, b"later")
    log = save("".join(json.dumps({"timestamp": START + at, "community_id": ID, "alert": {"signature": text}}) + "\n"
                       for at, text in [(0, "=1+1\t"), (5000, "second"), (9000, "third")]), "eve.json")
    flowid("extract", "--from", log, "--window", "1m", "--split", "record", "-w", tmp_path / "each",
           save(pcap([ONE, later], RAW, [0, 5000])))
    rows = table(tmp_path / "each/records.tsv")
    assert [(row["file"], row["line"], row["signature"]) for row in rows] == [
        ("record-1.pcap", "1", "'=1+1"), ("record-2.pcap", "2", "second"), ("", "3", "third")]
    assert [pcap_frames((tmp_path / f"each/record-{n}.pcap").read_bytes()) for n in (1, 2)] == [[ONE], [later]]


def test_taps_count_once_and_retransmissions_stay(save):
    sent = [(0, ONE), (0.2, ONE), (0.3, tcp(A, B, 1000, 443, bytes(50) + b"a")),
            (0.3001, tcp(A, B, 1000, 443, bytes(51)))]
    routed = [(at + 0.002, packet[:8] + b"\x05" + packet[9:10] + b"xx" + packet[12:]) for at, packet in sent]
    routed.append((0.5, tcp(A, B, 1000, 443, b"only here")))
    save(pcap([ethernet(packet) for _, packet in sent], times=[at for at, _ in sent]), "taps/a.pcap")
    taps = save(pcap([packet for _, packet in routed], RAW, [at for at, _ in routed]), "taps/b.pcap").parent
    assert [(name[-6], frame) for name, frame in listing("packets", "file,frame", "--id", ID, "--dedupe", taps)] == [
        ("a", "1"), ("a", "2"), ("a", "3"), ("a", "4"), ("b", "5")]


def test_the_summary_names_files_misses_and_vlans(save):
    save(pcap([ethernet(udp(A, B, 1, 2))]), "ring/0.pcap")
    capture = save(pcap([tagged(ethernet(ONE), [vlan]) for vlan in (10, 20, 10)], times=[0, 1, 2.5]), "ring/1.pcap")
    said = flowid("extract", "--id", ID, "--line", f"host {X}", "-w", "-", capture.parent).errors
    assert "3 from " in said and "1.pcap" in said and "0.pcap" not in said
    assert f"no packet for host {X}" in said and "--where 'vlan 10'" in said
    assert listing("flows", "vlan,duration", capture) == [["10,20", "2.500000000"]]
    assert listing("packets", "vlan", capture) == [["10"], ["20"], ["10"]]


@pytest.mark.parametrize("selector, words", [
    (["--line", f"tcp {A}:1001 {B}:443"], "These hosts do talk"),
    (["--line", f"tcp {A}:1000 {X}:443"], f"{X} does not appear"),
    (["--line", "tcp 10.1.1.1:1 10.1.1.2:2"], "neither 10.1.1.1 nor 10.1.1.2"),
    (["--where", f"host {A} and port 9"], "This host does appear"),
    (["--where", f"host {A} and after 2030-01-01T00:00:00Z"], "they end before 2030"),
    (["--id", ID, "--before", "2001-01-01", "--zone", "UTC"], "next packet is at 2023-11-14"),
    (["--where", f"host {A}", "-f", "port 9"], "pass the capture filter"),
    (["--id", ID, "--where", "udp"], "--where rules out the 1 packet"),
    (["--id", community_id(TCP, A, B, 1, 1)], "seed"),
])
def test_a_miss_is_explained(selector, words, save):
    said = flowid("extract", *selector, "-w", "-", save(pcap([ONE], RAW)), status=1).errors
    assert words in said and ("seed" in said) == (words == "seed")


def test_habits_from_other_tools(save):
    capture = save(pcap([ONE], RAW))
    assert json.loads(flowid("flows", "-r", capture, "--format", "json", "-e", "src,dst").text) == {"src": A, "dst": B}
    assert flowid("-V").text == flowid("--version").text
    assert flowid("help", "buckets", "scan").text == flowid("buckets", "scan", "--help").text


@pytest.mark.native
def test_a_man_page_keeps_its_examples_apart():
    page = (BUILD / "man/flowid-extract.1").read_text()
    assert ".SH EXAMPLES\n.nf\nflowid extract" in page and page.rstrip().endswith(".BR wireshark (1)")


def test_a_mirror_port_counts_once_and_repeated_acknowledgements_stay(save):
    ack, data = (tcp("2001:db8::1", "2001:db8::2", 1, 2, payload) for payload in (b"", b"data"))
    for copies in 1, 2:
        sent = [packet for packet in (data, ack, ack) for _ in range(copies)]
        capture = save(pcap(sent, RAW, [number / 1e5 for number in range(len(sent))]))
        assert pcap_frames(flowid("extract", "--where", "tcp", "--dedupe", "-w", "-", capture).stdout) == [data, ack,
                                                                                                           ack]


def test_a_retransmission_in_the_next_file_of_a_ring_stays(save):
    ack = tcp("2001:db8::1", "2001:db8::2", 1, 2)
    save(pcap([ack] * 2, RAW, [0, 0.02]), "ring/1.pcap")
    ring = save(pcap([ack] * 2, RAW, [0.04, 0.06]), "ring/2.pcap").parent
    assert len(listing("packets", "frame", "--dedupe", ring)) == 4
