"""Reading and annotating logs."""
import gzip
import json
import re

import pytest

from frames import GRE, ICMP, ICMP6, TCP, community_id
from running import SAMPLES, flowid, json_lines

A, B = "10.3.36.141", "111.203.2.194"
ID, HASH = community_id(TCP, A, B, 29842, 443), "-9098640129435030446"
HEADER, ROW = "src_ip,dest_ip,src_port,dest_port,proto", f"{A},{B},29842,443,tcp"
EVE = f'"src_ip":"{A}","src_port":29842,"dest_ip":"{B}","dest_port":443,"proto":"TCP"'
ECS = f'"source":{{"ip":"{A}","port":29842}},"destination":{{"ip":"{B}","port":443}}'
ZEEK = "#separator \\x09\n#fields\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\tproto"


def ids(text, *options, **more):
    return flowid("id", "--from", "-", *options, input=text if isinstance(text, bytes) else text.encode(),
                  **more).text.split()


def annotated(text, *options, **more):
    return flowid("annotate", *options, "-", input=text.encode(), **more)


# name: (a log with @ where the annotation goes, the annotation)
FORMS = {
    "EVE": ("{" + EVE + ',"flow":{"src_ip":"192.0.2.9"}@ }\r\n', f',"community_id":"{ID}"'),
    "pretty array": ('[\n  {\n    ' + EVE + '@\n  }\n]\n', f',"community_id":"{ID}"'),
    "ECS": ("{" + ECS + ',"network":{"transport":"tcp"@}}', f',"community_id":"{ID}"'),
    "dotted ECS": (f'{{"source.ip":"{A}","source.port":29842,"destination.ip":"{B}","destination.port":443,'
                   '"network.iana_number":"6"@}\n', f',"network.community_id":"{ID}"'),
    "Elasticsearch hit": ('{"_id":"x","_source":{' + EVE + "@}}\n", f',"community_id":"{ID}"'),
    "Zeek JSON": (f'{{"id.orig_h":"{A}","id.orig_p":29842,"id.resp_h":"{B}","id.resp_p":443,"proto":"tcp"@}}\n',
                  f',"community_id":"{ID}"'),
    "header with a line break": (f'{HEADER},"a\nb",community_id\n{ROW},x,@\n', ID),
    "empty cell": (f"community_id,{HEADER}\n@,{ROW}\n", ID),
}


@pytest.mark.parametrize("name", FORMS)
def test_annotating_adds_the_id_and_nothing_else(name):
    text, addition = FORMS[name]
    assert annotated(text.replace("@", "")).text == text.replace("@", addition)
    assert annotated(text.replace("@", addition)).text == text.replace("@", addition)


@pytest.mark.parametrize("text", [
    f"{HEADER}\r\n\r\n{ROW}\r\n,,,,\r\n",
    f"{HEADER}\r{ROW}\r",
    f"Flows by source and destination\n\n{HEADER}\n{ROW}",
    f"sep=;\n{HEADER}\n{ROW}\n".replace(",", ";"),
    f"Src IP\tDST IP\tSrc Port\tDst Port\tProtocol\n{A}\t{B}\t29842.0\t 443 \t6\n",
    f'note,saddr,daddr,sport,dport,proto\n"two\nlines, ""quoted""","{A}",{B},="29842",443,TCP\n',
    f"version srcaddr dstaddr srcport dstport protocol\n2 {A} {B} 29842 443 6\n",
    f"ip.src,ipv6.src,ip.dst,tcp.srcport,udp.srcport,tcp.dstport,ip.proto\n{A},,{B},29842,,443,6\n",
    f'#fields\tts\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\tproto\n#N/A\t"{A}"\t29842\t{B}\t443\t"tcp"\n',
    f"srcaddr dstaddr srcport dstport protocol|\n{A} {B} 29842 443 6\n",
    f'# wanted\n"{ID}",\n\n',
    f"12:30 CXyz {ID}\n",
    '{"event_type":"stats"}\n{"community_id":"' + ID.replace("/", "\\/").replace(":", "\\u003a") + '"}\n',
])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_reads_files_as_people_save_them(text, encoding):
    assert ids(text.encode(encoding)) == [ID]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_annotating_keeps_the_encoding(encoding):
    note = "é" if encoding == "cp1252" else "é\U0001F600"
    before = f"Title\r\n{HEADER},note\r\n{ROW},{note}\r\n"
    after = f"Title\r\n{HEADER},note,community_id,flow_hash\r\n{ROW},{note},{ID},{HASH}\r\n"
    assert flowid("annotate", "--hash", "-", input=gzip.compress(before.encode(encoding))).stdout == \
        after.encode(encoding)


def test_a_hash_in_json_is_a_string_and_a_null_id_is_filled():
    assert json_lines(annotated('{"community_id":null,' + EVE + "}", "--hash").text) == \
        [{**json.loads("{" + EVE + "}"), "community_id": ID, "flow_hash": HASH}]


def test_zeek_keeps_its_header_lines_and_its_icmp_ways():
    rows = [f"{A}\t3\t{B}\t1\ticmp", "2001:db8::1\t135\t2001:db8::2\t136\ticmp", f"{A}\t0\t{B}\t0\tunknown_transport"]
    types = "#types\taddr\tport\taddr\tport\tenum"
    done = annotated("\n".join([ZEEK, types, *rows, "#close\tnow\n"]))
    assert done.text == "\n".join([
        ZEEK + "\tcommunity_id", types + "\tstring", f"{rows[0]}\t{community_id(ICMP, A, B, 3, 1)}",
        f"{rows[1]}\t{community_id(ICMP6, '2001:db8::1', '2001:db8::2', 135, 0)}", rows[2] + "\t-", "#close\tnow\n"])
    assert "line 6" in done.errors and "1 unreadable" in done.errors
    assert ids(f"{ZEEK}\tip_proto\n{rows[2]}\t47\n") == [community_id(GRE, A, B)]


@pytest.mark.parametrize("ports", ["3,1", "0,769", "0,3.1"])
def test_icmp_in_each_exporters_way(ports):
    assert ids(f"{HEADER}\n{A},{B},{ports},1\n") == [community_id(ICMP, A, B, 3, 1)]


def test_unreadable_records_pass_through_and_are_counted():
    broken = '{"src_ip":"192.0.2.1","dest\nnot json\n'
    done = annotated(broken + "{" + EVE + "}\n")
    assert done.text.startswith(broken) and ID in done.text and "2 unreadable" in done.errors


@pytest.mark.parametrize("text, cause", [
    (f"{HEADER}\n{A},{B},29.842,443,tcp\n", 'line 2: sport is "29.842"'),
    (f"{HEADER}\n{A},{B},0,0,icmp\n", "line 2: ICMP with the ports 0 and 0 is ambiguous"),
    (f"{HEADER},saddr\n{ROW},192.0.2.1\n", "line 2: two columns give different values for src"),
    (f"{HEADER}\n{A},{B},29,842,443,tcp\n", "line 2: 6 columns, where the header has 5"),
    (f"proto,src,dst,sport,dport,note\ntcp,{A},{B},29842,44", "line 2: 5 columns"),
    (f'{HEADER}\n"{ROW}\n', "line 2: a quote is not closed"),
    (f"src,dst,sport,dport\n{A},{B},1,2\n", "line 2: no protocol"),
    ("a,b\n1,2\n", "--map"),
    ("\xd4\xc3\xb2\xa1\x02\x00\x04\x00", "binary"),
])
def test_what_is_ambiguous_is_named_with_its_line(text, cause):
    assert cause in flowid("id", "--from", "-", input=text.encode("latin-1"), status=2).errors


def test_options_map_columns_and_give_a_protocol():
    assert ids(f"Quelle;Ziel;sport;dport\n{A};{B};29842;443\n", "--map", "src=quelle", "--map", "dst=Ziel",
               "--proto", "tcp") == [ID]


@pytest.mark.parametrize("form", ["table", "tsv", "csv", "jsonl"])
def test_our_own_listings_are_logs(form):
    expected = flowid("flows", "-e", "community_id", SAMPLES / "mixed.pcap").text.split()[1:]
    assert ids(flowid("flows", "--format", form, SAMPLES / "mixed.pcap").text) == expected
    assert set(ids(flowid("packets", "--format", form, SAMPLES / "mixed.pcap").text)) == set(expected)


def test_alerts_in_each_format():
    records = ["{" + EVE + ',"event_type":"alert"}', "{" + EVE + ',"event_type":"flow"}',
               "{" + ECS + ',"network":{"transport":"tcp"},"event":{"kind":"alert"},"rule":{"name":"x"}}',
               "{" + ECS + ',"network":{"transport":"tcp"},"event":{"kind":"event"},"rule":{"name":"allow"}}']
    assert [len(ids(record, "--alerts")) for record in records] == [1, 0, 1, 0]


def test_computes_the_ids_that_suricata_logged(corpus):
    logged = (corpus / "logs/zeek-wikipedia.eve.json").read_text()
    assert json_lines(annotated(re.sub('"community_id":"[^"]*",', "", logged)).text) == json_lines(logged)
