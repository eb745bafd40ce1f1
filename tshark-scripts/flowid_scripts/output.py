"""Captures that a script has made."""
import os
import shutil
import subprocess
import sys
import tempfile

from .ids import flowid


def has_packets(capture: str) -> bool:
    with subprocess.Popen([flowid(), "packets", "-q", "--format=jsonl", "-e", "frame", capture],
                          stdout=subprocess.PIPE) as listing:
        assert listing.stdout
        return bool(listing.stdout.read(1))


def publish(capture: str, name: str) -> None:
    """Copies it so that it appears under its name whole or not at all."""
    with open(capture, "rb") as source:
        if name == "-":
            shutil.copyfileobj(source, sys.stdout.buffer)
        elif os.path.exists(name) and not os.path.isfile(name):
            with open(name, "wb") as device:
                shutil.copyfileobj(source, device)
        else:
            target = os.path.realpath(name)
            with tempfile.TemporaryDirectory(prefix=".flowid-", dir=os.path.dirname(target)) as beside:
                os.replace(shutil.copyfile(capture, os.path.join(beside, "part")), target)
