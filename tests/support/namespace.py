"""A network namespace of a test's own, with nothing in it but a loopback."""
import os
import subprocess
from contextlib import contextmanager

import pytest

from running import Daemon


@contextmanager
def namespace():
    """Gives the words that run a command in it."""
    as_root = ["--map-root-user"] if os.geteuid() else []
    if subprocess.run(["unshare", *as_root, "--net", "true"], capture_output=True).returncode:
        pytest.skip("needs network namespaces")
    with Daemon("unshare", *as_root, "--net", "sh", "-c", "ip link set lo up; echo ready; exec sleep 9999") as holder:
        holder.wait_for("ready")
        yield ["nsenter", "-t", holder.process.pid, "--net", *(["--user", "--preserve-credentials"] if as_root else [])]
