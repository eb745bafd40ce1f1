"""Captures that a script is given. The flowid command knows their forms, and the rules of a sensor's folder."""
import fcntl
import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from typing import Iterator

from .command import NOTHING_MATCHED, Failure, say
from .ids import flowid

COMPRESSED = re.compile(r"\.(gz|bz2|zstd?|lz4|xz)\Z")
EVERY_PACKET = "--where=ip or not ip"
MAX_EMPTY_SIZE = 1 << 20


def without_repeats(names: list[str]) -> list[list[str]]:
    """DIR/* takes in indexes, and compressed copies. A copy is put with its capture, for flowid to pick one."""
    groups: dict[str, list[str]] = {}
    for name in names:
        if not name.endswith(".flowidx"):
            plain = COMPRESSED.sub("", name)
            groups.setdefault(plain if os.path.isfile(name) else name, []).append(name)
    if not groups:
        raise Failure("there is no capture to read")
    return [sorted(set(group)) for group in groups.values()]


def notes_in(errors: bytes) -> list[str]:
    return [line.removeprefix("flowid: ") for line in errors.decode(errors="replace").splitlines()]


def copy_packets(sources: list[str], target: str, *options: str) -> tuple[bool, list[str]]:
    """Merges whole captures. Returns whether all was read, and what flowid had to say."""
    done = subprocess.run([flowid(), "extract", "-q", "--no-index", EVERY_PACKET, "--force", f"--write={target}",
                           *options, "--", *sources], stderr=subprocess.PIPE)
    return done.returncode in (0, NOTHING_MATCHED), notes_in(done.stderr)


@contextmanager
def plain_copy(sources: list[str]) -> Iterator[str]:
    """Gives one file at rest that tshark can read. A lone file that flowid refuses is left for tshark to judge."""
    with tempfile.TemporaryDirectory(prefix="flowid-") as scratch:
        copy = os.path.join(scratch, "capture")
        is_whole, notes = copy_packets(sources, copy)
        if not is_whole and len(sources) == 1 and os.path.isfile(sources[0]) and not needs_unpacking(sources[0]):
            yield sources[0]
            return
        for note in notes:
            say(note)
        if not is_whole:
            raise Failure(f"{sources[0]} could not be read whole")
        yield copy


def needs_unpacking(capture: str) -> bool:
    """tshark reads neither xz nor bzip2."""
    if not os.path.isfile(capture):
        return False
    with open(capture, "rb") as file:
        return file.read(6).startswith((b"\xfd7zXZ\0", b"BZh"))


def has_packets(capture: str) -> bool:
    with subprocess.Popen([flowid(), "packets", "-q", "--format=jsonl", "-e", "frame", "--", capture],
                          stdout=subprocess.PIPE) as listing:
        assert listing.stdout
        return bool(listing.stdout.read(1))


def has_writer(name: str) -> bool:
    """Linux refuses a lease on a file that is open for writing."""
    if sys.platform != "linux":
        return False
    with open(name, "rb") as file:
        try:
            # The usual signal for a broken lease would end the script.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def is_empty_capture(name: str) -> bool:
    """A sensor's newest file may have no packets either, but it is open."""
    if os.path.islink(name) or not os.path.isfile(name) or not 0 < os.path.getsize(name) < MAX_EMPTY_SIZE:
        return False
    listing = subprocess.run([flowid(), "packets", "-q", "--format=jsonl", "-e", "frame", "--", name],
                             capture_output=True)
    return not (listing.stdout or listing.stderr or has_writer(name))
