"""Single lines of many products."""
import pytest

from frames import TCP, community_id
from product_lines import LINES, filled, id_of
from running import flowid

each_line = pytest.mark.parametrize("flow, line", [row[1:] for row in LINES], ids=[row[0] for row in LINES])


@each_line
def test_the_flow_is_among_what_is_looked_for(flow, line):
    assert id_of(flow) in flowid("id", "--selectors", "--from", "-", input=filled(line)).text


@each_line
def test_annotating_loses_nothing_and_writes_no_guess(flow, line):
    done = flowid("annotate", "-", input=filled(line), status=None)
    annotated = done.stdout
    if flow.endswith("?"):
        assert annotated == filled(line) and done.returncode == (0 if "no place for an ID" in done.errors else 2)
        return
    assert done.returncode == 0
    rest = iter(annotated)
    assert all(byte in rest for byte in filled(line))
    assert id_of(flow).encode() in annotated.replace(b"\\=", b"=")
    assert id_of(flow) in flowid("id", "--from", "-", input=annotated).text.split()


@pytest.mark.parametrize("gap", [" ", "  "])
@pytest.mark.parametrize("options", [[], ["--hash"]])
@pytest.mark.parametrize("more_columns", [[], ["community_id"], ["flow_hash"], ["community_id", "flow_hash"]])
def test_rows_that_do_not_fit_a_spaced_header_keep_their_ids_when_annotated(gap, options, more_columns):
    header = ["srcaddr", "dstaddr", "sport", "dport", "proto", *more_columns]
    rows, ids = [header], []
    for port, surplus in enumerate([-2, -1, 1, 2, 3] * 2, 1000):
        ids.append(community_id(TCP, "192.0.2.1", "192.0.2.2", port, 80))
        cells = [ids[-1] if port < 1005 else "DROP", f"192.0.2.1:{port}->192.0.2.2:80", "tcp"]
        rows.append(cells + ["note"] * (len(header) + surplus - len(cells)))
    log = "".join(gap.join(row) + "\n" for row in rows).encode()
    annotated = flowid("annotate", *options, "-", input=log).stdout
    assert all(wanted.encode() in line for wanted, line in zip(ids, annotated.splitlines()[1:]))
    again = flowid("annotate", *options, "-", input=annotated)
    assert again.stdout == annotated and "10 had one" in again.errors
    assert flowid("id", "--from", "-", input=annotated).text.split() == ids


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("is_ended", [True, False])
@pytest.mark.parametrize("ports", [[], [7, 8]])
def test_a_title_that_names_a_flow_is_a_title_however_lines_end(end, is_ended, ports, save):
    lines = ["Search: tcp 192.0.2.9:1 -> 192.0.2.8:2", "sport,dport,src_ip,dest_ip,proto",
             *(f"{port},80,192.0.2.1,192.0.2.2,6" for port in ports)]
    annotated = flowid("annotate", save(end.join(lines) + end * is_ended, "table.csv")).text.splitlines()
    assert annotated[:2] == [lines[0], lines[1] + ",community_id"]
    assert [row.split(",")[-1] for row in annotated[2:]] == [
        community_id(TCP, "192.0.2.1", "192.0.2.2", port, 80) for port in ports]


@pytest.mark.parametrize("name", ["community_id: ", "community_id,", "community_id\t", "network.community_id  "])
def test_an_id_beside_its_name_is_no_header(name):
    # The first ID has "ip" in it, as a column's name might.
    for wanted in "1:fFwpvlvNXrFipNEIdVUyHN6zOck=", community_id(TCP, "192.0.2.1", "192.0.2.2", 7, 80):
        assert flowid("id", "--from", "-", input=f"{name}{wanted}\n".encode()).text.split() == [wanted]


def test_annotated_paragraphs_are_read_as_paragraphs_again():
    log = "".join(f"Source Address: 192.0.2.1\nSource Port: {port}\nDestination Address: 192.0.2.2\n"
                  "Destination Port: 80\nProtocol: 6\n\n" for port in range(7, 10))
    annotated = flowid("annotate", "--hash", "-", input=log.encode()).stdout
    assert flowid("id", "--from", "-", input=annotated).text.split() == [
        community_id(TCP, "192.0.2.1", "192.0.2.2", port, 80) for port in range(7, 10)]
    assert flowid("annotate", "--hash", "-", input=annotated).stdout == annotated
