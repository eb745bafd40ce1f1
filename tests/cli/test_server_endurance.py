"""What a server meets in the field."""
import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack
from ipaddress import IPv4Address

import pytest

from frames import RAW, pcap, udp
from running import FLOWID, ROOT, Daemon, json_lines, run, wait_until
from traffic import FLOODER, LOCAL, Peer, flooded, make_authority, start_client, start_server
from uplink import address_key, counts, framed, keys, routed

pytestmark = pytest.mark.posix


@pytest.fixture
def quiet(save):
    return save(flooded(1, 60, 5, []))


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port))


def test_surges_add_up_across_clients(save):
    captures = [save(flooded(seed, 60, 200, [(4, 1.5)]), f"{seed}.pcap") for seed in range(2)]
    with ExitStack() as stack:
        server = stack.enter_context(start_server("--method", "surge", "--interval", 1, "--slot", 0.1))
        for capture in captures:
            stack.enter_context(start_client(server.port, capture))
        server.wait_for(f"a surge has begun: remote address {FLOODER}")
        server.wait_for(f'"key":"{FLOODER}"')
    event, = (line for line in json_lines(server.text) if line["key"] == FLOODER)
    assert event["clients"] == 2 and event["usual_rate"] < 20 < 300 < event["peak_rate"]
    assert {line["key"] for line in json_lines(server.text)} <= {FLOODER, f"{LOCAL}:50000"}


def test_a_spoofed_flood_hides_no_second_attacker_and_lines_name_their_clients(save):
    timed = sorted([(number / 20000, udp(str(IPv4Address("100.64.0.0") + number), LOCAL, 9, 80))
                    for number in range(160_000)] +
                   [(3 + number / 500, udp(FLOODER, LOCAL, 9, 22)) for number in range(1500)])
    capture = save(pcap([packet for _, packet in timed], RAW, [time for time, _ in timed]))
    with start_server("--method", "surge", "--interval", 1, "--slot", 0.1, "--print-begin") as server, \
            start_client(server.port, capture, "--name", 'edge"1'):
        wait_until(lambda: server.text.count(f'"key":"{FLOODER}"') >= 2, "the second attacker's end")
    lines = json_lines(server.text)
    assert [line["state"] for line in lines if line["key"] == FLOODER][:2] == ["begin", "end"]
    assert {line["key"] for line in lines} == {FLOODER, f"{LOCAL}:80", f"{LOCAL}:22"}
    assert all([client["name"] for client in line["seen_by"]] == ["edge?1"] for line in lines)
    assert lines[0]["seen_by"][0]["address"].startswith("127.0.0.1:") and "keys were lost" in server.errors


def test_an_outward_scan_names_the_host(save):
    timed = [(0, udp(LOCAL, FLOODER, 9, 9))]
    timed += [(3 + number / 200, udp(LOCAL, f"100.64.{number // 250}.{number % 250}", 30000 + number, 23))
              for number in range(400)]
    capture = save(pcap([packet for _, packet in timed], RAW, [time for time, _ in timed]))
    with start_server("--method", "surge", "--interval", 1, "--slot", 0.1) as server, \
            start_client(server.port, capture):
        server.wait_for('"state":"end"')
    assert [(line["criterion"], line["key"]) for line in json_lines(server.text)] == [("H", LOCAL)]


def test_an_older_client_of_ours_is_sent_the_criteria_that_it_knows():
    plugin = framed(b"Buckets") + bytes(18) + framed(b"libflowid.so") + b"A"
    with start_server("--method", "surge") as server, connect(server) as connection:
        connection.sendall(framed(b"LO" + bytes(8)) + framed(b"H\x01") + framed(b"V" + plugin) + routed(b"C"))
        assert Peer(connection).receive_buckets()[49:] == b"IT"
        server.wait_for("too old for the criterion H")


def test_upstreams_client_is_not_sent_the_criterion_that_would_end_it():
    plugin = framed(b"Buckets") + bytes(18) + framed(b"libplugin_buckets.so") + b"A"
    with start_server("--method", "surge") as server, connect(server) as connection:
        connection.sendall(framed(b"LO" + bytes(8)) + framed(b"H\x01") + framed(b"V" + plugin) + routed(b"C"))
        server.wait_for("criterion T")
        assert "configured" not in server.errors


def test_strangers_cannot_keep_a_certified_client_out(quiet, tmp_path):
    issue = make_authority(tmp_path / "ours")
    with start_server("--max-clients", 1, *issue("server")) as server, ExitStack() as stack:
        for _ in range(300):
            stack.enter_context(connect(server))
        with start_client(server.port, quiet, *issue("client")):
            server.wait_for("configured")
            assert "refused" not in server.errors and "needed its place" in server.errors
            with start_client(server.port, quiet, *issue("second")):
                server.wait_for("refused")


def test_a_crowd_that_connects_at_once_is_not_taken_for_strangers():
    with start_server() as server, ExitStack() as stack:
        server.process.send_signal(signal.SIGSTOP)
        try:
            peers = [Peer(stack.enter_context(connect(server))) for _ in range(400)]
        finally:
            server.process.send_signal(signal.SIGCONT)
        assert all(peer.receive() for peer in peers)


def test_a_client_that_only_says_hello_is_counted():
    with start_server("--dialect", "basic", "--interval", 1) as server, connect(server) as connection:
        connection.sendall(framed(b"H"))
        peer = Peer(connection)
        assert [peer.receive_buckets()[:1] for _ in range(2)] == [b"C", b"G"]


@pytest.mark.parametrize("dialects", [("basic", "timeslot"), ("timeslot", "basic")])
def test_both_sides_name_a_difference_of_dialect(dialects, quiet):
    with start_server("--dialect", dialects[0], "--ping", 1) as server, \
            start_client(server.port, quiet, "--dialect", dialects[1], "--ping", 1) as client:
        server.wait_for("dialect")
        client.wait_for("dialect")


def test_an_intermediate_authority_admits_its_own_and_not_its_siblings(quiet, tmp_path):
    make_authority(tmp_path / "root")
    ours, theirs = (make_authority(tmp_path / name, tmp_path / "root") for name in ("ours", "theirs"))
    with start_server(*ours("server")) as server:
        with start_client(server.port, quiet, *ours("client")):
            server.wait_for("configured")
        with start_client(server.port, quiet, *theirs("client")[:4], "--ca", tmp_path / "ours/ca.pem"):
            server.wait_for("bad certificate")


def test_a_stalled_reader_does_not_stop_the_server():
    unread, output = os.pipe()
    options = "--listen 127.0.0.1:0 --method surge --criteria I --buckets 1 --hashes 1 --interval 0.3 --slot 0.3"
    with Daemon("sh", "-c", f'exec "$0" buckets server {options} --max-keys 9000 >/dev/fd/{output}', FLOWID,
                pass_fds=[output]) as server:
        server.wait_for("listening on")
        server.port = int(re.search(r":(\d+)", server.errors)[1])
        with connect(server) as connection:
            peer, number = Peer(connection), 0
            connection.sendall(framed(b"LO" + bytes(8)) + framed(b"H\x01") + routed(b"C"))
            config = peer.receive_buckets()
            timestamp, version = (int.from_bytes(part, "big") for part in (config[9:17], config[33:37]))
            while "dropping" not in server.errors and number < 99:
                message = peer.receive_buckets()
                if message[:1] == b"G":
                    number += 1
                    peer.send(routed(counts(0, 10**6 * (number > 2), version=version, timestamp=timestamp)))
                    timestamp = int.from_bytes(message[1:], "big")
                else:
                    listed = (address_key(f"10.{number}.{key // 250}.{key % 250}") for key in range(4900))
                    peer.send(routed(keys(*listed, req_id=int.from_bytes(message[9:13], "big"))))
            assert "dropping" in server.errors and peer.receive_buckets()
        assert server.stop() == 0 and re.search(r"\d+ lines dropped", server.errors)
    os.close(unread)
    os.close(output)


def test_the_manuals_socat_wrapper_presents_a_certificate(tmp_path):
    if not shutil.which("socat"):
        pytest.skip("needs socat")
    issue = make_authority(tmp_path / "ucollect")
    issue("client")
    wrapper = re.search(r"#!/bin/sh\nexec /usr/bin/socat.*\n", (ROOT / "docs/buckets-detector.md").read_text())[0]
    (tmp_path / "socat").write_text(wrapper.replace("/etc/ucollect", str(tmp_path / "ucollect")))
    with start_server(*issue("server")) as server, subprocess.Popen(
            ["sh", tmp_path / "socat", "STDIO", f"OPENSSL:127.0.0.1:{server.port},cafile={tmp_path}/ucollect/ca.pem"],
            stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, bufsize=0) as socat:
        socat.stdin.write(framed(b"LO" + bytes(8)) + framed(b"H\x01") + routed(b"C"))
        wait_until(lambda: "configured" in server.errors, "the client behind socat")
        socat.terminate()


@pytest.mark.native
def test_the_systemd_units_verify(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    for unit in (ROOT / "setup/systemd").iterdir():
        copy = tmp_path / unit.name.replace("@", "@eth0")
        copy.write_text(unit.read_text().replace("ExecStart=flowid", f"ExecStart={FLOWID}"))
        assert unit.stem.rstrip("@") not in run("systemd-analyze", "verify", copy).errors
