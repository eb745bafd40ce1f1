"""Steady traffic with a flood in it, and the sockets of the client and server tests."""
import random
import re
import socket
import struct
import threading
from contextlib import suppress

from frames import RAW, UDP, ip, pcap
from running import FLOWID, PATIENCE, Daemon, run
from uplink import split_stream

FLOODER, LOCAL = "203.0.113.66", "192.168.1.10"


def flooded(seed, seconds, rate, bursts):
    """`rate` packets a second from 300 hosts; in each (start, length) burst the flooder doubles that."""
    rng = random.Random(seed)
    events = [(rng.uniform(0, seconds), f"198.18.{rng.randrange(2)}.{rng.randrange(1, 151)}")
              for _ in range(int(seconds * rate))]
    events += [(start + rng.uniform(0, length), FLOODER) for start, length in bursts for _ in range(int(length * rate))]
    events.sort()
    packets = {host: ip(UDP, host, LOCAL, struct.pack(">4H", 443, 50000, 8, 0))
               for host in {host for _, host in events}}
    return pcap([packets[host] for _, host in events], RAW, [time for time, _ in events])


def start_server(*options, **more):
    server = Daemon(FLOWID, "buckets", "server", "--listen", "127.0.0.1:0", *options, **more)
    server.wait_for("listening on")
    server.port = int(re.search(r"listening on [\d.]+:(\d+)", server.errors)[1])
    return server


def start_client(port, capture, *options, **more):
    return Daemon(FLOWID, "buckets", "client", "--server", f"127.0.0.1:{port}", *options, capture, **more)


def make_authority(folder, parent=None):
    """Returns a function that issues a certificate and gives the options that use it. `parent` is a folder too."""
    folder.mkdir()

    def make(name, *more):
        run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "2",
            "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem", *more, cwd=folder)

    def issue(name, alternative="IP:127.0.0.1"):
        make(name, "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", f"subjectAltName={alternative}",
             "-addext", "basicConstraints=CA:FALSE")
        return ["--cert", folder / f"{name}.pem", "--key", folder / f"{name}.key", "--ca", folder / "ca.pem"]
    signing = parent and ["-subj", f"/CN={folder.name}", "-CA", parent / "ca.pem", "-CAkey", parent / "ca.key"]
    make("ca", *signing or [])
    return issue


class Peer:
    """The test's own end of an uplink."""

    def __init__(self, connection):
        self.connection, self.messages, self.rest = connection, [], b""
        connection.settimeout(PATIENCE / 3)
        self.send = connection.sendall

    def receive(self):
        """None once the other end has closed."""
        while not self.messages:
            try:
                data = self.connection.recv(1 << 16)
            except ConnectionResetError:
                data = b""
            if not data:
                return None
            self.messages, self.rest = split_stream(self.rest + data)
        return self.messages.pop(0)

    def receive_buckets(self):
        while not (message := self.receive()).startswith(b"R"):
            pass
        return message[12:]


class Relay:
    """Passes connections on to a loopback port, and keeps (from the server?, bytes) of each."""

    def __init__(self, target):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port, self.target, self.connections = self.listener.getsockname()[1], target, []
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        while True:
            near, _ = self.listener.accept()
            far = socket.create_connection(("127.0.0.1", self.target))
            self.connections.append(segments := [])
            for source, sink in (near, far), (far, near):
                threading.Thread(target=self.copy, args=(source, sink, source is far, segments), daemon=True).start()

    @staticmethod
    def copy(source, sink, from_server, segments):
        with suppress(OSError):
            while data := source.recv(1400):
                segments.append((from_server, data))
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
