"""The real client and server on loopback, against each other and against peers that the tests play."""
import socket
import struct
from contextlib import ExitStack, suppress

import pytest

from frames import RAW, conversation, ethernet, pcap, udp
from running import SAMPLES, fields, flowid, json_lines, matching, values, wait_until
from traffic import FLOODER, LOCAL, Peer, Relay, flooded, make_authority, start_client, start_server
from uplink import T0, config, framed, generation, key_request, routed, words

OPENING = framed(b"LO" + bytes(8)) + framed(b"H\x01") + routed(b"C")
# The flood returns again and again, so no test depends on when the programs start.
BURSTS = [(start, 0.3) for start in range(3, 60, 4)]


def flooder_seen_by(server, clients):
    complete = server.text[:server.text.rfind("\n") + 1]
    return [line for line in json_lines(complete) if line["key"] == FLOODER and line["clients"] == clients]


@pytest.mark.native
def test_three_clients_over_tls_name_the_flooder_and_tshark_reads_it_all(save, tmp_path):
    issue, stranger = make_authority(tmp_path / "ours"), make_authority(tmp_path / "theirs")
    captures = [save(flooded(seed, 60, 600, BURSTS), f"{seed}.pcap") for seed in range(3)]
    client_options, logging = [*issue("client"), "--zlib"], {"SSLKEYLOGFILE": str(tmp_path / "keys")}
    with ExitStack() as stack:
        server = stack.enter_context(start_server("--interval", 1, "--slot", 0.1, "--zlib", *issue("server"),
                                                  env=logging))
        relay = Relay(server.port)
        clients = [stack.enter_context(start_client(relay.port, capture, *client_options)) for capture in captures]
        assert wait_until(lambda: flooder_seen_by(server, 3), "the flooder")[0]["clients_total"] == 3
        assert len({client["address"] for client in flooder_seen_by(server, 3)[0]["seen_by"]}) == 3

        clients[0].process.kill()
        server.wait_for("counts from 2 of 2")
        before = server.errors.count("counts from 3 of 3")
        stack.enter_context(start_client(relay.port, captures[0], *client_options))
        server.wait_for("counts from 3 of 3", before + 1)

        with start_client(server.port, captures[0], *stranger("client")[:4], *client_options[4:]) as refused:
            server.wait_for("bad certificate")
            assert "configured" not in refused.errors
        assert server.stop() == 0

    capture = save(pcap([ethernet(packet) for number, segments in enumerate(relay.connections)
                         for packet in conversation("127.0.0.1", "127.0.0.2", 50000 + number, 5679, segments)]))
    keys = ["-o", f"tls.keylog_file:{tmp_path / 'keys'}"]
    assert FLOODER in values(capture, "buckets.key", *keys)
    assert {row[0] for row in fields(capture, "tcp.stream", "-Y", "buckets.count", *keys)} == {"0", "1", "2", "3"}
    assert matching(capture, "_ws.malformed || _ws.expert.severity >= 0x600000", *keys) == []


def test_the_basic_dialect_names_the_flooder(save):
    capture = save(flooded(1, 60, 3000, [(start, 0.1) for start in range(2, 60, 2)]))
    with start_server("--dialect", "basic", "--interval", 0.25) as server, \
            start_client(server.port, capture, "--dialect", "basic"):
        assert wait_until(lambda: flooder_seen_by(server, 1), "the flooder")[0]["score"] > 1.8


@pytest.mark.parametrize("fault", ["unknown authority", "other name"])
def test_a_client_sends_nothing_to_a_server_it_cannot_verify(fault, tmp_path):
    issue, stranger = make_authority(tmp_path / "ours"), make_authority(tmp_path / "theirs")
    ours = issue("client")
    theirs = stranger("server")[:4] + ours[4:] if fault == "unknown authority" else issue("server", "DNS:elsewhere")
    with start_server("--dialect", "basic", *theirs) as server, \
            start_client(server.port, SAMPLES / "mixed.pcap", "--dialect", "basic", *ours) as client:
        client.wait_for("bad certificate", 2)
        assert "connected" not in client.errors and "configured" not in server.errors


def test_any_address_but_loopback_needs_tls():
    assert "needs TLS" in flowid("buckets", "server", "--listen", "0.0.0.0:0", status=2).errors
    assert "all of --cert" in flowid("buckets", "client", "--ca", "x", SAMPLES / "mixed.pcap", status=2).errors


def test_a_client_reconnects_to_a_restarted_server():
    with start_server() as first, start_client(first.port, SAMPLES / "mixed.pcap") as client:
        client.wait_for("configured")
        first.stop()
        client.wait_for("trying again")
        with start_server("--listen", f"127.0.0.1:{first.port}", "--buckets", 7):
            client.wait_for("7 buckets")


def test_a_client_that_counts_nothing_warns_once_before_its_input_ends(save):
    capture = save(pcap([udp(FLOODER, LOCAL, 53, 1)] * 2, RAW, [0, 86400]))
    with start_server("--method", "surge", "--interval", 0.25, "--slot", 0.05) as server, \
            start_client(server.port, capture, "--local", "10.9.9.0/24") as wrong, \
            start_client(server.port, capture) as right:
        wrong.wait_for("--local names")
        server.wait_for("counts from 2 of 2", server.errors.count("counts from 2 of 2") + 3)
        assert wrong.errors.count("--local names") == 1 and "has ended" not in wrong.errors
        assert "--local names" not in right.errors
        assert server.errors.count("no counts of peers or connections") == 1


def test_a_server_warns_of_floods_that_are_too_alike_to_judge():
    with start_server("--method", "surge", "--criteria", "I", "--buckets", 32, "--hashes", 1, "--dialect", "basic",
                      "--interval", 2) as server:
        peer = Peer(socket.create_connection(("127.0.0.1", server.port)))
        peer.send(framed(b"H") + routed(b"C"))
        given = peer.receive_buckets()
        timestamp, version = given[9:17], given[33:37]
        assert peer.receive_buckets().startswith(b"G")
        peer.send(routed(b"G" + timestamp + version + words(0, *[5000] * 8, *[0] * 24)))
        server.wait_for("keys at a flood's rate")


def test_bad_peers_are_dropped_with_a_reason_and_the_others_go_on():
    bad_peers = {b"GET / HTTP/1.1\r\n\r\n": "does not begin with an uplink message",
                 OPENING + words(1 << 20) + b"R": "past the limit",
                 OPENING + routed(b"Z"): "bad buckets message",
                 routed(b"C"): "before its login",
                 b"\0\0": "did not ask for a configuration in time",
                 OPENING: "three generations"}
    with start_server("--interval", 0.5, "--ping", 2) as server, \
            start_client(server.port, SAMPLES / "mixed.pcap") as good:
        for data, reason in bad_peers.items():
            with socket.create_connection(("127.0.0.1", server.port)) as connection:
                connection.sendall(data)
                server.wait_for(reason)
        server.wait_for("counts from 1 of 1", server.errors.count("counts from 1 of 1") + 1)
        assert "trying again" not in good.errors


def test_a_silent_peer_is_dropped():
    with start_server("--ping", 0.5) as server:
        peer = Peer(socket.create_connection(("127.0.0.1", server.port)))
        peer.send(OPENING)
        assert b"P" in iter(peer.receive, None)
        server.wait_for("silent for")


def test_a_peer_that_does_not_read_is_dropped():
    # Built before connecting, since the server's deadlines run from then.
    pings = OPENING + framed(b"P" + bytes(10000)) * 5000
    with start_server() as server:
        with socket.create_connection(("127.0.0.1", server.port)) as deaf, suppress(OSError):
            deaf.sendall(pings)
        server.wait_for("does not read")


def test_clients_past_the_limit_are_refused():
    with start_server("--max-clients", 1) as server:
        first, second = (Peer(socket.create_connection(("127.0.0.1", server.port))) for _ in range(2))
        assert first.receive().startswith(b"C") and second.receive() is None


@pytest.fixture
def played(save):
    """Our client, and the server's end of its connection."""
    with socket.create_server(("127.0.0.1", 0)) as listener, \
            start_client(listener.getsockname()[1], save(pcap([udp(FLOODER, LOCAL, 53, 1)], RAW)), "--ping",
                         2) as client:
        server = Peer(listener.accept()[0])
        server.send(framed(b"C" + bytes(16)))
        assert [server.receive()[:1] for _ in range(4)] == [b"S", b"L", b"H", b"V"]
        yield client, server


def test_a_client_takes_a_new_configuration_without_reconnecting(played):
    client, server = played
    server.send(routed(generation()) + routed(config(buckets=1, hashes=1, slots=(9, 60000))))
    client.wait_for("input has ended")
    server.send(routed(generation()) + routed(key_request([0])) + routed(key_request([0], timestamp=5, req_id=2)))
    assert [server.receive_buckets() for _ in range(3)] == [
        b"G" + struct.pack(">Q", T0) + words(1, 1, 0, 1), b"K" + words(1) + b"\0\x35", b"M" + words(2)]
    server.send(routed(config(buckets=2, hashes=1, version=2, slots=())) + routed(generation()))
    assert server.receive_buckets() == b"G" + struct.pack(">Q", T0) + words(2, 0, 0, 0)


@pytest.mark.parametrize("pushed, reason", [
    (config(keys=130_000), "configured"),
    (config(keys=140_000), "bytes of memory"),
    (config(history=0xFFFFFFFF, keys=0xFFFFFFFF), "bytes of memory"),
    (config(slots=(0xFFFFFFFF, 1)), "bytes of memory"),
    (config(buckets=0), "cannot be 0"),
    (config(criteria=b"X"), "unknown criterion"),
], ids=range(6))
def test_a_client_refuses_a_configuration_past_its_limit(played, pushed, reason):
    client, server = played
    server.send(routed(pushed))
    client.wait_for(reason)
    assert ("refused" in client.errors) == (reason != "configured")


def test_a_client_answers_pings_and_gives_up_on_silence(played):
    client, server = played
    server.send(framed(b"Pecho") + routed(b"x", b"Count"))
    assert list(iter(server.receive, None)) == [b"pecho", b"EP" + framed(b"Count"), b"P", b"P"]
    client.wait_for("silent for")
