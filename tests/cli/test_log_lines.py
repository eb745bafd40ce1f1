"""Single lines of many products."""
import pytest

from product_lines import LINES, filled, id_of
from running import flowid

each_line = pytest.mark.parametrize("flow, line", [row[1:] for row in LINES], ids=[row[0] for row in LINES])


@each_line
def test_the_flow_is_among_what_is_looked_for(flow, line):
    assert id_of(flow) in flowid("id", "--selectors", "--from", "-", input=filled(line)).text


@each_line
def test_annotating_loses_nothing_and_writes_no_guess(flow, line):
    annotated = flowid("annotate", "-", input=filled(line), status=None).stdout
    rest = iter(annotated)
    assert all(byte in rest for byte in filled(line))
    written = flowid("id", "--from", "-", input=annotated, status=None).text.split()
    assert id_of(flow) in written or (not written and annotated == filled(line))
