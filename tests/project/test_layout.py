"""The source's shape, and that it builds where Linux's and glibc's own calls are missing."""
import glob
import os
import re
import shutil
import sys
from graphlib import TopologicalSorter

import pytest

from running import BUILD, ROOT, run

SOURCES = sorted(path for folder in ("core", "wireshark-plugin") for path in (ROOT / folder).rglob("*.[ch]"))


def test_each_file_opens_with_its_job():
    patterns = ["*.[ch]", "*.py", "*.sh", "*.bash", "*.cmake", "CMakeLists.txt"]
    folders = "captures cmake core setup tests tshark-scripts wireshark-plugin".split()
    opening = re.compile(r'(#!.*\n|# shellcheck.*\n)*(/\* |"""|# (?!shellcheck))')
    paths = [path for folder in folders for pattern in patterns for path in (ROOT / folder).rglob(pattern)]
    assert [path for path in paths if not opening.match(path.read_text())] == []


def test_only_the_os_layer_and_compat_ask_which_system_it_is():
    question = re.compile(r"#\s*(el)?if.*(_WIN32|__linux__|__APPLE__|__MINGW)")
    asking = {path for path in SOURCES if question.search(path.read_text())}
    assert {path for path in asking if path.parent.name != "os"} == {ROOT / "wireshark-plugin/compat.h"}


def check_for_circles(build, target):
    objects = [path for path in build.glob(f"*/**/CMakeFiles/{target}.dir/**/*.o")
               if path.relative_to(build).parts[0] in ("core", "wireshark-plugin")]
    symbols = {path: [line.split()[-2:] for line in run("nm", "-g", path).text.splitlines()] for path in objects}
    home = {name: path for path in objects for kind, name in symbols[path] if kind == "T"}
    calls = {path: {home[name] for kind, name in symbols[path] if kind == "U" and name in home} for path in objects}
    assert len(calls) > 10
    TopologicalSorter(calls).prepare()


@pytest.mark.parametrize("target", ["flowid_objects", "flowid_cli", "flowid_plugin"])
def test_no_files_call_each_other_in_a_circle(target):
    check_for_circles(BUILD, target)


def test_the_plain_posix_build_works(tmp_path):
    run("cmake", "-S", ROOT, "-B", tmp_path, "-DFLOWID_PLAIN_POSIX=ON", "-DFLOWID_PLUGIN=OFF", "-DFLOWID_INSTALL=OFF",
        "-DFLOWID_WERROR=ON", "-DCMAKE_BUILD_TYPE=Debug")
    run("cmake", "--build", tmp_path, "--target", "flowid_command", "-j", os.cpu_count())
    check_for_circles(tmp_path, "flowid_objects")
    run(sys.executable, "-m", "pytest", ROOT / "tests/cli/test_extract.py", ROOT / "tests/cli/test_index.py",
        "-k", "not killed and not corpus", env={"FLOWID_BUILD": str(tmp_path)})


def test_the_core_and_the_command_compile_with_musl(tmp_path):
    if not shutil.which("musl-gcc"):
        pytest.skip("needs musl-gcc")
    # Only the libraries' headers are borrowed, so that nothing of glibc's can stand in.
    for folder in ["/usr/include", *glob.glob("/usr/include/*-linux-gnu")]:
        for name in "openssl pcap event2 lzma lzma.h zlib.h zconf.h zstd.h zstd_errors.h lz4.h lz4frame.h bzlib.h " \
                    "jansson.h jansson_config.h".split():
            if os.path.exists(f"{folder}/{name}"):
                run("cp", "-r", f"{folder}/{name}", tmp_path)
    sources = [path for path in (ROOT / "core").rglob("*.c") if not path.name.startswith(("windows-", "sha1_kernel"))]
    run("musl-gcc", "-std=c11", "-fsyntax-only", "-Wall", "-Werror", "-D_GNU_SOURCE", '-DFLOWID_VERSION=""', "-isystem",
        tmp_path, *(f"-I{ROOT}/core/{folder}" for folder in ("include", "src", "cli")), *sources)
