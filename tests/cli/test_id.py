"""flowid id: from a tuple or a log to identifiers."""
import pytest

from frames import TCP, community_id
from running import SAMPLES, flowid, json_lines, run

SPEC_TUPLE = ["128.232.110.120", "66.35.250.204", "34855", "80"]
SPEC_ID = "1:LQU9qZlK+B5F3KDmev6m5PMibrg="


def test_takes_both_orders():
    assert flowid("id", "tcp", *SPEC_TUPLE).text == SPEC_ID + "\n"
    assert flowid("id", "66.35.250.204", "80", "128.232.110.120", "34855", "6").text == SPEC_ID + "\n"


def test_zeeks_icmp_may_be_icmpv6():
    assert flowid("id", "2001:db8::9", "145", "2001:db8::1", "0", "icmp").text == "1:d9IHUJ5MWwHoF4O4qpIkSiNvjCk=\n"


def test_options_change_the_id():
    assert flowid("id", "--seed", "65535", "TCP", *SPEC_TUPLE).text.strip() == \
        community_id(TCP, *SPEC_TUPLE[:2], 34855, 80, 65535)
    assert flowid("id", "--no-base64", "tcp", *SPEC_TUPLE).text == "1:2d053da9994af81e45dca0e67afea6e4f3226eb8\n"


def test_prints_bare_values_or_json_with_the_hash_as_a_string():
    words = ["id", "-e", "hash", "-e", "hash_side", "tcp", "10.3.36.141", "111.203.2.194", "29842", "443"]
    assert flowid(*words).text == "-9098640129435030446\tRHS>LHS\n"
    assert json_lines(flowid(*words, "--format", "jsonl").text) == \
        [{"hash": "-9098640129435030446", "hash_side": "RHS>LHS"}]


def test_shows_the_hashed_bytes():
    assert "00004223facc80e86e78060000508827" in flowid("id", "-v", "tcp", *SPEC_TUPLE).errors


@pytest.mark.parametrize("words, cause", [
    ("id tcp 192.0.2.1 192.0.2.2", "needs both ports"),
    ("id tcp 192.0.2.1 192.0.2.2 65536 1", "0 to 65535"),
    ("id icmp 192.0.2.1 192.0.2.2 256 1", "0 to 255"),
    ("id tcp 192.0.2.1 ::1 1 1", "IPv4 and the other IPv6"),
    ("id tcp 192.0.2.256 192.0.2.2 1 1", '"192.0.2.256": not an'),
    ("id quic 192.0.2.1 192.0.2.2 1 1", '"quic": a protocol'),
    ("id --seed 65536 gre 192.0.2.1 192.0.2.2", "0 to 65535"),
    ("id --hash-key 00 gre 192.0.2.1 192.0.2.2", "32 hex digits"),
    ("id -e nonsense gre 192.0.2.1 192.0.2.2", 'no field "nonsense"'),
    ("packets --bogus", "no option --bogus"),
    ("packets --format", "needs a value"),
    ("flows", "no input"),
    ("buckets scan --buckets 0 x", "cannot be 0"),
    ("buckets scan --seed 1 x", "generator cannot use"),
    ("buckets scan --local 10.0.0.0/33 x", "prefix length"),
    ("nonsense", "no command"),
])
def test_refuses_with_the_cause(words, cause):
    done = flowid(*words.split(), status=2)
    assert cause in done.errors and not done.text


@pytest.mark.parametrize("command", ["", "id", "packets", "flows", "extract", "annotate", "buckets scan",
                                     "buckets client", "buckets server"])
def test_has_help_with_examples(command):
    assert "Examples:" in flowid(*command.split(), "--help").text
    assert flowid(*command.split(), "--version").text.startswith("flowid 1.")


@pytest.mark.parametrize("line, offered", [("flowid ex", "extract"), ("flowid buckets sc", "scan"),
                                           ("flowid extract --str", "--strict"),
                                           ("flowid packets -e quo", "quoted_id")])
def test_completes_in_bash(line, offered):
    script = '. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _flowid "$1" "${@: -1}" "${@: -2:1}"; echo $COMPREPLY'
    assert run("bash", "-c", script, SAMPLES.parent / "core/cli/completion.bash", *line.split()).text == offered + "\n"
