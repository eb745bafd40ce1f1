"""Single lines of many products."""
from pathlib import Path
from string import Template

import pytest
from frames import community_id
from running import flowid

VALUES = {"A": "192.0.2.10", "B": "198.51.100.20", "P": 50001, "Q": 443, "N": "203.0.113.250", "M": 61001,
          "G": "10.9.9.9"}
FLOWS = {"tcp": (6, 50001, 443), "udp": (17, 50001, 443), "echo": (1, 8, 0), "igmp": (2,), "gre": (47,)}
ROWS = [line.split("¦") for line in Path(__file__).with_name("log_lines.txt").read_text().splitlines()
        if not line.startswith("#")]
each_line = pytest.mark.parametrize("flow, line", [row[1:] for row in ROWS], ids=[row[0] for row in ROWS])


def filled(line):
    return (Template(line).safe_substitute(VALUES).replace("⇥", "\t") + "\n").encode()


def id_of(flow):
    proto, *ports = FLOWS[flow]
    return community_id(proto, VALUES["A"], VALUES["B"], *ports)


@each_line
def test_the_flow_is_among_what_is_looked_for(flow, line):
    assert id_of(flow) in flowid("id", "--selectors", "--from", "-", input=filled(line)).text


@each_line
def test_no_guess_is_written_down(flow, line):
    written = flowid("id", "--from", "-", input=filled(line), status=None).text.split()
    assert not written or id_of(flow) in written
