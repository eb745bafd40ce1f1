import gzip
import json

from encapsulations import ID4, V4
from frames import RAW, pcap
from running import SAMPLES, fields, matching, tshark, values

MIXED = SAMPLES / "mixed.pcap"


def using(log):
    return ["-o", f"flowid.log_file:{log}"]


def test_every_packet_of_an_alerted_flow_shows_the_alert():
    eve = using(SAMPLES / "eve.json")
    assert matching(MIXED, "flowid.log.alert.high && flowid.log.signature_id == 1000001", *eve) == [7, 8, 9, 10, 11]
    assert matching(MIXED, "flowid.log.alert.medium && flowid.log.severity == 2", *eve) == [12, 13, 14, 15]
    # Two of these are ICMP errors that quote the flow.
    assert matching(MIXED, 'flowid.log.alert.low && flowid.log.signature == "SAMPLE Traceroute"', *eve) == \
        [19, 20, 21, 22]
    assert "SAMPLE Path traversal" in tshark(MIXED, "-q", "-z", "expert,error", *eve).text


def test_zeek_rows_with_no_id_follow_the_seed(save):
    log = save(gzip.compress((SAMPLES / "conn.log").read_bytes()), "conn.log.gz")
    assert fields(MIXED, "frame.number flowid.log.uid flowid.log.service", "-Y", "flowid.log && frame.number > 4",
                  "-o", "flowid.seed:9", *using(log)) == [["5", "CSample1", "http"], ["6", "CSample2", "dns"],
                                                          ["20", "CSample3", ""]]


def test_a_missing_or_broken_log_is_reported_once(save, tmp_path):
    assert tshark(MIXED, "-2", *using(tmp_path / "none")).errors.count("No such file") == 1
    done = tshark(MIXED, "-2", "-Y", "flowid.log.signature",
                  *using(save((SAMPLES / "eve.json").read_text() + "{\n{", "log")))
    assert done.errors.count("line 5") == 1 and len(done.text.splitlines()) == 13


def test_an_entrys_text_is_cut_at_the_limit(save):
    texts = ["a" * 1024, "b" * 1025]
    log = save("".join(json.dumps({"community_id": ID4, "alert": {"signature": text}}) + "\n" for text in texts), "log")
    assert sorted(values(save(pcap([V4], RAW)), "flowid.log.signature", *using(log))) == ["a" * 1024, "b" * 1024]


def test_repeats_are_shown_once_and_entries_have_a_limit(save):
    def log_of(count):
        alerts = [{"community_id": ID4, "alert": {"signature_id": number, "signature": "%s%n"}}
                  for number in range(count)]
        return using(save("".join(json.dumps(alert) + "\n" for alert in alerts * 2), "log"))
    capture = save(pcap([V4], RAW))
    assert values(capture, "flowid.log.signature", "-Y", "!flowid.log.omitted", *log_of(1000)) == ["%s%n"] * 1000
    assert len(values(capture, "flowid.log.signature", "-Y", "flowid.log.omitted", *log_of(1001))) == 1000


def test_a_real_suricata_log(corpus):
    assert len(matching(corpus / "flows/zeek-wikipedia.pcap", "flowid.log.signature",
                        *using(corpus / "logs/zeek-wikipedia.eve.json"))) == 102
