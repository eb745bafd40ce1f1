#!/usr/bin/env python3
"""Measure flowid side by side with its peers: bench.py FOLDER [BENCHMARK]...

FOLDER keeps the generated captures, about 2 GB. It needs ../shared, a build with tests (FLOWID_BUILD), and
tcpdump, valgrind, jq, GNU time and libndpi-dev. Rounds alternate between the programs; times are medians.
"""
import json
import os
import random
import re
import resource
import selectors
import shutil
import socket
import statistics
import subprocess
import sys
import time
from pathlib import Path

sys.path[:0] = [str(Path(__file__).resolve().parents[1] / folder) for folder in ("support", "../captures")]

import traffic  # noqa: E402
import two_points  # noqa: E402
import uplink  # noqa: E402
from frames import TCP, community_id, ethernet, fragments, pcap, udp  # noqa: E402
from running import BUILD, ENVIRONMENT, FLOWID, SAMPLES, SHARED, TSHARK, cells, flowid, listing, run  # noqa: E402

ROUNDS = 21


def capture(*shape):
    path = FOLDER / ("-".join(map(str, shape)) + ".pcap")
    if not path.exists():
        run(sys.executable, SHARED / "tools/mkcap.py", path, *shape, timeout=None)
    return path


def first_row(path):
    with path.open("rb") as file:
        rows = cells(flowid("packets", "--format=tsv", "-", input=file.read(4096), status=None).text)
    return dict(zip(*rows[:2]))


def first_flow(path):
    """Its ID, and a BPF filter for it."""
    row = first_row(path)
    bpf = "proto {proto} and host {src} and host {dst} and port {sport} and port {dport}"
    return row["community_id"], bpf.format(**row)


def rare_host(path):
    """The address of the first packet that has the fewer flows."""
    return min((first_row(path)[end] for end in ("src", "dst")),
               key=lambda host: len(listing("flows", "stream", "--no-index", "--where", f"host {host}", path)))


def compare(commands, rounds=ROUNDS):
    """Prints each command's time as a ratio to the first's."""
    times = {name: [] for name in commands}
    for _ in range(rounds + 1):
        for name, command in commands.items():
            start = time.perf_counter()
            subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True,
                           env=ENVIRONMENT)
            times[name].append(time.perf_counter() - start)
    peer = next(iter(commands))
    for name, taken in times.items():
        low, ratio, high = statistics.quantiles([ours / theirs for ours, theirs in zip(taken, times[peer])][1:])
        print(f"  {name}: {statistics.median(taken[1:]):.3f} s, {ratio:.2f} x {peer}",
              f"(quartiles {low:.2f} to {high:.2f})")


def tcpdump(path):
    return ["tcpdump", "-r", path, "-w", "-", first_flow(path)[1]]


def extract(path, *more):
    return [FLOWID, "extract", "--no-index", "--id", first_flow(path)[0], *more, "-w", "-", path]


def bench_command():
    big, scan, many = capture(3000000, 100000), capture(3000000, 3000000, 96), FOLDER / "ids"
    many.write_text("\n".join(community_id(TCP, "192.0.2.1", "192.0.2.2", 1, port) for port in range(10000)))
    if not (as_pcapng := big.with_suffix(".pcapng")).exists():
        run("editcap", big, as_pcapng)
    for path in big, as_pcapng:
        print(f"  {path.suffix}:")
        compare({"cat": ["cat", path], "extract": extract(path), "extract, 10,000 IDs": extract(path, "--from", many)})
        compare({"extract": extract(path), "extract on one core": ["taskset", "-c", "0", *extract(path)]})
    compare({"tcpdump": tcpdump(big), "flows": [FLOWID, "flows", big], "buckets scan": [FLOWID, "buckets", "scan", big],
             "packets": [FLOWID, "packets", "--format=tsv", "-e", "frame", "-e", "community_id", big]})
    compare({"gamma": [FLOWID, "buckets", "scan", big], "surge": [FLOWID, "buckets", "scan", "--method=surge", big]}, 7)
    print("  One packet a flow:")
    compare({"tcpdump": tcpdump(scan), "extract": extract(scan)})


def where(text, *more):
    return [FLOWID, "extract", "--where", text, "-w", "-", *more]


def bench_where():
    big, host, chance = capture(3000000, 100000), rare_host(capture(3000000, 100000)), random.Random(1)
    for text in f"host {host}", f"net {host.rsplit('.', 1)[0]}.0/24 and not port 22", first_flow(big)[1]:
        print(f"  {text}:")
        compare({"--where": where(text, "--no-index", big), "--id": extract(big),
                 "tcpdump": ["tcpdump", "-r", big, "-w", "-", text]}, 11)
    feeds = {}
    for name, form in ("hosts", "host 100.{}.{}.{}"), ("nets", "net 100.{}.{}.0/{length}"):
        terms = [form.format(*chance.randbytes(3), length=chance.randrange(18, 29)) for _ in range(9999)]
        (FOLDER / name).write_text(" or ".join([*terms, f"host {host}"]))
        feeds[f"10,000 {name}"] = [FLOWID, "extract", "--no-index", "--where-file", FOLDER / name, "-w", "-", big]
    compare({"one host": where(f"host {host}", "--no-index", big), **feeds})


def linked(path, count):
    """A folder of hard links to a capture and to its index. They share the page cache."""
    folder = FOLDER / f"links-{count}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for number in range(count):
        for suffix in "", ".flowidx":
            os.link(f"{path}{suffix}", folder / f"{number}.pcap{suffix}")
    flowid("index", folder)
    return folder


def peak_megabytes(*command):
    return round(int(run("/usr/bin/time", "-f", "%M", *command, stdout=subprocess.DEVNULL).errors.split()[-1]) / 1000)


def bench_index():
    big, scan, many = capture(3000000, 100000), capture(3000000, 3000000, 96), FOLDER / "present-ids"
    many.write_text("\n".join(row[0] for row in listing("flows", "community_id", big)[::10]))
    build = ["sh", "-c", 'rm -f "$1.flowidx"; exec "$0" index "$1"', FLOWID]
    compare({"scan": extract(big), "building": [*build, big]}, 7)
    for path in big, scan:
        peak, size = peak_megabytes(*build, path), Path(f"{path}.flowidx").stat().st_size
        print(f"  {path.name}: {size / 1e6:.1f} MB, {size / path.stat().st_size:.2%} of it, built in {peak} MB")
    search = [FLOWID, "extract", "--id", first_flow(big)[0], "-w", "-"]
    twenty, host = linked(big, 20), f"host {rare_host(big)}"
    for name, command in ("one ID", search), ("one host", where(host)), ("its flows",
                                                                         [FLOWID, "flows", "--where", host]):
        compare({f"{name}, 20 links": [*command, twenty], "scanned": [*command, "--no-index", twenty]}, 5)
    for name, command in ("10,000 IDs", [*search[:2], "--from", many, "-w", "-"]), ("tcp", where("tcp")):
        compare({f"{name}, scanned": [*command, "--no-index", big], "indexed": [*command, big]}, 11)


def small_files(count):
    """A minute and 20 flows in each."""
    folder = FOLDER / f"files-{count}"
    if not folder.exists():
        folder.mkdir()
        for number in range(count):
            client = f"10.{number >> 16}.{number >> 8 & 255}.{number & 255}"
            (folder / f"{number:06}.pcap").write_bytes(pcap(
                [ethernet(udp(client, "192.0.2.1", 1024 + at, 53)) for at in range(20)],
                times=[60 * number + 3 * at for at in range(20)]))
    flowid("index", folder, timeout=None)
    return folder


def bench_catalogue():
    few, many = small_files(10_000), small_files(100_000)
    search = [FLOWID, "extract", "--id", first_flow(few / "005000.pcap")[0], "-w", "-"]
    compare({"find": ["find", many, "-name", "*.pcap", "-size", "+1M"], "one flow in 100,000 files": [*search, many],
             "one host": where("host 10.0.19.136", many), "flowid index, with nothing new": [FLOWID, "index", many]},
            11)
    compare({"10,000 files": [*search, few], "100,000 files": [*search, many]}, 11)
    print(f"  {peak_megabytes(*search, many)} MB")


def bench_scaling():
    small, big, scan = capture(300000, 100000), capture(3000000, 100000), capture(3000000, 3000000, 96)
    for name, make in {"extract": extract, "packets": lambda path: [FLOWID, "packets", path],
                       "flows": lambda path: [FLOWID, "flows", path],
                       "flows --idle 1": lambda path: [FLOWID, "flows", "--idle", 1, path]}.items():
        print(f"  {name}: peak MB on 0.3 M packets, 3 M packets and 3 M flows:",
              *(peak_megabytes(*make(path)) for path in (small, big, scan)))
        compare({"0.3 M packets": make(small), "3 M packets": make(big)}, 7)


def bench_compare():
    big = capture(3000000, 100000)
    compare({"flows": [FLOWID, "flows", big], "compare, two copies": [FLOWID, "compare", big, big]}, 7)
    print("  peak MB on 0.3 M and 3 M packets:",
          *(peak_megabytes(FLOWID, "compare", path, path) for path in (capture(300000, 100000), big)))
    alike = {}
    for count in 10_000, 100_000:
        paths = [FOLDER / f"alike-{count}-{point}.pcap" for point in "ab"]
        if not paths[1].exists():
            for path, data in zip(paths, two_points.health_checks(count)):
                path.write_bytes(data)
        alike[f"{count:,} connections that look alike"] = [FLOWID, "compare", *paths]
    compare(alike, 7)


def bench_ids():
    kernel, *rounds, agreement = run(BUILD / "tests/bench/bench_ids", "libndpi.so").text.splitlines()
    medians = [statistics.median(column) for column in zip(*(map(float, line.split()) for line in rounds))]
    for name, taken in zip(["nDPI", "one at a time", "batch, portable", f"batch, {kernel}"], medians):
        print(f"  {name}: {taken:.0f} ns an ID, {medians[0] / taken:.1f} x as fast as nDPI")
    print("  IDs that agree: {} of {}".format(*agreement.split()))


def bench_plugin():
    path = capture(30000, 5000)
    wanted = first_flow(path)[0]

    def instructions(file, *options):
        errors = run(*TSHARK[:-1], "valgrind", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=/dev/null",
                     "tshark", "-n", "-r", file, *options, timeout=None).errors
        return int(re.search(r"refs:\s+([\d,]+)", errors)[1].replace(",", ""))

    def per_packet(*options, file=path):
        return (instructions(file, *options) - instructions(file, "-c", 1, *options)) / 29999
    off = ["--disable-protocol", "flowid"]
    for name, ours, peer in [
        ("filter, against the built-in field", ["-Y", f'flowid.community_id == "{wanted}"'],
         [*off, "--enable-protocol", "communityid", "-Y", f'communityid == "{wanted}"']),
        *((f"{' '.join(options) or 'summary lines'}, against the plugin disabled", options, off + options)
          for options in ([], ["-Y", "tcp.port == 1"], ["-T", "fields", "-e", "ip.src"])),
    ]:
        costs = per_packet(*ours), per_packet(*peer)
        print(f"  {name}: {costs[0]:,.0f} and {costs[1]:,.0f} instructions a packet, {costs[0] / costs[1]:.3f} x")

    # The worst case: the last frame waits for its first fragment, so the whole file is read once more.
    late = FOLDER / "late-fragment.pcap"
    orphan = fragments(udp("192.0.2.1", "192.0.2.2", 1, 2, bytes(20)), 16, 1)[1]
    late.write_bytes(path.read_bytes() + pcap([ethernet(orphan)])[24:])
    costs = [per_packet("-2", "-R", f'flowid.community_id == "{wanted}"', file=file) for file in (late, path)]
    print(f"  a read filter, reading ahead and not: {costs[0]:,.0f} and {costs[1]:,.0f}, {costs[0] / costs[1]:.3f} x")


def bench_log():
    log, template = FOLDER / "eve.json", (SHARED / "corpus/logs/zeek-wikipedia.eve.json").read_text().splitlines()
    if not log.exists():
        with log.open("w") as file:
            for number in range(1_000_000):
                fresh = community_id(TCP, "192.0.2.1", "192.0.2.2", *divmod(number, 1 << 16))
                print(json.dumps({**json.loads(template[number % len(template)]), "community_id": fresh},
                                 separators=(",", ":")), file=file)
    print(f"  {log.stat().st_size / 1e6:.0f} MB")
    compare({"jq": ["jq", "-r", ".community_id", log],
             "tshark with the log": [*TSHARK, "-r", SAMPLES / "mixed.pcap", "-o", f"flowid.log_file:{log}"]}, 3)


def bench_detection():
    for method in "gamma", "surge":
        print(run(sys.executable, SHARED / "tools/detection.py", BUILD, "--", "--method", method).text, end="")
        for share in 0.02, 0.05, 0.10:
            found = others = 0
            for seed in range(1, 11):
                planted = FOLDER / f"planted-{seed}-{share}.pcap"
                flooder = run(sys.executable, SHARED / "tools/planted.py", planted, seed, share).text.strip()
                named = {key for criterion, key in listing("buckets scan", "criterion key", "--method", method, planted)
                         if criterion == "I"}
                found, others = found + (flooder in named), others + len(named - {flooder})
            print(f"  {method}, share {share:.0%}: {found} of 10 flooders, {others} other addresses")


class ScriptedClient:
    """Answers at once, with counts of the default shape."""
    TABLE = uplink.words(*[0, *((cell * cell) % 97 for cell in range(12 * 5 * 13))] * 3)

    def __init__(self, port):
        self.peer = traffic.Peer(socket.create_connection(("127.0.0.1", port)))
        self.peer.send(uplink.framed(b"LO" + bytes(8)) + uplink.framed(b"H\x01") + uplink.routed(b"C"))

    def answer(self):
        while message := self.peer.receive():
            opcode, body = message[12:13] if message.startswith(b"R") else b"", message[13:]
            if opcode == b"C":
                self.timestamp, self.version = body[8:16], body[32:36]
            elif opcode == b"G":
                self.peer.send(uplink.routed(b"G" + self.timestamp + self.version + uplink.words(12) + self.TABLE))
                self.timestamp = body
            elif opcode == b"K":
                self.peer.send(uplink.routed(b"K" + body[8:12]))
            if not self.peer.messages:
                return


def bench_server():
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with traffic.start_server("--interval", 1.2, "--slot", 0.1) as server, selectors.DefaultSelector() as selector:
        for client in [ScriptedClient(server.port) for _ in range(1000)]:
            selector.register(client.peer.connection, selectors.EVENT_READ, client)
        start = time.monotonic()
        while server.errors.count("of 1000 clients") < 20 and time.monotonic() < start + 60:
            for key, _ in selector.select(0.1):
                key.data.answer()
        ticks = sum(map(int, Path(f"/proc/{server.process.pid}/stat").read_text().split()[13:15]))
        peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[1]
        print(f"  {server.errors.count('from 1000 of 1000')} of {server.errors.count('of 1000 clients')} "
              "generations of 1.2 s "
              f"had all 1,000 clients; {ticks / os.sysconf('SC_CLK_TCK') / (time.monotonic() - start):.1%} of a core, "
              f"{int(peak) / 1000:.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    FOLDER = Path(sys.argv[1])
    FOLDER.mkdir(exist_ok=True)
    for chosen in sys.argv[2:] or [name[6:] for name in list(globals()) if name.startswith("bench_")]:
        print(chosen, flush=True)
        globals()[f"bench_{chosen}"]()
