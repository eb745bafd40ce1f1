"""Community IDs as users give them."""
import base64
import re
import subprocess
from urllib.parse import unquote

from .command import Failure, program


def flowid() -> str:
    return program("flowid", "these scripts")


def read_ids(log: str, options: list[str]) -> list[str]:
    listed = subprocess.run([flowid(), "id", "--from", log, *options], stdout=subprocess.PIPE)
    if listed.returncode:
        raise Failure("the IDs cannot be read")
    return list(dict.fromkeys(listed.stdout.decode().split()))


def canonical_id(text: str) -> str:
    """In base64, and so safe in a display filter or a command line."""
    plain = unquote(text.strip(" \t\r\n\"',")).replace("\\/", "/")
    if re.fullmatch("1:[0-9a-fA-F]{40}", plain):
        return "1:" + base64.b64encode(bytes.fromhex(plain[2:])).decode()
    if not re.fullmatch("1:[A-Za-z0-9+/]{27}=", plain):
        raise Failure(f'"{text}" is not a Community ID, which is "1:" and 28 characters of base64 or 40 of hex')
    return plain
