"""flowid as others get it: a package, a clone and a library, each used from outside the checkout."""
import os
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import pytest

from manual import PROGRAMS
from running import BUILD, ROOT, TSHARK, run

README = (ROOT / "README.md").read_text()
FIRST_EXAMPLE = re.search(r"^\$ (tshark .*)", README, re.MULTILINE)[1]
pytestmark = pytest.mark.xdist_group("install")
SPEC_ID = "1:LQU9qZlK+B5F3KDmev6m5PMibrg=\n"
CLEAN = {"PATH": os.environ["PATH"]}


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    """Where the package is unpacked, and its dependencies."""
    if not shutil.which("dpkg-deb"):
        pytest.skip("needs dpkg")
    folder = tmp_path_factory.mktemp("package")
    run("cpack", "-G", "DEB", "--config", BUILD / "CPackConfig.cmake", "-B", folder, cwd=folder)
    deb, = folder.glob("*.deb")
    run("dpkg-deb", "-x", deb, folder / "root")
    return folder / "root/usr", run("dpkg-deb", "-f", deb, "Depends").text


def test_the_package_runs_the_first_example(package):
    usr, depends = package
    plugin, = usr.glob("lib/**/epan/flowid.so")
    major, minor = plugin.parents[1].name.split(".")
    assert f"wireshark-common (<< {major}.{int(minor) + 1})" in depends and "libwireshark" in depends
    system_folder = run("pkg-config", "--variable=plugindir", "wireshark").text.strip()
    assert str(plugin).endswith(system_folder + "/epan/flowid.so")

    where = {"cwd": usr / "share/doc/flowid", "env": {**CLEAN, "WIRESHARK_PLUGIN_DIR": str(plugin.parents[2])}}
    assert len(run(*TSHARK, *shlex.split(FIRST_EXAMPLE)[1:], **where).text.splitlines()) == 5
    assert "-9098640129435030446" in run(usr / "bin/flowid-export", "captures/flow-hash.pcap", **where).text
    assert "\\-\\-alerts" in (usr / "share/man/man1/flowid-extract.1").read_text()
    extcap, = usr.glob("lib*/**/wireshark/extcap/flowid-archive")
    assert str(extcap.parent).removeprefix(str(usr.parent)) in run("tshark", "-G", "folders").text
    assert (usr / "share/bash-completion/completions/flowid").exists()
    assert (usr / "share/wireshark/profiles/flowid/colorfilters").exists()


def test_the_library_exports_its_headers_and_nothing_else(package):
    library, = package[0].glob("lib/**/libflowid.so.1")
    exported = {line.split()[-1] for line in run("nm", "-D", "--defined-only", library).text.splitlines()}
    headers = "".join(path.read_text() for path in package[0].glob("include/flowid/*.h"))
    assert exported == set(re.findall(r"^FLOWID_API[^(;]*?(\w+)\(", headers, re.MULTILINE))
    assert "soname: [libflowid.so.1]" in run("readelf", "-d", library).text


def test_each_header_stands_alone():
    for header in (ROOT / "core/include/flowid").glob("*.h"):
        done = run("cc", "-std=c11", "-pedantic", "-Wall", "-fsyntax-only", "-I", header.parents[1], "-xc", "-",
                   input=f"#include <flowid/{header.name}>".encode())
        assert not done.errors


def test_a_program_builds_by_pkg_config(package, save, tmp_path):
    description, = package[0].glob("lib/**/flowid.pc")
    flags = run("pkg-config", "--cflags", "--libs", "flowid", env={"PKG_CONFIG_PATH": str(description.parent)}).text
    run("cc", save(PROGRAMS[0], "example.c"), "-o", tmp_path / "example", *shlex.split(flags))
    assert run(tmp_path / "example", env={"LD_LIBRARY_PATH": str(description.parents[1])}).text == SPEC_ID


def build_with_cmake(save, finding, *options):
    source = save(PROGRAMS[0], "user/example.c").parent
    save(f"cmake_minimum_required(VERSION 3.21)\nproject(example C)\n{finding}\nadd_executable(example example.c)\n"
         "target_link_libraries(example flowid::flowid)\n", "user/CMakeLists.txt")
    run("cmake", "-S", source, "-B", source / "build", *options)
    run("cmake", "--build", source / "build", "-j", os.cpu_count())
    return run(source / "build/example").text


def test_a_program_builds_by_find_package(package, save):
    assert build_with_cmake(save, "find_package(flowid 1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={package[0]}") == SPEC_ID


@pytest.fixture(scope="module")
def repository():
    """The URL of the project as it is now, committed or not, in a folder that anyone can read."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        shutil.copytree(ROOT, f"{folder}/flowid", ignore=lambda at, names: [
            name for name in names
            if name in (".git", "__pycache__") or (at == str(ROOT) and name.startswith("build"))])
        for words in "init -b main", "add .", "-c user.name=test -c user.email=test@example.com commit -m all":
            run("git", *words.split(), cwd=f"{folder}/flowid")
        yield f"file://{folder}/flowid"


def test_a_clone_demos_installs_and_uninstalls_for_an_ordinary_user(repository):
    home = Path(repository.removeprefix("file://")).parent / "a user"
    run("git", "clone", repository, home / "flowid")
    user = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    if user:
        run("chown", "-R", "65534:65534", home)

    def shell(line):
        return run("bash", "-c", f"unset WIRESHARK_PLUGIN_DIR; {line}", cwd=home / "flowid", timeout=900,
                   env={**CLEAN, "HOME": str(home), "CMAKE_BUILD_TYPE": "Debug"}, **user)

    def installed():
        return sorted(path.name for path in home.glob(".*/**/*") if not path.is_dir())
    assert "Keys #3 (B): 203.0.113.66:6667" in shell("./setup.sh demo").text
    assert "-9098640129435030446" in shell("./setup.sh demo captures/flow-hash.pcap").text
    assert "tshark loads" in shell("./setup.sh install").errors
    assert len(shell(FIRST_EXAMPLE).text.splitlines()) == 5
    assert "1:fFwpvlvNXrFipNEIdVUyHN6zOck=" in shell("tshark -C flowid -r captures/tunnel.pcap").text
    assert "flowid.hash" in shell("unset PYTHONDONTWRITEBYTECODE; ~/.local/bin/flowid-export captures/tunnel.pcap").text

    shell("echo '# mine' >> ~/.config/wireshark/profiles/flowid/colorfilters")
    shell("./setup.sh install && ./setup.sh uninstall")
    assert installed() == ["colorfilters"]
