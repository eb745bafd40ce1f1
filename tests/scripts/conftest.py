"""A real PostgreSQL and a real sshd, on loopback. Their tests are skipped where they are not installed."""
import getpass
import glob
import os
import shutil
import signal
import socket
import tempfile
from pathlib import Path

import pytest

from running import Daemon, need_server, run


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture(scope="session")
def postgres():
    """The environment in which psql reaches it."""
    found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb")) or [shutil.which("initdb")]
    programs, port = Path(need_server(found[-1], "PostgreSQL")).parent, free_port()
    # PostgreSQL refuses to run as root.
    user = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder:
        os.chown(folder, user.get("user", -1), -1)
        run(programs / "initdb", "--no-sync", "-A", "trust", "-U", "analyst", folder, cwd=folder, **user)
        with Daemon(programs / "postgres", "-D", folder, "-h", "127.0.0.1", "-p", port, "-k", folder, "-F",
                    cwd=folder, **user) as server:
            server.wait_for("ready to accept")
            yield {"PGHOST": "127.0.0.1", "PGPORT": str(port), "PGUSER": "analyst", "PGDATABASE": "postgres"}
            server.process.send_signal(signal.SIGINT)


@pytest.fixture(scope="session")
def ssh(tmp_path_factory):
    """An ssh command for which sensor1 and sensor2 are this machine, and `down` is a port where nothing listens."""
    sshd = need_server(shutil.which("sshd", path="/usr/sbin:/usr/bin"), "sshd")
    folder, port = tmp_path_factory.mktemp("ssh"), free_port()
    for name in "host", "user":
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / name)
    (folder / "known").write_text("sensor " + (folder / "host.pub").read_text())
    (folder / "config").write_text(
        f"Host down\nPort {free_port()}\nHost *\nHostName 127.0.0.1\nPort {port}\nUser {getpass.getuser()}\n"
        f"IdentityFile {folder}/user\nUserKnownHostsFile {folder}/known\nHostKeyAlias sensor\n")
    if os.geteuid() == 0:
        os.makedirs("/run/sshd", exist_ok=True)
    settings = [f"ListenAddress=127.0.0.1:{port}", f"AuthorizedKeysFile={folder}/user.pub", "StrictModes=no",
                "PidFile=none",
                "PasswordAuthentication=no", "KbdInteractiveAuthentication=no"]
    with Daemon(sshd, "-D", "-e", "-f", "/dev/null", "-h", folder / "host",
                *(f"-o{one}" for one in settings)) as server:
        server.wait_for("Server listening")
        yield f"ssh -F {folder}/config"
