"""The scripts around tshark."""
import csv
import io
import os
import shutil

import pytest

from capture_files import pcap_frames
from encapsulations import A, B, ID4, ID6, V4, V6
from frames import RAW, conversation, pcap, udp
from running import FLOWID, ROOT, SAMPLES, json_lines, listing, run, values

SCRIPTS = sorted(path.name for path in (ROOT / "tshark-scripts").glob("flowid-*"))
AWKWARD = "-rf $(touch pwned) `x` 'a\" {} ;\n.pcap"


def table(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("script", SCRIPTS)
def test_has_help(script):
    assert "Examples:" in run(script, "--help").text


@pytest.mark.parametrize("words", [["flowid-export"], ["flowid-show", ID4], ["flowid-buckets-export", "keys"],
                                   ["flowid-pgload", "-Y", "ip"], ["flowid-sweep", "--id", ID4, "-w", "-", "-Y", "ip"]],
                         ids=lambda words: words[0])
def test_says_when_the_plugin_is_not_loaded(words, save, tmp_path):
    # A copy of the plugin may be installed here, so this tshark is one that lists none.
    save("#!/bin/sh\n", "bin/tshark").chmod(0o755)
    done = run(ROOT / "tshark-scripts" / words[0], *words[1:], SAMPLES / "mixed.pcap", status=2,
               env={"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"})
    assert "does not load the flowid plugin" in done.errors


def test_export_in_each_format_from_an_awkward_name(tmp_path):
    shutil.copy(SAMPLES / "flow-hash.pcap", tmp_path / AWKWARD)

    def exported(*options):
        return run("flowid-export", "-Y", "frame.number == 3", "-e", "tcp.port", *options, "--", AWKWARD,
                   cwd=tmp_path).text
    row, = table(exported())
    assert (row["flowid.hash"], row["tcp.port"]) == ("-9098640129435030446", "29842,443")
    assert json_lines(exported("--format", "jsonl")) == [{**row, "tcp.port": ["29842", "443"]}]
    action, document = json_lines(exported("--format=elastic", "--index", "x"))
    assert action == {"index": {"_index": "x"}} and document["flowid_hash"] == row["flowid.hash"]
    assert document["@timestamp"] == "2023-11-14T22:13:20.002000+00:00"
    assert os.listdir(tmp_path) == [AWKWARD]


def test_export_keeps_a_packets_text_from_a_spreadsheet(save):
    request = conversation(A, B, 40000, 80, [(False, b'GET / HTTP/1.1\r\nUser-Agent: =HYPERLINK("x","y")\r\n\r\n')])
    row, = table(run("flowid-export", "-e", "http.user_agent", "-Y", "http", save(pcap(request, RAW))).text)
    assert row["http.user_agent"] == '\'=HYPERLINK("x","y")'


def test_export_passes_on_tsharks_failure():
    assert "no.such.field" in run("flowid-export", "-e", "no.such.field", SAMPLES / "mixed.pcap", status=2).errors


@pytest.mark.parametrize("padding, number", [(1, 2), (200, 1)], ids=["small", "cut down first"])
def test_show_and_save_one_flow(padding, number, save, tmp_path):
    capture = save(pcap([udp(A, B, 1, 2, bytes(60000))] * padding + [V4, V6], RAW), AWKWARD)
    text = run("flowid-show", ID4, capture).text
    assert text.startswith(f"Frame {number}:") and text.count("Transmission Control Protocol") == 1 and ID6 not in text
    run("flowid-show", ID6, capture, "-w", tmp_path / "out", "-F", "pcap")
    assert pcap_frames((tmp_path / "out").read_bytes()) == [V6]
    assert "--force" in run("flowid-show", ID6, capture, "-w", tmp_path / "out", status=2).errors
    assert "never overwritten" in run("flowid-show", ID6, capture, "--force", "-w", capture, status=2).errors
    assert "seed" in run("flowid-show", ID6, capture, "--seed", "1", status=1).errors


def test_show_keeps_an_id_out_of_the_filters_syntax():
    assert "not a Community ID" in run("flowid-show", '1:x" || frame || "', SAMPLES / "mixed.pcap", status=2).errors


@pytest.mark.parametrize("name, last", [("plain", {"criterion": "l", "hash": "4", "bucket": "12"}),
                                        ("basic", {"criterion": "I", "timeslot": "0", "hash": "4", "bucket": "12"})])
def test_buckets_export_has_a_row_per_thing(name, last):
    path = SAMPLES / f"buckets-{name}.pcap"
    counts, keys, messages = (table(run("flowid-buckets-export", rows, path).text)
                              for rows in ("counts", "keys", "messages"))
    assert [row["count"] for row in counts] == values(path, "buckets.count") and last.items() <= counts[-1].items()
    assert [row["key"] for row in keys] == values(path, "buckets.key")
    assert [(row["sender"], row["opcode"]) for row in messages[:4]] == \
        [("client", "C"), ("server", "C"), ("server", "G"), ("client", "G")]


def query(postgres, sql):
    return run("psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-c", sql, env=postgres).text.split()


def test_a_negative_hash_survives_postgresql_and_joins(postgres):
    for _ in range(2):
        run("flowid-pgload", SAMPLES / "flow-hash.pcap", SAMPLES / "mixed.pcap", env=postgres)
    assert query(postgres, "SELECT host(client), client_port, pg_typeof(flow_hash) FROM flows JOIN "
                           "(VALUES (-9098640129435030446)) AS wanted (flow_hash) USING (flow_hash)") == \
        ["10.3.36.141|29842|bigint"]
    assert query(postgres,
                 "SELECT count(*) FROM flows") == [str(3 + len(listing("flows", "stream", SAMPLES / "mixed.pcap")))]
    assert query(postgres, "SELECT indexname FROM pg_indexes "
                           "WHERE (schemaname, tablename) = ('public', 'flows') ORDER BY 1")[1:] == \
        ["flows_community_id", "flows_flow_hash", "flows_flow_hash_bidir"]


def test_names_stay_text_in_sql_and_a_damaged_capture_loads_nothing(postgres, save):
    name, quoted = 'x"; DROP TABLE y; --', '"x""; DROP TABLE y; --"'
    run("flowid-pgload", "--table", name, "-Y", "tcp", save(pcap([V4, V6], RAW), AWKWARD), env=postgres)
    assert "not loaded" in run("flowid-pgload", "--table", name, save(pcap([V6, V4], RAW)[:-1]), env=postgres,
                               status=2).errors
    assert query(postgres, f"SELECT community_id, capture LIKE '%$(touch pwned)%' FROM {quoted}") == [f"{ID4}|t"]


@pytest.fixture
def places(save):
    return [save(pcap([V4, udp(A, B, 1, 2)], RAW, [1, 2]), "one/" + AWKWARD),
            save(pcap([V6, V4], RAW, [0, 3]), "two/b").parent,
            save(pcap([udp(A, B, 1, 2)], RAW), "three")]


def test_sweep_merges_local_hits_in_time_order(places, save, tmp_path):
    run("flowid-sweep", "--id", ID4, "--from", save(ID6, "ids"), "-w", "out", *places, cwd=tmp_path)
    assert pcap_frames((tmp_path / "out").read_bytes()) == [V6, V4, V4]
    assert pcap_frames(run("flowid-sweep", "--id", ID4, "--id", ID6, "-Y", "udp", "-F", "pcap", "-w", "-",
                           *places).stdout) == [V6]
    run("flowid-sweep", "--id", ID4, "-w", "-", places[2], status=1)
    assert not (tmp_path / "pwned").exists()


def test_sweep_over_ssh_names_a_failed_sensor(places, ssh, tmp_path):
    words = ["flowid-sweep", "--ssh", ssh, "--remote-flowid", FLOWID, "--id", ID4, "--id", ID6, "-w", "-",
             f"sensor1:{places[0]}", f"sensor2:{places[1]}", places[2]]
    assert pcap_frames(run(*words).stdout) == [V6, V4, V4]
    done = run(*words, "down:/captures", "sensor1:/no/such/folder", status=3)
    assert pcap_frames(done.stdout) == [V6, V4, V4]
    assert "down:/captures failed" in done.errors and "No such file" in done.errors and "partial: 2 of 5" in done.errors


def test_sweep_passes_times_on_and_counts_each_place(places, save):
    line = save(f"2023-11-14T22:13:23Z {A}:1000 -> {B}:2000", "log")
    done = run("flowid-sweep", "--from", line, "--window", "0.5", "-w", "-", *places[1:])
    assert pcap_frames(done.stdout) == [V4] and "two: 1 packet\n" in done.errors and "three: 0 packets" in done.errors


def test_show_takes_a_tuple_a_line_or_a_mangled_id(save):
    for flow in f"tcp {A}:1000 {B}:2000", f"SRC={A} DST={B} SPT=1000 DPT=2000", "id=" + ID4[:-1]:
        assert run("flowid-show", flow, save(pcap([V6, V4], RAW)), "-Tfields", "-eframe.number").text == "2\n"
