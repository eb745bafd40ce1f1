"""The plugin under Wireshark's other ways of running it."""
import html
import json
import re
import shutil

import pytest

from encapsulations import A, B, ID4, V4
from frames import RAW, TCP, community_id, pcap
from running import BUILD, TSHARK, flowid, json_lines, matching, run
from traffic import FLOODER, flooded


def test_sharkds_setconf_takes_effect_after_loading(save):
    if not shutil.which("sharkd"):
        pytest.skip("needs sharkd")
    frame = ("frame", {"frame": 1, "proto": True})
    requests = [("load", {"file": str(save(pcap([V4], RAW)))}), frame,
                ("setconf", {"name": "flowid.seed", "value": "7"}), frame]
    lines = "".join(json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": params}) + "\n"
                    for number, (method, params) in enumerate(requests, 1))
    replies = json_lines(re.sub(r"\n+", "\n", run(*TSHARK[:-1], "sharkd", "-", input=lines.encode()).text))
    assert ID4 in json.dumps(replies[1]) and community_id(TCP, A, B, 1000, 2000, 7) in json.dumps(replies[3])


@pytest.mark.parametrize("wanted", ["flowid.bad_preference", "flowid.bad_preference && !flowid.hash", "_ws.expert"])
def test_a_bad_preference_shows_whatever_the_filter(wanted, save):
    assert matching(save(pcap([V4], RAW)), wanted, "-o", "flowid.hash_key:x") == [1]


def test_the_reports_filter_picks_its_event(save, tmp_path):
    capture = save(flooded(1, 200, 20, [(130, 20)]))
    flowid("buckets", "scan", "--method", "surge", "--report", tmp_path / "out.html", capture)
    wanted = re.search(f"class=filter>(ip.addr == {FLOODER}.*?)<", (tmp_path / "out.html").read_text())[1]
    assert len(matching(capture, html.unescape(wanted))) == 400


def test_tshark_captures_from_the_archive_interface(save):
    folder = save(pcap([V4, V4], RAW), "archive/a").parent
    done = run(*TSHARK, "-i", "flowid", "-o", f"extcap.flowid.archive:{folder}", "-o", f"extcap.flowid.query:{ID4}",
               "-T", "fields", "-e", "flowid.community_id", env={"WIRESHARK_EXTCAP_DIR": str(BUILD / "extcap")})
    assert done.text.split() == [ID4, ID4]
