"""The post-dissector: its fields and preferences."""
import json
import struct
from xml.etree import ElementTree

import pytest

from capture_files import Pcapng
from encapsulations import A, A6, B, B6, CASES, ID4, ID6, V4, V6, X, Y, as_pcapng, behind
from frames import ESP, ICMP, RAW, TCP, UDP, community_id, ethernet, fragments, icmp, ip, pcap, udp, vxlan
from running import BUILD, SAMPLES, fields, listing, matching, picking, run, tshark, unprivileged, values

NAMES = "community_id quoted_id alias_id any hash hash_side hash_bidir"
FIELDS = " ".join(f"flowid.{name}" for name in NAMES.split())


def test_every_encapsulation_has_its_ids(save):
    rows = fields(save(as_pcapng(Pcapng(), CASES.values())), "flowid.community_id")
    assert dict(zip(CASES, rows)) == {name: [",".join(ids)] for name, (_, _, ids) in CASES.items()}


@pytest.mark.parametrize("sample", ["mixed", "flow-hash", "buckets-basic"])
def test_the_plugin_and_the_command_agree(sample):
    path, key = SAMPLES / f"{sample}.pcap", "00112233445566778899aabbccddeeff"
    assert fields(path, FIELDS, "-2") == listing("packets", NAMES, path)
    assert fields(path, FIELDS, "-2", "-o", "flowid.seed:7", "-o", "flowid.base64:FALSE", "-o",
                  f"flowid.hash_key:{key}") \
        == listing("packets", NAMES, path, "--seed", 7, "--no-base64", "--hash-key", key)


def test_the_published_flow_hashes():
    assert fields(SAMPLES / "flow-hash.pcap", "flowid.hash flowid.hash_side flowid.hash_bidir") == [
        ["-1173584886679544929", "LHS>=RHS", "-1173584886679544929"],
        ["1845284189879566450", "RHS>LHS", "-1173584886679544929"],
        ["-9098640129435030446", "RHS>LHS", "-7562683537235047685"],
        ["-6485417390486030619", "LHS>=RHS", "-6485417390486030619"]]
    assert tshark(SAMPLES / "flow-hash.pcap", "-Y", "flowid.hash == -9098640129435030446").text.split()[0] == "3"


@pytest.mark.parametrize("passes", [[], ["-2"]])
def test_fields_work_in_filters_and_columns(passes, save):
    path = save(pcap([V6, vxlan(X, Y, V4), icmp(X, A, 11, 0, V4)], RAW))
    column = ["-o", 'gui.column.format:"No.","%m","ID","%Cus:flowid.community_id:-1"']

    def shown(wanted):
        return tshark(path, *passes, *column, "-Y", wanted).text.split()
    assert shown(f'flowid.community_id == "{ID4}"') == ["2", ID4]
    assert shown(f'flowid.any == "{ID4}"') == ["2", ID4, "3", community_id(ICMP, X, A, 11, 0)]
    assert shown(f'flowid.quoted_id == "{ID4}"')[0] == "3"


def test_fields_are_in_every_output_format(save):
    path = save(pcap([V4], RAW))
    assert json.loads(tshark(path, "-T", "json").text)[0]["_source"]["layers"]["flowid"]["flowid.community_id"] == ID4
    document = json.loads(tshark(path, "-T", "ek").text.splitlines()[1])
    assert document["layers"]["flowid"]["flowid_flowid_community_id"] == ID4
    pdml = ElementTree.fromstring(tshark(path, "-T", "pdml").text)
    assert pdml.find(".//*[@name='flowid.community_id']").get("show") == ID4


def test_the_tree_shows_tuples_and_who_logs_an_alias(save):
    text = tshark(save(pcap([icmp(X, A, 3, 1, V4)], RAW)), "-O", "flowid").text
    assert f"(icmp {X} -> {A} type 3 code 1)" in text and f"{ID4} (tcp {A}:1000 -> {B}:2000)" in text
    assert "(Suricata)" in text and "(Arkime)" in text


def test_a_fragment_before_its_first_needs_the_second_pass(save):
    path = save(pcap(fragments(udp(A6, B6, 3000, 4000, bytes(20)), 16, 1)[::-1], RAW))
    assert fields(path, "flowid.community_id flowid.no_id") == [["", "no-first-fragment"], [ID6, ""]]
    assert fields(path, "flowid.community_id flowid.no_id", "-2") == [[ID6, ""]] * 2


def test_an_early_fragment_is_remembered_past_any_number_of_others(save):
    first, last = fragments(udp(A6, B6, 3000, 4000, bytes(20)), 16, 1)
    others = [fragments(udp(A, B, 1, 2, bytes(20)), 16, ident)[0] for ident in range(17000)]
    assert matching(save(pcap([last, first, *others], RAW)), f'flowid.community_id == "{ID6}"', "-2") == [1, 2]


def test_a_layer_with_no_id_says_why(save):
    path = save(pcap([V4[:22], ip(4, X, Y, V4[:10]), V4], RAW))
    assert matching(path, 'flowid.no_id == "cut-short" && flowid.no_id.expert') == [1, 2]


@pytest.mark.parametrize("preference, cause", [("seed:65536", "0 to 65535"), ("seed:4294967296", "0 to 65535"),
                                               ("seed:-1", "0 to 65535"), ("hash_key:0011", "32 hex digits")])
def test_a_bad_preference_is_reported_once_and_gives_no_value(preference, cause):
    done = tshark(SAMPLES / "flow-hash.pcap", "-o", f"flowid.{preference}", "-T", "fields",
                  *picking("flowid.community_id" if "seed" in preference else "flowid.hash"))
    assert done.errors.count(cause) == 1 and not done.text.strip()


def test_flows_on_the_same_ports_keep_their_own_values(save):
    ends = [(A, B), (A, B), (X, B), (B, A), (A, B), (A, Y), (A6, B6), (A, Y)]
    capture = save(pcap([udp(src, dst, 7000, 7000) for src, dst in ends], RAW))
    assert values(capture, "flowid.community_id") == [community_id(UDP, *pair, 7000, 7000) for pair in ends]
    assert fields(capture, FIELDS) == listing("packets", NAMES, capture)


def test_a_preference_changed_in_a_running_wireshark_is_followed(save):
    def matches(seed):
        return "frames", {"filter": f'flowid.community_id == "{community_id(TCP, A, B, 1000, 2000, seed)}"'}
    load = "load", {"file": str(save(pcap([V4], RAW)))}
    calls = [load, matches(0), ("setconf", {"name": "flowid.seed", "value": "7"}), load, matches(7)]
    requests = "".join(json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": params}) + "\n"
                       for number, (method, params) in enumerate(calls, 1))
    replies = run(*unprivileged(), "sharkd", "-", input=requests.encode()).text.splitlines()
    results = [json.loads(reply)["result"] for reply in replies if reply]
    assert [frame["num"] for result in (results[1], results[4]) for frame in result] == [1, 1]


def test_decode_as_reaches_the_inner_flow(save):
    path = save(pcap([udp(X, Y, 1, 9999, behind("08000000 00000100", ethernet(inner)))
                      for inner in (V6, icmp(B, A, 3, 1, V4))], RAW))
    outer = community_id(UDP, X, Y, 1, 9999)
    assert values(path, "flowid.community_id") == [outer] * 2
    assert fields(path, "flowid.community_id flowid.quoted_id", "-d", "udp.port==9999,vxlan") == \
        [[f"{outer},{ID6}", ""], [f"{outer},{community_id(ICMP, B, A, 3, 1)}", ID4]]


def test_a_link_type_that_we_lack(save):
    ppi = struct.pack("<BBHI", 0, 0, 8, 1)
    assert values(save(pcap([ppi + ethernet(V4), ppi + ethernet(ip(47, A, B, bytes(4)))], 192)),
                  "flowid.community_id") \
        == [ID4, community_id(47, A, B)]


@pytest.mark.parametrize("inner, next_header, expected", [(V6, 41, ID6), (V4[20:], 6, ID4)],
                         ids=["tunnel", "transport"])
def test_decrypted_esp(inner, next_header, expected, save):
    key, iv = bytes(range(16)).hex(), bytes(16)
    padding = bytes(range(1, 1 + -(len(inner) + 2) % 16))
    secret = run("openssl", "enc", "-aes-128-cbc", "-nopad", "-K", key, "-iv", iv.hex(),
                 input=inner + padding + bytes([len(padding), next_header])).stdout
    path = save(pcap([ip(ESP, A, B, struct.pack(">II", 1, 1) + iv + secret)], RAW))
    assert values(path, "flowid.community_id", "-o", "esp.enable_encryption_decode:TRUE", "-o",
                  f'uat:esp_sa:"IPv4","*","*","0x00000001","AES-CBC [RFC3602]","0x{key}","NULL",""') == \
        [community_id(ESP, A, B), expected]


def test_statistics_count_each_layer():
    rows = [line.split() for line in tshark(SAMPLES / "tunnel.pcap", "-q", "-z", "flowid,tree").text.splitlines()]
    assert {row[0]: row[5] for row in rows if row and row[0].startswith("1:")} == \
        dict(listing("flows", "community_id packets", SAMPLES / "tunnel.pcap"))


def test_statistics_have_a_limit_on_rows(save):
    text = tshark(save(pcap([udp(A, B, 49152, 30000 + port) for port in range(20001)], RAW)), "-q", "-z",
                  "flowid,tree").text
    assert text.count(" udp ") == 20000 and text.split("Other flows")[1].split()[0] == "1"


def test_the_plugin_exports_only_its_entry_points():
    symbols = run("nm", "-D", "--defined-only", next(BUILD.glob("plugins/*/epan/flowid.so"))).text.splitlines()
    assert symbols and all(line.split()[-1].startswith("plugin_") for line in symbols)
