"""Holds the manual and the profile to what the plugin really registers."""
import re
import shutil

from running import BUILD, ROOT, SAMPLES, TSHARK, cells, matching, run, tshark

OURS = ("flowid.", "ucollect.", "buckets.")
PROFILE = BUILD / "profile"


def documented(page):
    rows = re.findall(r"^\| (`.*?`) \|", (ROOT / "docs" / page).read_text(), re.MULTILINE)
    return {name for row in rows for name in re.findall("`(.*?)`", row) if name.startswith(OURS)}


def test_the_field_reference_is_complete():
    registered = {row[2] for row in cells(run(*TSHARK, "-G", "fields").text)
                  if row[0] == "F" and row[2].startswith(OURS)}
    preferences = set(re.findall(r"^#?((?:flowid|ucollect|buckets)\.[\w.]+):", run(*TSHARK, "-G", "defaultprefs").text,
                                 re.MULTILINE))
    assert registered == documented("fields.md")
    assert preferences - {"ucollect.tcp.port"} <= documented("plugin.md") | documented("buckets-protocol.md")


def test_the_profile_loads_with_its_columns_and_colours(tmp_path):
    shutil.copytree(PROFILE, tmp_path / "wireshark/profiles/flowid")
    options = ["-C", "flowid", "-o", f"flowid.log_file:{SAMPLES / 'eve.json'}", "--color", "-Y", "frame.number == 10"]
    home = {"XDG_CONFIG_HOME": str(tmp_path)}
    done = tshark(SAMPLES / "mixed.pcap", *options, env=home)
    assert "1:bqx9T3TaYofTNmbzorKk5wkZcY8=" in done.text and "SAMPLE Path traversal" in done.text and not done.errors
    assert "Rule Name: The packet that raised" in tshark(SAMPLES / "mixed.pcap", "-V", *options, env=home).text


def test_the_profiles_filters_compile():
    buttons = [line.split('","')[2] for line in (PROFILE / "dfilter_buttons").read_text().splitlines()]
    rules = [line.split("@")[2] for line in (PROFILE / "colorfilters").read_text().splitlines() if line[0] == "@"]
    assert matching(SAMPLES / "mixed.pcap", " || ".join(f"({one})" for one in buttons + rules))
