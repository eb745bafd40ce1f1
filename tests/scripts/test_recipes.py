"""Runs the commands of docs/recipes.md as they are written."""
import re
import shlex
import shutil

import pytest

from running import BUILD, ENVIRONMENT, ROOT, SAMPLES, TSHARK, run
from traffic import flooded

RECIPES = dict(re.findall(r"^## (.*?)\n.*?```sh\n(.*?)```", (ROOT / "docs/recipes.md").read_text(),
                          re.MULTILINE | re.DOTALL))
EXPECTED = {
    "From a logged ID to its packets": "GET /../../etc/passwd",
    "Every alerted flow, out of a large capture": "13 written",
    "Alerts on the packets": "SAMPLE Oversized DNS answer",
    "From a packet back to the log": "Path traversal",
    "Add IDs to a log that has none": "3 given an ID",
    "Packets as rows": "www.example.com",
    "Join on the flow hash in PostgreSQL": "192.0.2.10",
    "Search several sensors": "10 packets read",
    "Find a flood and its packets": "203.0.113.66",
    "Read a buckets conversation": "203.0.113.66:6667",
}


@pytest.mark.parametrize("title", RECIPES)
def test_recipe(title, request, save, tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    save(flooded(1, 360, 50, [(260, 15)]), "day.pcap")
    environment = request.getfixturevalue("postgres") if "psql" in RECIPES[title] else {}
    script = f'tshark() {{ command {shlex.join(TSHARK)} "$@"; }}\n{RECIPES[title]}'
    if "sensor1:" in script:
        # As if ~/.ssh/config knew the sensors, and they had flowid installed and the capture in /var/pcap.
        ssh = request.getfixturevalue("ssh").replace("ssh", shutil.which("ssh"), 1)
        save(f'#!/bin/bash\nexec {ssh} "${{@:1:$#-1}}" "PATH={BUILD}/bin; ${{!#}}"\n', "bin/ssh").chmod(0o755)
        environment["PATH"] = f"{tmp_path}/bin:{ENVIRONMENT['PATH']}"
        script = script.replace("/var/pcap", str(SAMPLES / "mixed.pcap"))
    done = run("bash", "-eo", "pipefail", "-c", script, cwd=tmp_path, env=environment)
    assert EXPECTED[title] in done.text + done.errors
