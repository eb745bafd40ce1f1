"""The surge method, the criterion T, and the report."""
import html
import random
import re
import shutil

import pytest

from capture_files import pcap_frames
from frames import RAW, START, UDP, community_id, pcap, udp
from running import flowid, json_lines, run
from traffic import FLOODER, LOCAL

STEADY = "198.18.0.1"


def traffic(seconds, *floods):
    """A steady peer, and short bursts from others. A flood is (start, length, rate, a function that makes a packet)."""
    chance = random.Random(1)
    timed = [(number / 50, udp(STEADY, LOCAL, 443, 5000)) for number in range(seconds * 50)]
    timed += [(start + chance.random(), udp(f"198.18.1.{start % 250}", LOCAL, 443, 1024 + start))
              for start in range(0, seconds - 1, 7) for _ in range(200)]
    timed += [(start + number / rate, make(number)) for start, length, rate, make in floods
              for number in range(length * rate)]
    timed.sort()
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
    capture = save(pcap([packet for _, packet in timed], RAW, [time for time, _ in timed]))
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
