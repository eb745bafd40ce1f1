"""The surge method, the criteria T and H, and the report."""
import csv
import html
import random
import re
import shutil
import struct

import pytest

from capture_files import pcap_frames
from frames import RAW, START, UDP, community_id, ethernet, ip, pcap, udp
from running import SHARED, flowid, json_lines, matching, run
from traffic import FLOODER, LOCAL

STEADY = "198.18.0.1"


def traffic(seconds, *floods):
    """A steady peer, and short bursts from others. A flood is (start, length, rate, a function that makes a packet)."""
    chance = random.Random(1)
    timed = [(number / 50, udp(STEADY, LOCAL, 443, 5000)) for number in range(seconds * 50)]
    timed += [(start + chance.random(), udp(f"198.18.1.{start % 250}", LOCAL, 443, 1024 + start))
              for start in range(0, seconds - 1, 7) for _ in range(200)]
    return capture_of(timed + packets_of(*floods))


def packets_of(*floods):
    return [(start + number / rate, make(number)) for start, length, rate, make in floods
            for number in range(round(length * rate))]


def capture_of(timed):
    timed = sorted(timed)
    return pcap([packet for _, packet in timed], RAW, [time for time, _ in timed])


def from_one(_):
    return udp(FLOODER, LOCAL, 999, 80)


def from_many(number):
    return udp(f"100.64.{number // 250}.{number % 250}", LOCAL, 999, 80)


def events(capture, *options):
    return json_lines(flowid("buckets", "scan", "--method", "surge", "--format", "jsonl", *options, capture).text)


def test_steady_traffic_and_short_bursts_are_no_events(save):
    assert events(save(traffic(400))) == []


def test_a_flood_across_generations_is_one_row_that_extract_takes(save):
    capture = save(traffic(600, (170, 200, 20, from_one)))
    event, = events(capture)
    assert (event["criterion"], event["key"], event["packets"], event["flows"]) == ("I", FLOODER, 4000, 1)
    assert (event["start"], event["end"], event["peak_rate"], event["usual_rate"]) == (START + 170, START + 370, 20, 0)
    assert event["community_id"] == community_id(UDP, FLOODER, LOCAL, 999, 80)
    for form in "table", "tsv", "csv", "jsonl":
        rows = flowid("buckets", "scan", "--method", "surge", "--format", form, capture).stdout
        done = flowid("extract", "--from", "-", "--window", 1, "-w", "-", capture, input=rows)
        assert len(pcap_frames(done.stdout)) == 4000 and "no time" not in done.errors


def test_a_flood_from_many_sources_names_its_target(save):
    event, = events(save(traffic(300, (130, 20, 50, from_many))))
    assert (event["criterion"], event["key"], event["flows"]) == ("T", f"{LOCAL}:80", 1000)


def test_a_busy_peer_is_measured_against_its_own_past(save):
    event, = events(save(traffic(400, (250, 20, 150, lambda _: udp(STEADY, LOCAL, 443, 5000)))))
    assert (event["key"], event["usual_rate"], event["peak_rate"]) == (STEADY, 50, 200)


def scanning(number):
    return udp(LOCAL, f"100.65.{number // 250}.{number % 250}", 30000 + number, 23)


def reflected(sources):
    return lambda number: udp(f"100.64.0.{number % sources}", LOCAL, 123, 2000 + number % 9973)


def guessing(number):
    ends = [(FLOODER, 40000 + number // 30), (LOCAL, 22)]
    (src, sport), (dst, dport) = ends[::-1] if number % 2 else ends
    return udp(src, dst, sport, dport)


def extracted(row, capture):
    return pcap_frames(flowid("extract", "--where", row["where"], "-w", "-", capture).stdout)


def summary(rows):
    return [(row["criterion"], row["key"], row["ground"]) for row in rows]


@pytest.mark.parametrize("make, criterion, key", [(from_one, "I", FLOODER), (from_many, "T", f"{LOCAL}:80"),
                                                  (reflected(40), "H", LOCAL)])
def test_a_capture_of_one_second_that_is_all_flood(make, criterion, key, save):
    capture = save(capture_of(packets_of((0, 1, 3000, make))))
    row, = events(capture)
    assert summary([row]) == [(criterion, key, "others")]
    assert row["packets"] == len(extracted(row, capture)) == 3000


def test_a_flood_from_the_first_packet_does_not_become_its_own_past(save):
    row, = events(save(traffic(600, (0, 500, 300, from_one))))
    assert (row["key"], row["start"], row["end"], row["packets"]) == (FLOODER, START, START + 500, 150_000)


def test_nor_does_it_hide_a_later_rise(save):
    first, second = events(save(traffic(600, (0, 600, 300, from_one), (490, 10, 3000, from_one))))
    assert (first["ground"], second["ground"]) == ("others", "rate")
    assert (second["start"], second["packets"]) == (START + 490, 33_000)


def test_with_no_past_a_few_sources_and_their_target_are_all_named(save):
    rows = events(save(capture_of(packets_of((0, 1, 3000, reflected(2))))))
    assert {row["key"] for row in rows} == {"100.64.0.0", "100.64.0.1", LOCAL}


def test_two_equal_floods_do_not_hide_each_other(save):
    floods = [(0, 1, 3000, lambda number, host=host: udp(f"100.64.0.{number % 200}", host, 999, 80))
              for host in (LOCAL, "192.168.1.11")]
    assert {row["key"] for row in events(save(capture_of(packets_of(*floods))))} == {f"{LOCAL}:80", "192.168.1.11:80"}


def carpet(targets):
    return lambda number: udp(f"100.64.{number // 250}.{number % 250}", f"10.0.0.{number % targets}", 999, 80)


@pytest.mark.parametrize("targets, seconds, rate", [(5, 2, 5000), (20, 2, 12000), (6, 80, 720)])
def test_nor_do_many_if_their_peers_are_silent(targets, seconds, rate, save):
    done = flowid("buckets", "scan", "-q", "--method", "surge", "--format", "jsonl",
                  save(capture_of(packets_of((0, seconds, rate, carpet(targets))))))
    assert {row["key"]: (row["ground"], row["packets"]) for row in json_lines(done.text)} == {
        f"10.0.0.{host}:80": ("peers", seconds * rate // targets) for host in range(targets)}
    assert not done.errors


def test_floods_that_are_too_alike_to_judge_are_a_warning(save, tmp_path):
    floods = [(0, 1, 500 + host, lambda _, host=host: udp(f"100.64.0.{host}", f"10.0.0.{host}", 999, 80))
              for host in range(8)]
    done = flowid("buckets", "scan", "-q", "--method", "surge", "--criteria", "I", "--report", tmp_path / "out.html",
                  save(capture_of(packets_of(*floods))))
    for text in done.errors, html.unescape((tmp_path / "out.html").read_text()):
        assert "8 keys at a flood's rate" in text and "remote address 100.64.0.7, with 507 packets" in text


def test_but_not_those_that_a_row_explains(save):
    capture = save(capture_of(packets_of((0, 1, 6000, reflected(20)))))
    done = flowid("buckets", "scan", "-q", "--method", "surge", "--format", "jsonl", capture)
    assert summary(json_lines(done.text)) == [("H", LOCAL, "others")] and not done.errors


def in_gre(source, target, packet):
    return ip(47, source, target, bytes.fromhex("00000800") + packet)


def test_a_tunnel_counts_by_its_innermost_layer_with_a_local_address(save):
    def mirai(number):
        return in_gre(FLOODER, LOCAL, udp(f"100.64.0.{number % 250}", f"100.65.0.{number // 250}", 7, 9))
    capture = save(capture_of(packets_of((0, 1, 3000, mirai))))
    row, = events(capture)
    assert row["key"] == FLOODER and row["packets"] == len(extracted(row, capture)) == 3000
    assert "3000 packets with no local address" in flowid("buckets", "scan", capture).errors
    for inner, keys in (from_one(0), [FLOODER]), (udp(LOCAL, "10.0.0.2", 7, 9), []):
        capture = save(capture_of(packets_of((0, 1, 3000, lambda _: in_gre(STEADY, "10.0.0.1", inner)))))
        assert [row["key"] for row in events(capture)] == keys


@pytest.mark.parametrize("start", [130.5, 131.95, 179.95], ids=["in a timeslot", "across two", "across generations"])
def test_a_short_burst_is_found_with_exact_figures(start, save):
    capture = save(traffic(300, (start, 0.1, 7000, from_many)))
    row, = events(capture)
    assert (row["key"], row["packets"], row["flows"], row["peers"]) == (f"{LOCAL}:80", 700, 700, 700)
    assert extracted(row, capture) == [from_many(number) for number in range(700)]


def test_a_crowd_of_heavy_sources_is_one_row(save):
    assert summary(events(save(traffic(300, (130, 20, 2000, reflected(40)))))) == [("H", LOCAL, "rate")]


def test_a_second_attacker_is_named_beside_a_spoofed_flood(save):
    rows = events(save(traffic(300, (130, 20, 2000, from_many), (135, 10, 20, from_one))))
    assert {row["key"]: row["packets"] for row in rows} == {f"{LOCAL}:80": 40200, FLOODER: 200}


@pytest.mark.parametrize("start", [0, 130])
def test_a_slow_outward_scan_names_the_host_by_its_peers(start, save):
    row, = events(save(capture_of(packets_of((0, 300, 0.2, lambda _: udp(STEADY, "192.168.1.11", 443, 5000)),
                                             (start, 40, 1, scanning)))))
    assert (summary([row]), row["peers"], row["packets"]) == ([("H", LOCAL, "peers")], 40, 40)


def test_browsing_is_no_scan(save):
    def page(number):
        ends = [(LOCAL, 30000 + number // 12), (f"100.65.0.{number // 12}", 443)]
        (src, sport), (dst, dport) = ends[::-1] if number % 2 else ends
        return udp(src, dst, sport, dport)
    assert events(save(traffic(300, (130, 10, 72, page)))) == []


def test_slow_password_guessing_is_named_by_its_connections(save):
    row, = events(save(traffic(600, (120, 300, 2.5, guessing))))
    assert (summary([row]), row["packets"], row["flows"]) == ([("I", FLOODER, "connections")], 750, 25)


def test_the_published_attacks(corpus):
    folder = SHARED / "corpus/attacks"
    for source in csv.DictReader((folder / "SOURCES.tsv").open(), delimiter="\t"):
        rows = events(folder / source["name"], "--local", source["local"])
        named = [row for row in rows if row["key"].split(":")[0] == source["named"]]
        assert named and len(rows) <= 2 * len(named), source["name"]
        if source["name"].startswith("syn-flood"):
            assert named[0]["packets"] == len(extracted(named[0], folder / source["name"])) == 37_841


@pytest.mark.parametrize("criterion", "PIBLpiblTH")
@pytest.mark.parametrize("remote, local", [(FLOODER, LOCAL), ("2001:db8::66", "fd00::10")])
def test_the_expression_and_the_filter_select_the_event(criterion, remote, local, save, tmp_path):
    flood, stray = udp(local, remote, 80, 999), udp("fd00::11", "2001:db8::67", 81, 998)
    timed = packets_of((0, 200, 0.1, lambda _: stray), (130, 10, 50, lambda _: flood)) + [(20, flood)]
    capture = save(capture_of(timed))
    row, = events(capture, "--criteria", criterion, "--report", tmp_path / "out.html")
    assert extracted(row, capture) == [flood] * 500
    if shutil.which("tshark"):
        text = html.unescape(re.search("class=filter>(.*?)</pre>", (tmp_path / "out.html").read_text())[1])
        assert len(matching(capture, text)) == 500


@pytest.mark.parametrize("method, caveat", [("surge", "not judged against a past: the first 60 s"),
                                            ("gamma", "not judged: the remote port (P) in 1 of 1 generation")])
def test_what_was_not_judged_is_said_and_reported(method, caveat, save, tmp_path):
    packets = [from_one(0), *[udp(LOCAL, "192.168.1.11", 1, 2)] * 2, *[udp(STEADY, FLOODER, 1, 2)] * 3, bytes(20),
               ip(47, FLOODER, LOCAL, b"")]
    done = flowid("buckets", "scan", "--method", method, "--criteria", "P", "--report", tmp_path / "out.html",
                  save(pcap(packets, RAW)))
    for text in done.errors, (tmp_path / "out.html").read_text():
        for part in (caveat, "2 packets between two local addresses", "3 packets with no local address",
                     "1 packet with no IP header", "1 packet from which no criterion takes a key"):
            assert part in text


def test_only_a_scan_with_no_method_points_to_surge(save):
    capture = save(traffic(10))
    assert "--method surge" in flowid("buckets", "scan", capture).errors
    assert "--method surge" not in flowid("buckets", "scan", "--method", "gamma", capture).errors


def test_the_report_has_the_worst_first_and_says_what_keys_are(save, tmp_path):
    capture = save(traffic(400, (130, 10, 20, lambda _: udp(FLOODER, LOCAL, 7, 9)), (300, 10, 500, from_many)))
    for criteria, keys in [("ITH", [f"local address {LOCAL}, local port 80", f"remote address {FLOODER}"]),
                           ("P", ["remote port 999", "remote port 7"])]:
        events(capture, "--criteria", criteria, "--report", tmp_path / "out.html")
        assert re.findall(r'<td><a href="#e\d+">(.*?)</a>', (tmp_path / "out.html").read_text()) == keys


@pytest.mark.parametrize("method", ["surge", "gamma"])
@pytest.mark.posix
def test_the_report_keeps_names_as_text_and_its_command_works(method, save, tmp_path):
    name = "<img src=x onerror=alert(1)>'$(touch pwned).pcap"
    save(traffic(400, (170, 20, 400, from_one)), name)
    for _ in range(2):
        flowid("buckets", "scan", "--method", method, "--report", "out.html", name, cwd=tmp_path)
    page = (tmp_path / "out.html").read_text()
    assert "<img" not in page and not re.search("https?:|<script", page)
    section = next(part for part in page.split("<section") if re.search(rf"<h3>\d+\. {FLOODER} ", part))
    run("sh", "-c", html.unescape(re.search("class=command>(.*?)</pre>", section)[1]), cwd=tmp_path)
    saved, = tmp_path.glob("event-*.pcap")
    assert pcap_frames(saved.read_bytes()) == [from_one(0)] * 8000 and not (tmp_path / "pwned").exists()


@pytest.mark.posix
def test_the_reports_command_reads_as_the_scan_did(save, tmp_path):
    kept, filtered = (udp(source, "198.18.0.9", 5, 10800, bytes.fromhex("08000000 00002a00") + ethernet(from_one(0)))
                      for source in (STEADY, "198.18.0.2"))
    events(save(capture_of(packets_of((0, 1, 3000, lambda _: kept), (0, 1, 100, lambda _: filtered)))),
           "-d", "udp.port==10800,vxlan", "-f", f"src host {STEADY}", "--report", tmp_path / "out.html")
    command = re.search("class=command>(.*?)</pre>", (tmp_path / "out.html").read_text())[1]
    run("sh", "-c", html.unescape(command), cwd=tmp_path)
    assert pcap_frames((tmp_path / "event-1.pcap").read_bytes()) == [kept] * 3000


def test_the_report_names_inputs_that_were_skipped_or_cut(save, tmp_path):
    folder = save(traffic(10)[:-5], "day/cut.pcap").parent
    save("Sensor 4 is in the cellar\n", "day/<notes>")
    flowid("buckets", "scan", "-q", "--method", "surge", "--report", tmp_path / "out.html", folder)
    caveats = re.search("<ul class=caveats>(.*?)</ul>", (tmp_path / "out.html").read_text())[1]
    assert "cut.pcap" in caveats and "<notes>" in html.unescape(caveats) and "<notes>" not in caveats


def test_a_report_replaces_nothing_else(save):
    capture, notes = save(traffic(10)), save("notes", "notes")
    assert "--force" in flowid("buckets", "scan", "--report", notes, capture, status=2).errors
    assert "input" in flowid("buckets", "scan", "--force", "--report", capture, capture, status=2).errors


def test_nor_a_capture_in_a_folder_that_is_scanned(save):
    capture = save(traffic(10), "day/first.pcap")
    command = ["buckets", "scan", capture.parent, "--force", "--report"]
    assert "never overwritten" in flowid(*command, capture, status=2).errors
    assert capture.read_bytes() == traffic(10)
    for _ in range(2):
        flowid(*command, capture.parent / "report.html")


def test_a_report_of_a_day_with_a_thousand_events_stays_small(save, tmp_path):
    timed = [(80 * event + step / 5, udp(f"100.64.{event // 250}.{event % 250}", LOCAL, 9, 80))
             for event in range(1080) for step in range(60)]
    capture = save(capture_of(timed))
    assert len(events(capture, "--report", tmp_path / "day.html")) > 1000
    assert (tmp_path / "day.html").stat().st_size < 500_000


@pytest.mark.native
def test_the_report_in_chromium(save, tmp_path):
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    events(save(traffic(300, (130, 20, 50, from_many)), "<b>bold"), "--report", tmp_path / "out.html")
    tree = run("chromium", "--headless", "--no-sandbox", "--disable-background-networking", "--no-first-run",
               "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom", tmp_path / "out.html").text
    assert tree.count("<svg") == 2 and tree.count("</rect>") == 2 and "&lt;b&gt;bold" in tree


def test_the_heavy_tail_of_a_large_network_is_no_event(save):
    floods = [(0, 50, 60 / rank ** 0.7,
               lambda _, end=f"{rank // 250}.{rank % 250}": udp(f"198.18.{end}", f"10.0.{end}", 9, 9))
              for rank in range(1, 2000)]
    assert events(save(capture_of(packets_of(*floods)))) == []


@pytest.mark.native
def test_past_the_limit_on_flows_a_late_attacker_is_still_named(save):
    spoofed, late, count = from_many(0), udp(FLOODER, LOCAL, 9, 22), 1_300_000
    timed = [(0, udp(STEADY, LOCAL, 443, 5000)), *packets_of((110, 10, 500, lambda _: late))]
    sources = random.Random(1).sample(range(0x20000000, 0x30000000), count)
    timed += [(60 + 60 * number / count, spoofed[:12] + struct.pack(">I", source) + spoofed[16:])
              for number, source in enumerate(sources)]
    done = flowid("buckets", "scan", "--method", "surge", "--format", "jsonl", save(capture_of(timed)))
    packets = {row["key"]: row["packets"] for row in json_lines(done.text)}
    assert packets.keys() == {f"{LOCAL}:80", f"{LOCAL}:22", FLOODER} and packets[f"{LOCAL}:80"] == count
    assert 4500 < packets[FLOODER] < 5500 and "figures are estimates" in done.errors
