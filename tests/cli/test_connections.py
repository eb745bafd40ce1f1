"""From a record to the right connection: times, joins and seeds."""
import json
from urllib.parse import quote

import pytest

from capture_files import pcap_records
from encapsulations import A, A6, B, B6, ID4, ID6, V4, V6
from frames import RAW, START, TCP, UDP, community_id, pcap, udp
from running import flowid, listing

HOURS = 5 * 3600
TWICE = pcap([V4, V4, V6, V4, V4], RAW, [0, 1, 2, HOURS, HOURS + 1])
TUPLE = {"src_ip": A, "src_port": 1000, "dest_ip": B, "dest_port": 2000, "proto": "TCP"}
ALERT = json.dumps({"timestamp": "2023-11-15T03:13:21.000000+0000", "event_type": "alert", **TUPLE})
CONN = f"#separator \\x09\n#path\tconn\n#fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\tproto\n" \
       f"{START}.0\tCa\t{A}\t1000\t{B}\t2000\ttcp\n{START}.0\tCb\t{A6}\t3000\t{B6}\t4000\tudp\n"
FILES = f"#separator \\x09\n#path\tfiles\n#fields\tts\tfuid\tconn_uids\n{START}.0\tFa\tCb\n"


@pytest.fixture
def extract(save):
    """Gives the seconds of the packets taken, and the messages."""
    def times(log, *options, **more):
        done = flowid("extract", "--from", save(log, "log") if isinstance(log, str) else log, *options, "-w", "-",
                      save(TWICE), **more)
        return [time // 10**9 - START for time, _ in pcap_records(done.stdout)] if done.stdout else [], done.errors
    return times


def test_without_a_window_every_connection_is_taken_with_a_warning(extract):
    times, errors = extract(ALERT)
    assert times == [0, 1, HOURS, HOURS + 1] and "far apart" in errors and "--window" in errors
    times, errors = extract(ALERT, "--window", 60)
    assert times == [HOURS, HOURS + 1] and "far apart" not in errors


def test_a_window_widens_all_that_a_record_covers(extract):
    flow = json.dumps({**json.loads(ALERT), "flow": {"start": "2023-11-14T22:13:22+0000"}})
    assert extract(flow, "--window", 1)[0] == [1, HOURS, HOURS + 1]
    assert "far apart" not in extract(flow)[1]
    assert extract(ALERT, "--window", 1, "--id", ID6)[0] == [2, HOURS, HOURS + 1]


def test_after_and_before(extract, save):
    assert extract(ALERT, "--after", START + 1, "--before", "2023-11-15T04:13:21+01:00")[0] == [1, HOURS]
    assert "zone" in extract(ALERT, "--after", "2023-11-15T04:13:21", status=2)[1]
    assert listing("packets", "frame", "--after", START + 3, save(TWICE)) == [["4"], ["5"]]


def test_a_time_with_no_zone_or_year_is_asked_about(extract):
    line = f"2023-11-15 05:13:21 fw: TCP {A}:1000 -> {B}:2000"
    assert "--zone" in extract(line, "--window", 5, status=2)[1]
    assert extract(line, "--window", 5, "--zone", "+02:00")[0] == [HOURS, HOURS + 1]
    syslog = f"Nov 14 22:13:20 fw: TCP {A}:1000 -> {B}:2000"
    assert "--year" in extract(syslog, "--window", 5, "--zone", "UTC", status=2)[1]
    assert extract(syslog, "--window", 5, "--zone", "UTC", "--year", 2023)[0] == [0, 1]
    times, errors = extract(ID4, "--window", 5)
    assert len(times) == 4 and "no time" in errors


def test_a_record_with_only_a_uid_or_flow_id_is_joined(extract, save):
    conn = save(CONN, "conn.log")
    assert extract(FILES, "--join", conn)[0] == [2]
    assert flowid("annotate", "--join", conn, save(FILES, "files.log")).text.endswith(f"\tCb\t{ID6}\n")
    eve = save(json.dumps({"flow_id": 2**63 + 1, **TUPLE}), "eve.json")
    assert flowid("id", "--from", "-", "--join", eve, input=b'{"flow_id":%d}' % (2**63 + 1)).text == ID4 + "\n"
    assert not flowid("id", "--from", "-", "--join", eve, input=b'{"flow_id":%d}' % 2**63).text


def test_a_pasted_line_is_joined_too(save):
    conn, capture = save(CONN, "conn.log"), save(TWICE)
    line = ["--line", '{"fuid":"Fa","conn_uids":["Cb"]}', "--join", conn]
    assert flowid("extract", *line, "-w", "-", capture).stdout == pcap([V6], RAW, [2])
    assert "never overwritten" in flowid("extract", *line, "--force", "-w", conn, capture, status=2).errors
    assert conn.read_text() == CONN


def test_a_folder_of_logs_is_joined_by_itself(extract, save):
    notice = json.dumps({"ts": START, "uid": "Cb", "note": "Scan::Port_Scan"})
    for name, text in {"conn.log": CONN, "notice.log": notice, "files.log": FILES, "stderr.log": "oops\n"}.items():
        folder = save(text, f"zeek/{name}").parent
    assert extract(folder, "--alerts")[0] == [2]
    assert len(extract(folder)[0]) == 5


@pytest.mark.parametrize("option", ["--from", "--join"])
def test_a_log_in_a_folder_is_never_overwritten_but_an_earlier_result_may_be(option, save):
    conn, capture = save(CONN, "zeek/conn.log"), save(TWICE)
    command = ["extract", "--id", ID4, option, conn.parent, capture, "--force", "-w"]
    assert "never overwritten" in flowid(*command, conn, status=2).errors
    assert conn.read_text() == CONN
    result = save(pcap([V6], RAW), "zeek/result.pcap")
    flowid(*command, result)
    assert result.read_bytes() == flowid(*command, "-").stdout


@pytest.mark.posix
def test_annotate_does_not_append_to_a_joined_log(save):
    conn = save(CONN, "zeek/conn.log")
    with conn.open("ab") as output:
        done = flowid("annotate", "--join", conn.parent, save(FILES, "files.log"), stdout=output, status=2)
    assert "--join is also the output" in done.errors and conn.read_text() == CONN


def test_a_monitors_seed_is_found_and_a_given_one_wins(extract, save):
    log = "\n".join(map(json.dumps, [{"community_id": community_id(UDP, A6, B6, 3000, 4000, 4321)},
                                     {**TUPLE, "community_id": community_id(TCP, A, B, 1000, 2000, 4321)}]))
    times, errors = extract(log)
    assert len(times) == 5 and "seed 4321" in errors
    assert "--seed 4321" in extract(log, "--seed", 0, status=1)[1]
    done = flowid("annotate", save(log + "\n" + json.dumps(TUPLE), "log"))
    assert "--seed 4321" in done.errors and ID4 in done.text


def test_a_tuple_that_no_seed_makes_its_id_from_is_looked_for_too(extract):
    rewritten = json.dumps({**TUPLE, "community_id": ID6})
    assert len(extract(rewritten)[0]) == 5
    assert flowid("id", "--from", "-", input=rewritten.encode()).text == ID6 + "\n"


def test_the_readings_of_one_record_count_as_one_selector(extract):
    times, errors = extract(f"{A}:1000 -> {B}:2000")
    assert len(times) == 4 and "matched nothing" not in errors
    assert "1 of 2 selectors" in extract(f"{A}:1000 -> {B}:2000\n{A}:1 -> {B}:2")[1]


@pytest.mark.parametrize("record, wanted", [
    (f"srcaddr dstaddr srcport dstport protocol pkt-srcaddr pkt-dstaddr\n10.0.0.9 {B} 1000 2000 6 {A} {B}", ID4),
    (f"src={A} dst={B} sport=1000 dport=2000 protocol=L2TP transport=tcp", ID4),
    (f"src_ip,dest_ip,src_port,dest_port,proto\n{A},{B},40001,0,icmp", None),
    (f"src_ip,dest_ip,src_port,dest_port,protocol\n{A},{B},1000,2000,IPv4", None),
    (f"src_ip,dest_ip,proto\n{A6},{B6},IPv6-Frag", community_id(44, A6, B6)),
])
def test_readings_that_are_easily_wrong(record, wanted):
    printed = flowid("id", "--from", "-", input=record.encode(), status=0 if wanted else 2).text.split()
    assert printed == ([wanted] if wanted else [])


def test_mapped_addresses_select_ipv4_too(extract):
    assert len(extract(json.dumps({**TUPLE, "src_ip": f"::ffff:{A}", "dest_ip": f"::ffff:{B}"}))[0]) == 4


def test_mangled_ids(save):
    packet = next(udp(A, B, 1, port) for port in range(999) if {"+", "/"} <= set(community_id(UDP, A, B, 1, port)))
    wanted = community_id(UDP, A, B, 1, int.from_bytes(packet[22:24], "big"))
    for form in (wanted.replace("+", " "), wanted.replace(":", "\\:").replace("/", "\\/"), wanted[:-1],
                 f"network.community_id={wanted}", quote(wanted)):
        flowid("extract", "--id", form, "-w", "-", save(pcap([packet], RAW)))
        assert flowid("id", "--from", "-", input=form.encode()).text == wanted + "\n"


def test_a_line_from_a_web_page_or_a_coloured_grep():
    for line in f"TCP\u00a0{A}:1000\u00a0->\u00a0{B}:2000", f"TCP \x1b[01;31m\x1b[K{A}\x1b[m\x1b[K:1000 -> {B}:2000":
        assert flowid("id", "--from", "-", input=line.encode()).text == ID4 + "\n"


def test_endpoints_as_people_paste_them():
    assert flowid("id", "tcp", f"{A}:1000", f"{B}:2000").text == ID4 + "\n"
    assert flowid("id", "udp", f"[{A6}]:3000", f"[{B6}]:4000").text == ID6 + "\n"


def test_what_was_not_understood_is_shown():
    done = flowid("id", "--from", "-", input=f"login from {A} port 22\n".encode(), status=2)
    assert A in done.errors and "22" in done.errors


def test_candidates_have_a_limit_and_time_is_linear():
    line = " ".join(f"10.0.{n // 250 % 250}.{n % 250}:{n % 60000 + 1} port={n % 999}" for n in range(300_000))
    assert 1 < len(flowid("id", "--selectors", "--from", "-", input=line.encode()).text.splitlines()) <= 1 + 128
