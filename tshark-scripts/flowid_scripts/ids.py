"""The flows that users name, by ID, by tuple or by log. The flowid command reads them all."""
import argparse
import os
import re
import subprocess
from dataclasses import dataclass

from .command import Failure, program

PLAIN_ID = re.compile("1:[A-Za-z0-9+/]{26}[AEIMQUYcgkosw048]=")
LOG_OPTIONS = {
    "map": ("ROLE=COLUMN", "say which column of the log has what; repeat for more"),
    "names": ("FILE", "your own rows of what names mean"),
    "date-order": ("ORDER", "dmy or mdy, for a log's dates such as 03/04"),
    "proto": ("PROTO", "the protocol of records that name none"),
    "join": ("LOG", "where to look up records that have only a uid or flow_id"),
    "window": ("S", "take only packets this near their record's time: 60, 5m"),
    "zone": ("ZONE", "the zone of times that name none: UTC, +02:00, Europe/Prague"),
    "year": ("YEAR", "the year of a log's times that name none"),
}
TIME_OPTIONS = {
    "after": ("TIME", "take only packets from this time on"),
    "before": ("TIME", "take only packets before this time"),
}
INDEX_OPTIONS = {"index-dir": ("DIR", "where flowid index has put the indexes")}


def flowid() -> str:
    return program("flowid", "these scripts")


def add_options(parser: argparse.ArgumentParser, options: dict[str, tuple[str, str]]) -> None:
    for name, (metavar, description) in options.items():
        parser.add_argument(f"--{name}", metavar=metavar, action="append", default=[], help=description)


def passed_on(args: argparse.Namespace, *names: str) -> list[str]:
    return [f"--{name}={value}" for name in names for value in getattr(args, name.replace("-", "_"))]


def add_search_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, LOG_OPTIONS | TIME_OPTIONS | INDEX_OPTIONS)
    parser.add_argument("--dedupe", action="store_true", help="take once a packet that several taps saw")
    parser.add_argument("--no-index", action="store_true", help="read all of every capture")
    parser.add_argument("-d", "--decode-as", dest="tshark_rules", metavar="RULE", action="append", default=[],
                        help="as in tshark; a tunnel's rule, such as udp.port==10800,vxlan, serves the search too")


def is_tunnel_rule(rule: str) -> bool:
    return not subprocess.run([flowid(), "packets", f"--decode-as={rule}", "--version"], capture_output=True).returncode


def search_options(args: argparse.Namespace) -> list[str]:
    """Only those that were given, so that a sensor with an older flowid serves any search that it can."""
    return [*passed_on(args, "window", *TIME_OPTIONS, *INDEX_OPTIONS), *(["--no-index"] if args.no_index else []),
            *(passed_on(args, "zone") if args.after or args.before or getattr(args, "where", None) else []),
            *(["--dedupe"] if args.dedupe else []),
            *(f"--decode-as={rule}" for rule in args.tshark_rules if is_tunnel_rule(rule))]


def expression_fault(text: str, args: argparse.Namespace) -> str | None:
    """None if the text is an expression. The command reads that before it looks for its input."""
    tried = subprocess.run([flowid(), "packets", *passed_on(args, "zone"), f"--where={text}", "--", os.devnull],
                           capture_output=True)
    _, is_faulty, fault = tried.stderr.decode(errors="replace").partition("--where: ")
    return fault.strip() if is_faulty else None


@dataclass
class Selectors:
    """IDs are in base64, and so safe in a display filter or a command line."""
    rows: list[list[str]]  # an ID, and the start and end of its record, or "-"; or three "-" and an expression
    seed: int

    def ids(self) -> list[str]:
        return list(dict.fromkeys(row[0] for row in self.rows))

    def has_expressions(self) -> bool:
        return any(row[3:] for row in self.rows)

    def as_table(self) -> str:
        header = ["community_id", "event.start", "event.end", *(["where"] if self.has_expressions() else [])]
        return "".join("\t".join(row) + "\n" for row in [header, *self.rows])


def read_selectors(logs: list[str], options: list[str], seed: int | None, text: str | None = None) -> Selectors:
    """`text` is what a log named "-" has, and may be no log. With no `seed`, the logs may tell theirs."""
    listed = subprocess.run([flowid(), "id", "--selectors", *(f"--from={log}" for log in logs), *options,
                             *([] if seed is None else [f"--seed={seed}"])], stdout=subprocess.PIPE,
                            stderr=None if text is None else subprocess.DEVNULL,
                            input=None if text is None else text.encode(errors="surrogateescape") + b"\n")
    if listed.returncode:
        raise Failure("the flows cannot be read")
    rows = [line.split("\t") for line in listed.stdout.decode().splitlines()[1:]]
    return Selectors([row[:3] + row[4:] for row in rows], int(rows[0][3]) if rows else seed or 0)


def canonical_id(text: str) -> str:
    if PLAIN_ID.fullmatch(text):
        return text
    listed = subprocess.run([flowid(), "id", "--from=-"], input=text.encode(errors="surrogateescape") + b"\n",
                            capture_output=True)
    if listed.returncode or len(listed.stdout.split()) != 1:
        raise Failure(f'"{text}" is not a Community ID, which is "1:" and 28 characters of base64 or 40 of hex')
    return listed.stdout.decode().strip()
