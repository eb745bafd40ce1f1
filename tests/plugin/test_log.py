"""What flowid.log_file shows on packets."""
import gzip
import json

from encapsulations import ID4, V4
from frames import RAW, community_id, pcap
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


def alert_at(time, **more):
    return json.dumps({"timestamp": time, "event_type": "alert", "src_ip": "192.0.2.1", "src_port": 1000,
                       "dest_ip": "198.51.100.2", "dest_port": 2000, "proto": "TCP",
                       "alert": {"signature": "s", "signature_id": 1}, **more})


def test_a_window_and_the_packet_that_raised_an_alert(save):
    capture = save(pcap([V4] * 4, RAW, [0, 18000, 18001.25, 18002]))
    log = using(save(alert_at("2023-11-15T03:13:21.250000+0000"), "eve.json"))
    assert matching(capture, "flowid.log.signature", *log) == [1, 2, 3, 4]
    assert matching(capture, "flowid.log", "-o", "flowid.log_window:1", *log) == [3, 4]
    assert matching(capture, "flowid.log.trigger", *log) == [3]
    assert matching(capture, 'flowid.log.time == "2023-11-15T03:13:21.25Z"', *log) == [1, 2, 3, 4]


def test_a_window_asks_for_a_missing_zone(save):
    capture = save(pcap([V4] * 2, RAW, [0, 18000]))
    log = [*using(save("2023-11-15 05:13:20 TCP 192.0.2.1:1000 -> 198.51.100.2:2000", "log")), "-oflowid.log_window:9"]
    assert "flowid.log_zone" in tshark(capture, *log).errors
    assert matching(capture, "flowid.log", "-o", "flowid.log_zone:+02:00", *log) == [2]


def test_a_window_asks_for_a_missing_year(save):
    capture = save(pcap([V4] * 2, RAW, [0, 18000]))
    log = [*using(save("Nov 15 03:13:20 gw: TCP 192.0.2.1:1000 -> 198.51.100.2:2000", "log")),
           "-oflowid.log_window:9", "-oflowid.log_zone:UTC"]
    assert "flowid.log_year" in tshark(capture, *log).errors
    assert matching(capture, "flowid.log", "-oflowid.log_year:2023", *log) == [2]
    assert matching(capture, "flowid.log", "-oflowid.log_year:2024", *log) == []
    done = tshark(capture, "-Y", "flowid.log", "-oflowid.log_year:23", *log)
    assert done.errors.count("from 1970 to 2200") == 1 and not done.text


def test_a_folder_is_joined_and_a_seed_is_only_named(save):
    save(json.dumps({"uid": "C1", "community_id": ID4}), "zeek/conn.log")
    folder = save(json.dumps({"uid": "C1", "note": "Scan"}), "zeek/notice.log").parent
    capture = save(pcap([V4], RAW))
    assert values(capture, "flowid.log.signature", *using(folder)) == ["Scan"]
    seeded = save(alert_at("", community_id=community_id(6, "192.0.2.1", "198.51.100.2", 1000, 2000, 77)), "eve")
    done = tshark(capture, "-Y", "flowid.log", *using(seeded))
    assert "set flowid.seed to 77" in done.errors and not done.text
