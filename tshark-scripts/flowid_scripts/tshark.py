"""Runs tshark so that it has the plugin."""
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Iterator

from .captures import needs_unpacking, plain_copy
from .command import Failure, program
from .output import valued_options

# As root, tshark loads plugins from the system folder only. These keep root's access to files.
WAYS_TO_DROP_ROOT = [
    ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "--securebits=+no_setuid_fixup",
     "--inh-caps=+dac_override", "--ambient-caps=+dac_override"],
    ["unshare", "--map-user=65534", "--map-group=65534"],
]


def has_plugin(command: list[str]) -> bool:
    listing = subprocess.run([*command, "-G", "plugins"], capture_output=True, stdin=subprocess.DEVNULL)
    return any(line.startswith(b"flowid.so") for line in listing.stdout.splitlines())


class Tshark:
    def __init__(self) -> None:
        tshark = program("tshark", "Wireshark")
        prefixes = [way for way in WAYS_TO_DROP_ROOT if os.geteuid() == 0 and shutil.which(way[0])]
        prefixes.insert(len(prefixes) if "WIRESHARK_PLUGIN_DIR" in os.environ else 0, [])
        built = Path(sys.argv[0]).absolute().parent.parent / "plugins"
        commands = [[*prefix, tshark] for prefix in prefixes]
        if built.is_dir():
            commands += [["env", f"WIRESHARK_PLUGIN_DIR={built}", *command] for command in commands]
        self.command: list[str] = next(filter(has_plugin, commands), [])
        if not self.command:
            raise Failure("tshark does not load the flowid plugin: install it with ./setup.sh install, or set "
                          "WIRESHARK_PLUGIN_DIR to a build's plugins folder; tshark -G plugins lists what it loads")

    @contextmanager
    def output(self, capture: str, options: list[str]) -> Iterator[IO[bytes]]:
        """Gives tshark's standard output, which must be read to its end."""
        # Only the second pass knows a fragment that came before its first. -M forgets, so it allows no second.
        can_reread = "-M" not in dict(valued_options(options)) and capture != "-" and os.path.isfile(capture)
        with plain_copy([capture]) if needs_unpacking(capture) else nullcontext(capture) as readable, \
                subprocess.Popen([*self.command, "-n", "-r", readable, *(["-2"] if can_reread else []), *options],
                                 stdout=subprocess.PIPE) as process:
            assert process.stdout
            try:
                yield process.stdout
            except BaseException:
                process.kill()
                raise
        if process.returncode:
            raise Failure(f"tshark failed with status {process.returncode}")

    @contextmanager
    def filtered(self, capture: str, options: list[str]) -> Iterator[str]:
        """Gives a temporary capture of what tshark lets through."""
        with tempfile.NamedTemporaryFile(prefix="flowid-") as kept:
            with self.output(capture, [*options, "-w", "-"]) as packets:
                shutil.copyfileobj(packets, kept)
            kept.flush()
            yield kept.name
