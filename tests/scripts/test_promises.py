"""The scripts keep the command's promises: about inputs, outputs, warnings and a sensor's folder."""
import bz2
import gzip
import json
import lzma
import os

import pytest

from capture_files import pcap_frames
from encapsulations import A, B, ID4, ID6, V4, V6
from frames import RAW, START, UDP, community_id, ethernet, fragments, pcap, udp
from running import FLOWID, flowid, run

BOTH = pcap([V6, V4], RAW)
NUMBERS = ["-Tfields", "-eframe.number"]


@pytest.mark.parametrize("script, writing", [
    *((["flowid-export"], words) for words in (["-w", "{}"], ["-Vw{}"], ["--log-file={}"], ["--export-tls={}"],
                                               ["-o", "tls.debug_file:{}"])),
    (["flowid-show", ID4], ["-w{}"]), (["flowid-buckets-export", "keys"], ["-w", "{}"]),
    (["flowid-pgload"], ["--log-file", "{}"]), (["flowid-sweep", "--id", ID4], ["-w", "{}"])], ids=" ".join)
def test_no_input_is_overwritten_and_no_other_file_without_force(script, writing, save, tmp_path):
    capture, other = save(BOTH), save("mine", "other")
    os.link(capture, tmp_path / "link")
    for target, more, refusal in (tmp_path / "link", ["--force"], "never overwritten"), (other, [], "--force"):
        assert refusal in run(*script, capture, *more, *(word.format(target) for word in writing), status=2).errors
    assert (capture.read_bytes(), other.read_text()) == (BOTH, "mine")


@pytest.mark.parametrize("words", [
    ["--capture-c", "-Y", "-w{}"], ["--elastic-mapping-filter", "-Y", "-w{}"], ["-Y", "ip", "-Y", "--log-file={}"],
    ["-e", "--log-file={}"], ["-Y", "--log-level=info", "-Y", "-w{}"], ["-VY", "--log-fi={}"]], ids=" ".join)
def test_an_option_that_writes_cannot_pass_for_a_value(words, save):
    capture = save(BOTH)
    assert "tshark failed" not in run("flowid-export", capture, *(word.format(capture) for word in words),
                                      status=2).errors
    assert capture.read_bytes() == BOTH


@pytest.mark.parametrize("script", [["flowid-show", ID4], ["flowid-sweep", "--id", ID4]], ids=lambda words: words[0])
def test_an_empty_result_is_replaced_and_a_private_one_stays_so(script, save, tmp_path):
    capture, out = save(BOTH), tmp_path / "out.pcap"
    run(*script, capture, "--seed", 1, "-w", out, status=1)
    with out.open("ab"):
        assert "--force" in run(*script, capture, "-w", out, status=2).errors
    assert "never overwritten" in run(*script, out, "-w", out, status=2).errors
    out.chmod(0o600)
    for more in [], ["--force"]:
        run(*script, capture, "-Fpcap", "-w", out, *more)
        assert pcap_frames(out.read_bytes()) == [V4] and out.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("form", [["-T", "json"], ["-Tpdml"], ["-qz", "io,phs"], [*NUMBERS, "-Eheader=y"], ["-q"]],
                         ids=" ".join)
def test_shows_status_says_whether_a_packet_matched(form, save):
    run("flowid-show", ID4, save(BOTH), *form)
    done = run("flowid-show", ID4, save(pcap([V6], RAW)), *form, status=1)
    assert "nothing matched" in done.errors and not done.text


def test_show_prints_json_once_from_a_stream():
    packet, = json.loads(run("flowid-show", ID4, "-", "--whole", "-Tjson", input=BOTH).text)
    assert packet["_source"]["layers"]["tcp"]["tcp.srcport"] == "1000"


@pytest.mark.parametrize("word", ["-w{}", "-nw{}"])
def test_a_scripts_own_short_option_takes_an_attached_value(word, save, tmp_path):
    out = tmp_path / "out.pcap.gz"
    assert not run("flowid-show", ID4, save(BOTH), "-Fpcap", word.format(out)).text
    assert pcap_frames(gzip.decompress(out.read_bytes())) == [V4]
    run("flowid-show", ID4, save(BOTH), "-Yudp", status=1)


def test_two_compressed_copies_are_one_capture(save):
    copies = save(gzip.compress(BOTH), "x.pcap.gz"), save(lzma.compress(BOTH), "x.pcap.xz")
    assert pcap_frames(run("flowid-sweep", "--id", ID4, "-w", "-", *copies).stdout) == [V4]


def test_an_input_behind_a_folders_link_is_not_overwritten(save, tmp_path):
    capture, folder = save(BOTH), save(BOTH, "folder/one").parent
    (folder / "two").symlink_to(capture)
    assert "never overwritten" in run("flowid-show", ID4, folder, "--force", "-w", capture, status=2).errors


def test_export_writes_with_force_and_takes_a_session_limit(save):
    other = save("mine", "other")
    done = run("flowid-export", save(BOTH), "-M", 1, "--force", "-F", "pcap", "-w", other)
    assert pcap_frames(other.read_bytes()) == [V6, V4] and "flowid packets" in done.errors
    assert "flowid packets" not in run("flowid-export", save(BOTH), "-e", "ip.ttl").errors


@pytest.mark.parametrize("pack", [lzma.compress, bz2.compress], ids=["xz", "bz2"])
def test_show_reads_what_tshark_cannot_unpack(pack, save):
    assert run("flowid-show", ID4, save(pack(BOTH)), *NUMBERS).text == "2\n"


def test_show_takes_an_expression(save):
    capture = save(BOTH)
    assert run("flowid-show", f"host {A} and port 2000", capture, "-Tfields", "-etcp.srcport").text == "1000\n"
    assert "nothing matched" in run("flowid-show", "port 9", capture, status=1).errors
    assert "expected" in run("flowid-show", f"host {A} and prot 9", capture, status=2).errors


def test_show_searches_a_folder_with_its_indexes_and_tunnel_rules(save, tmp_path):
    folder = save(pcap([udp(B, A, 5, 10800, bytes.fromhex("08000000 00002a00") + ethernet(V4))], RAW), "in/a").parent
    options = ["-d", "udp.port==10800,vxlan", "--index-dir", tmp_path / "indexes"]
    flowid("index", *options, folder)
    assert run("flowid-show", ID4, folder, *options, "-Tfields", "-etcp.srcport").text == "1000\n"


def test_sweep_takes_an_expression_alone_or_to_narrow(save, ssh):
    words = ["flowid-sweep", "--ssh", ssh, "--remote-flowid", FLOWID, "-w", "-", f"sensor1:{save(BOTH)}"]
    assert pcap_frames(run(*words, "--where", "(udp or port 9) && !tcp").stdout) == [V6]
    assert pcap_frames(run(*words, "--id", ID4, "--id", ID6, "--where", "tcp").stdout) == [V4]
    assert "at character 1" in run(*words, "--where", "$(reboot)", status=2).errors


def test_sweep_passes_warnings_on_and_names_the_places(save):
    folder, copy = save(BOTH, "odd/1").parent, save(BOTH, "copy")
    save("Sensor 4\n", "odd/README")
    errors = run("flowid-sweep", "--id", ID4, "-w", "-", folder, copy).errors
    assert f"{folder}: {folder}/README" in errors and f"both {folder} and {copy}" in errors
    errors = run("flowid-sweep", "--id", ID4, "-w", "-", save(pcap([V4], 147)), status=1).errors
    assert "link type 147" in errors and "seed 0" in errors


def test_sweep_keeps_a_fragment_whose_first_is_too_early(save):
    pieces = fragments(udp(A, B, 1, 2, bytes(20)), 16, 1)
    done = run("flowid-sweep", "--id", community_id(UDP, A, B, 1, 2), "--after", START + 1, "-w", "-",
               save(pcap(pieces, RAW, [0, 2])))
    assert pcap_frames(done.stdout) == pieces[1:]


def test_sweep_takes_a_wildcard_and_compresses_by_name(save, tmp_path):
    folder = save(BOTH, "in/1.pcap").parent
    save(gzip.compress(BOTH), "in/1.pcap.gz")
    flowid("index", folder)
    run("flowid-sweep", "--id", ID4, "-w", tmp_path / "out.pcap.gz", *folder.glob("[!.]*"))
    assert pcap_frames(gzip.decompress((tmp_path / "out.pcap.gz").read_bytes())) == [V4]


def test_sweep_takes_the_rows_of_findings_and_local_times(save):
    log = save(f'{{"community_id":"{ID4}"}}\n{{"where":"udp and after {START}"}}\n', "events.json")
    assert pcap_frames(run("flowid-sweep", "--from", log, "-w", "-", save(BOTH)).stdout) == pcap_frames(BOTH)
    assert pcap_frames(run("flowid-sweep", "--where", "tcp and after 2023-11-14", "--zone", "UTC", "--dedupe", "-w",
                           "-",
                           save(BOTH), save(BOTH, "copy")).stdout) == [V4]
