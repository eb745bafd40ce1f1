"""A record's time and its parts: what each value is taken for, and how a user changes that."""
import itertools
import json
from datetime import datetime

import pytest

from frames import community_id, ethernet, pcap, tcp, udp
from product_lines import VALUES, filled, rows_of
from running import flowid

T = 1700000000
A, B, G = VALUES["A"], VALUES["B"], VALUES["G"]
TUPLE = f"proto=tcp src={A} spt=50001 dst={B} dpt=443"
ID = community_id(6, A, B, 50001, 443)


def spans(log, *options):
    rows = flowid("id", "--selectors", "--window", 1, "--from", "-", *options, input=log).stdout.decode().splitlines()
    return sorted({tuple(int(datetime.fromisoformat(cell.replace("Z", "+00:00")).timestamp()) - T
                         for cell in row.split("\t")[1:3]) for row in rows[1:]})


@pytest.mark.parametrize("product, options, start, end, line", rows_of("timed_lines.txt"), ids=lambda text: text[:20])
def test_a_line_covers_its_flow(product, options, start, end, line):
    assert spans(filled(line), *options.split()) == [(int(start), int(end))]


def test_day_and_month_are_settled_by_a_later_record_or_asked_for(tmp_path):
    vague, day_first = f"11/12/2023 22:13:20 UTC {TUPLE}\n", f"13/12/2023 22:13:20 UTC {TUPLE}\n"
    (tmp_path / "long.log").write_text(vague * 20000 + day_first)
    assert spans(b"", "--from", tmp_path / "long.log") == [(days * 86400,) * 2 for days in (27, 29)]
    assert spans(vague.encode(), "--date-order", "mdy") == [(-2 * 86400,) * 2]
    assert b"--date-order" in flowid("id", "--selectors", "--window", 1, "--from", "-", input=vague.encode(),
                                     status=2).stderr


def test_a_named_zone_follows_daylight_time_and_a_doubled_hour_covers_both():
    log = "".join(f"2023-10-29 {clock} {TUPLE}\n" for clock in ("01:30:00", "02:30:00", "03:30:00"))
    midnight = 1698537600 - T
    assert spans(log.encode(), "--zone", "Europe/Prague") == [
        (midnight - 1800,) * 2, (midnight + 1800, midnight + 5400), (midnight + 9000,) * 2]


@pytest.mark.parametrize("write", [lambda pairs: " ".join(f"{name}={value}" for name, value in pairs.items()),
                                   json.dumps,
                                   lambda pairs: ",".join(pairs) + "\n" + ",".join(map(str, pairs.values()))])
def test_the_address_before_nat_gives_the_id_in_every_format(write):
    record = write({"prenat_src_ip": A, "prenat_src_port": 50001, "src_ip": G, "src_port": 61001, "dst_ip": B,
                    "dst_port": 443, "proto": "tcp"})
    assert flowid("id", "--from", "-", input=record.encode() + b"\n").stdout.decode().split() == [ID]


def test_explain_and_added_rows_mend_a_line(tmp_path):
    line = f"quelle={A} qp=50001 ziel={B} zp=443 proto=tcp beginn=1700000000 dauer=600000"
    assert [row.split()[-1] for row in flowid("id", "--explain", line).stdout.decode().splitlines()
            if "dauer" in row or "qp" in row] == ["nothing", "nothing"]
    (tmp_path / "names").write_text("src = quelle\ndst = ziel\nsport = qp\ndport = zp\n# Times\nstart = beginn\n"
                                    "duration milliseconds = dauer\n")
    shown = flowid("id", "--names", tmp_path / "names", "--explain", line).stdout.decode()
    assert f"flow: tcp {A}:50001 -> {B}:443  {ID}" in shown
    assert "span: 2023-11-14T22:13:20Z to 2023-11-14T22:23:20Z" in shown


def test_a_bad_row_is_named_by_its_line(tmp_path):
    (tmp_path / "names").write_text("src = a\nsauce = b\n")
    assert b"line 2: write ROLE=NAME" in flowid("id", "--names", tmp_path / "names", "--explain", A, status=2).stderr


@pytest.mark.parametrize("lead", range(3))
def test_a_message_has_only_whole_characters(lead):
    log = f"src_ip,dst_ip,proto,sport,dport\n{A},{B},{'x' * lead}{'語' * 40},1,2\n"
    assert "語" in flowid("id", "--from", "-", input=log.encode(), status=2).stderr.decode("utf-8")


FLOWS = list(itertools.product((6, 17), (A, "192.0.2.99", G), (B, "198.51.100.99"), (50001, 50002), (443, 200)))


@pytest.mark.parametrize("product, parts, line", rows_of("partial_lines.txt"), ids=lambda text: text[:20])
def test_a_partial_line_takes_all_that_agrees_with_it_and_no_more(tmp_path, product, parts, line):
    given = {at: value for at, (letter, value) in enumerate(zip("tABPQ", FLOWS[0])) if letter in parts}
    (tmp_path / "all.pcap").write_bytes(pcap([
        ethernet((tcp if proto == 6 else udp)(*ends)) for proto, *ends in FLOWS]))
    done = flowid("packets", "--line", filled(line).decode(), "-e", "community_id", "--format", "tsv",
                  tmp_path / "all.pcap")
    assert done.stdout.decode().split()[1:] == [community_id(*flow) for flow in FLOWS
                                                if all(flow[at] == value for at, value in given.items())]
    assert b"searching for: " in done.stderr


def test_a_clear_part_is_never_dropped_and_a_log_needs_partial(tmp_path):
    (tmp_path / "one.pcap").write_bytes(pcap([ethernet(tcp(A, B, 50001, 443))]))
    for line in (f"src={A} dst={G}", f"src={A} dpt=22", f"{A} -> {B}:22", f"proto=udp src={A}"):
        flowid("extract", "--line", line, "-w", "-", tmp_path / "one.pcap", status=1)
    (tmp_path / "log").write_text(f"proto=udp src={A} spt=1 dst={B} dpt=2\nlogin from {A}\n")
    words = ["extract", "--from", tmp_path / "log", "-w", "-", tmp_path / "one.pcap"]
    assert b"1 record has only part of a tuple" in flowid(*words, status=1).stderr
    flowid(*words, "--partial")


def test_a_bare_uid_is_joined(tmp_path):
    (tmp_path / "one.pcap").write_bytes(pcap([ethernet(tcp(A, B, 50001, 443))]))
    (tmp_path / "conn.log").write_text(json.dumps({"uid": "CHhAvVGS1DHFjwGM9", "community_id": ID}))
    assert ID.encode() in flowid("flows", "--line", "CHhAvVGS1DHFjwGM9", "--join", tmp_path / "conn.log",
                                 tmp_path / "one.pcap").stdout


@pytest.mark.parametrize("time, duration",
                         [("1.7e9", "6.0E+02"), ("1700000000,0", "600,0"), ("1700000000", "60000e-2")])
def test_numbers_as_spreadsheets_write_them(time, duration):
    assert spans(f"start;duration;src;dst;sport;dport;proto\n{time};{duration};{A};{B};1;2;tcp\n".encode()) == [(0,
                                                                                                                 600)]


@pytest.mark.parametrize("chosen",
                         ["/a?prenat_src_ip=10.1.2.3&prenat_src_port=9", "/a?x=1&start=1500000000&ts=1500000000",
                          "/a?tz=Asia/Tokyo", "/a?where=udp", "x pkt_src=10.1.2.3"])
def test_text_that_a_client_chose_changes_neither_id_nor_time(chosen):
    record = {"time": "2023-11-14 22:13:20", "src_ip": A, "src_port": 50001, "dst_ip": B, "dst_port": 443,
              "proto": "tcp", "src_port_pkt_count": 12, "request": chosen, "where": "udp"}
    assert flowid("id", "--from", "-", input=json.dumps(record).encode()).text.split() == [ID]
    for log in json.dumps(record), f'2023-11-14 22:13:20 {TUPLE} request="{chosen}"':
        assert spans(log.encode(), "--zone", "UTC") == [(0, 0)]
        assert flowid("id", "--from", "-", input=log.encode(), status=None).text.split() in ([ID], [])


def test_a_long_session_is_no_zone():
    line = f'start="2023-11-14 22:13:20" end=2023-11-15T00:15:00Z {TUPLE}'.encode()
    assert spans(line, "--zone", "UTC") == [(0, 7300)]
    flowid("id", "--selectors", "--window", 1, "--from", "-", input=line, status=2)


@pytest.mark.parametrize("text",
                         [f"!(host {A}", f"ip.addr != {A}", f"host {A} AND port 99999", f"not host {A} && prot 80",
                          f"tcp and host {A} and port 1 or host {B} and port 2"])
def test_a_broken_expression_is_not_read_as_a_line(text):
    flowid("filter", text, status=2)


@pytest.mark.parametrize("text, wanted", [
    (f"host fw1 accepted and logged TCP {A}:50001 -> {B}:443", f'flowid.any == "{ID}"'),
    (f"{A}, {B}; 10.0.0.0/8", f"flowid.addr == {A} || flowid.addr == {B} || flowid.addr == 10.0.0.0/8"),
    ("client ::ffff:192.0.2.0/120 x", "flowid.addr == 192.0.2.0/24")])
def test_texts_that_look_like_something_else(text, wanted):
    assert flowid("filter", text).text.strip() == wanted


def test_a_bystanders_traffic_is_never_the_answer(save):
    capture = save(pcap([ethernet(tcp(G, B, 1, 2))]))
    for line in f"Nov 14 22:13:20 {G} sshd[1]: Failed password from {A}", f'{A} - - "GET / HTTP/1.1" "http://{G}/"':
        flowid("extract", "--line", line, "-w", "-", capture, status=1)


def test_both_legs_of_a_proxy_are_taken(save):
    capture = save(pcap([ethernet(tcp(A, G, 50001, 3128)), ethernet(tcp(G, B, 50002, 443))]))
    line = f"1700000000.123 245 {A} TCP_TUNNEL/200 4512 CONNECT {B}:443 - HIER_DIRECT/{B} -"
    assert "2 written" in flowid("extract", "--line", line, "-w", "-", capture).errors


@pytest.mark.parametrize("gap", ["  ", "\t", ","])
def test_a_finding_without_its_header_keeps_its_expression(gap):
    row = gap.join([A, "800", ID, f"host {A} and after 1700000000 and before 1700000009"]).encode()
    assert flowid("filter", "--from", "-", input=row).text.startswith(f"flowid.addr == {A} && frame.time_epoch")
