"""Files that a script writes, or has tshark write."""
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Iterator

from .captures import COMPRESSED, copy_packets, is_empty_capture
from .command import SHORT_OPTION, Failure, takes_next_word

# Each with its shortest abbreviation, since tshark takes those too.
WORDS_THAT_WRITE = {"--export-tls-session-keys": "--export-t", "--log-file": "--log-fi"}
PREFERENCE_THAT_WRITES = re.compile(r"[\w.-]+\.debug_file\s*:\s*(.*)", re.DOTALL)


def is_within(name: str, source: str) -> bool:
    """By any path: a link, a folder that has a link, or standard input."""
    if source == "-":
        return os.path.samestat(os.stat(name), os.fstat(0))
    if not os.path.isdir(source):
        return os.path.exists(source) and os.path.samefile(name, source)
    target, seen = Path(name).resolve(), set()
    for folder, folders, files in os.walk(source, followlinks=True):
        real = Path(folder).resolve()
        if real in seen:
            folders.clear()
        elif real in target.parents or any(is_within(name, os.path.join(folder, file)) for file in files):
            return True
        seen.add(real)
    return False


def check_output(name: str, inputs: list[str], may_overwrite: bool) -> None:
    if name == "-" and sys.stdout.isatty():
        raise Failure("a capture is not for a terminal: pipe it on, or give -w a file")
    if name == "-" or not os.path.isfile(name):
        return
    if any(is_within(name, source) for source in inputs):
        raise Failure(f"{name} is also an input, and an input is never overwritten")
    if not may_overwrite:
        raise Failure(f"{name} already exists; --force overwrites it")


def valued_options(options: list[str]) -> Iterator[tuple[str, str]]:
    """As tshark reads them: `-Vwx` is -w with the value x."""
    words = iter(options)
    for word in words:
        name, has_value, value = word.partition("=")
        name = next((full for full, least in WORDS_THAT_WRITE.items()
                     if name.startswith(least) and full.startswith(name)), name)
        if short := SHORT_OPTION.fullmatch(word):
            name, value = "-" + short[2], short[3]
        if takes_next_word(word):
            value = next(words, "")
            # tshark first takes its log options out from anywhere, which would pair the other words anew.
            if value.startswith("--log-") or (name.startswith("--log-") and value.startswith("-")):
                raise Failure(f"{word} needs a value, and tshark would take {value} for an option")
            yield name, value
        elif short or has_value:
            yield name, value


def check_outputs(own: str | None, options: list[str], inputs: list[str], may_overwrite: bool) -> None:
    """Checks the script's `own` output, and all that these options would have tshark write."""
    outputs, inputs = [], list(inputs)
    for name, value in valued_options(options):
        if name == "-w" or name in WORDS_THAT_WRITE:
            outputs.append(value)
        elif name == "-o" and (preference := PREFERENCE_THAT_WRITES.fullmatch(value)):
            outputs.append(preference[1].strip())
        elif name in ("-r", "--read-file", "-H", "-K"):
            inputs.append(value)
        elif name in ("-o", "-X") and os.path.isfile(value.partition(":")[2]):
            inputs.append(value.partition(":")[2])
    # A search that matched nothing leaves an empty capture, which is no loss even in a folder that is searched.
    if own and own != "-" and is_empty_capture(own):
        check_output(own, [source for source in inputs if not os.path.isdir(source)], True)
    elif own:
        outputs.insert(0, own)
    for output in outputs:
        check_output(output, inputs, may_overwrite)


def publish(capture: str, name: str) -> None:
    """Copies it so that it appears under its name whole or not at all."""
    if COMPRESSED.search(name):
        is_whole, notes = copy_packets([capture], name)
        if not is_whole:
            raise Failure(f"{name} was not written: {'; '.join(notes)}")
        return
    with open(capture, "rb") as source:
        if name == "-":
            shutil.copyfileobj(source, sys.stdout.buffer)
        elif os.path.exists(name) and not os.path.isfile(name):
            with open(name, "wb") as device:
                shutil.copyfileobj(source, device)
        else:
            target = os.path.realpath(name)
            with tempfile.TemporaryDirectory(prefix=".flowid-", dir=os.path.dirname(target)) as beside:
                part = shutil.copyfile(capture, os.path.join(beside, "part"))
                # A capture that was private stays so.
                if os.path.exists(target):
                    os.chmod(part, os.stat(target).st_mode & 0o777)
                os.replace(part, target)
