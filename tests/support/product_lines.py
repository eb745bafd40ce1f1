"""The lines of product_lines.txt, as (product, flow, line)."""
from pathlib import Path
from string import Template

from frames import community_id

VALUES = {"A": "192.0.2.10", "B": "198.51.100.20", "P": 50001, "Q": 443, "N": "203.0.113.250", "M": 61001,
          "G": "10.9.9.9"}
FLOWS = {"tcp": (6, 50001, 443), "udp": (17, 50001, 443), "echo": (1, 8, 0), "igmp": (2,), "gre": (47,)}


def rows_of(name):
    return [line.split("¦") for line in Path(__file__).with_name(name).read_text("utf-8").splitlines()
            if not line.startswith("#")]


LINES = rows_of("product_lines.txt")


def filled(line):
    return (Template(line).safe_substitute(VALUES).replace("⇥", "\t") + "\n").encode()


def id_of(flow):
    proto, *ports = FLOWS[flow.rstrip("?")]
    return community_id(proto, VALUES["A"], VALUES["B"], *ports)
