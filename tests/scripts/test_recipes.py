"""Runs the manual's transcripts, and compares what they print. FLOWID_WRITE_DOCS=1 writes that into the pages."""
import os
import re
import shlex
import shutil

import pytest

from running import BUILD, ENVIRONMENT, ROOT, SAMPLES, TSHARK, run
from traffic import flooded

PAGES = [path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```console" in path.read_text()]
BLOCK = re.compile(r"(?<=```console\n).*?(?=```)", re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)", re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_transcripts(page, request, save, tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "captures")
    shutil.copytree(SAMPLES, tmp_path / "archive", ignore=lambda _, names: {*names} - {"mixed.pcap", "flow-hash.pcap"})
    save(flooded(1, 360, 50, [(260, 16)]), "day.pcap")
    text = page.read_text()
    environment = dict(request.getfixturevalue("postgres"), PGTZ="UTC") if "$ psql" in text else {}
    if "sensor1:" in text:
        # As if ~/.ssh/config knew the sensors, and each had flowid installed and its own capture in /var/pcap.
        for sensor in 1, 2:
            run("editcap", "-t", sensor / 10000, SAMPLES / "mixed.pcap", tmp_path / f"sensor{sensor}")
        ssh = request.getfixturevalue("ssh").replace("ssh", shutil.which("ssh"), 1)
        remote = f"PATH={BUILD}/bin; ${{last//\\/var\\/pcap/{tmp_path}/${{@: -2:1}}}}"
        save(f'#!/bin/bash\nlast=${{!#}}\nexec {ssh} "${{@:1:$#-1}}" "{remote}"\n', "bin/ssh").chmod(0o755)
        environment["PATH"] = f"{tmp_path}/bin:{ENVIRONMENT['PATH']}"

    def transcript(command):
        script = f'exec 2>&1; tshark() {{ command {shlex.join(TSHARK)} "$@"; }}\n{command}'
        done = run("bash", "-o", "pipefail", "-c", script, cwd=tmp_path, env=environment, status=None)
        # A page shows a failure as a user would see it, with `; echo $?` after the command.
        assert done.returncode == 0, f"{command}\n{done.text}"
        printed = done.text.replace(f"{tmp_path}/", "")
        return f"$ {command}\n" + "".join(line.rstrip() + "\n" for line in printed.rstrip().splitlines())
    real = BLOCK.sub(lambda block: "".join(map(transcript, COMMAND.findall(block[0]))), text)
    if os.environ.get("FLOWID_WRITE_DOCS"):
        page.write_text(real)
    assert page.read_text() == real
