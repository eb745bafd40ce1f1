"""Runs the build's programs."""
import json
import os
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "captures"
BUILD = Path(os.environ.get("FLOWID_BUILD", ROOT / "build"))
SHARED = Path(os.environ.get("FLOWID_SHARED", ROOT.parent / "shared"))
CORPUS = SHARED / "corpus"
FLOWID = BUILD / "bin/flowid"
HOME = tempfile.TemporaryDirectory(prefix="flowid-home-")
ENVIRONMENT = {"PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}", "HOME": HOME.name, "LC_ALL": "C.UTF-8",
               "WIRESHARK_PLUGIN_DIR": str(BUILD / "plugins"), "PYTHONDONTWRITEBYTECODE": "1"}
# Wireshark takes a third of its start to read tables of vendors and the like, which few tests need.
WITHOUT_TABLES = {"WIRESHARK_DATA_DIR": HOME.name}
# A test that takes this long has hung, or has gone quadratic.
PATIENCE = 180


def unprivileged():
    """As root, tshark would ignore WIRESHARK_PLUGIN_DIR."""
    if os.geteuid():
        return []
    setpriv = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "--securebits=+no_setuid_fixup",
               "--inh-caps=+dac_override", "--ambient-caps=+dac_override"]
    works = shutil.which("setpriv") and subprocess.run([*setpriv, "true"], capture_output=True).returncode == 0
    return setpriv if works else ["unshare", "--map-user=65534", "--map-group=65534"]


TSHARK = [*unprivileged(), "tshark"]


def run(*command, status=0, input=b"", env=None, cwd=None, megabytes=None, timeout=PATIENCE, **more):
    """Checks the status, unless that is None. `megabytes` caps the memory that it may allocate."""
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20,) * 2)
    more = {"stdout": subprocess.PIPE, "preexec_fn": cap if megabytes else None, **more}
    done = subprocess.run(list(map(str, command)), input=input, stderr=subprocess.PIPE, timeout=timeout, cwd=cwd,
                          env={**ENVIRONMENT, **(env or {})}, **more)
    done.text, done.errors = (done.stdout or b"").decode(errors="replace"), done.stderr.decode(errors="replace")
    assert status is None or done.returncode == status, done.errors
    return done


def flowid(*arguments, **more):
    return run(FLOWID, *arguments, **more)


def tshark(capture, *options, env=None, **more):
    done = run(*TSHARK, "-n", "-r", capture, *options, env={**WITHOUT_TABLES, **(env or {})}, **more)
    assert "Dissector bug" not in done.text + done.errors
    return done


def picking(names):
    return [word for name in names.split() for word in ("-e", name)]


def cells(text):
    return [line.split("\t") for line in text.splitlines()]


def fields(capture, names, *options, **more):
    """tshark's rows of these fields."""
    return cells(tshark(capture, *options, "-T", "fields", *picking(names), **more).text)


def values(capture, name, *options, **more):
    """Every value of one field, in order."""
    return [value for row in fields(capture, name, *options, **more) for value in row[0].split(",") if value]


def matching(capture, display_filter, *options):
    return list(map(int, values(capture, "frame.number", "-Y", display_filter, *options)))


def listing(command, names, *arguments, **more):
    """The command's rows of these fields."""
    return cells(flowid(*command.split(), "--format", "tsv", *picking(names), *arguments, **more).text)[1:]


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE / 3
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def need_server(path, name):
    if not path and os.environ.get("FLOWID_REQUIRE_SERVERS"):
        pytest.fail(f"{name} is not installed")
    return path or pytest.skip(f"needs {name}")


class Daemon:
    """A program that runs for the length of a with block, with its output in files."""

    def __init__(self, *command, env=None, **more):
        self.files = [tempfile.NamedTemporaryFile() for _ in range(2)]
        self.process = subprocess.Popen(list(map(str, command)), stdout=self.files[0], stderr=self.files[1],
                                        env={**ENVIRONMENT, **(env or {})}, **more)

    @property
    def text(self):
        return Path(self.files[0].name).read_text(errors="replace")

    @property
    def errors(self):
        return Path(self.files[1].name).read_text(errors="replace")

    def wait_for(self, words, times=1):
        def has_said():
            is_running = self.process.poll() is None
            said = (self.text + self.errors).count(words) >= times
            assert said or is_running, self.errors
            return said
        wait_until(has_said, words)

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop()
        if exception[0]:
            print(self.errors[-3000:])
        assert "Sanitizer" not in self.errors and "runtime error" not in self.errors, self.errors[-5000:]
