"""The source's shape, and that it builds where Linux's and glibc's own calls are missing."""
import glob
import os
import re
import shutil

import pytest

from running import BUILD, ROOT, run
from structure import SOURCES, by_folder, dependencies, find_circle, includes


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


def test_no_files_include_or_call_each_other_in_a_circle():
    assert not find_circle(dependencies(BUILD))


def test_no_folders_of_the_library_do():
    assert not find_circle({name: others for name, others in by_folder(dependencies(BUILD)).items()
                            if name.startswith("core/src")})


def test_a_circle_is_noticed():
    graph = dependencies(BUILD)
    graph["core/src/capture/parser"].add("core/src/search/search")
    assert "core/src/capture/parser" in find_circle(graph)


@pytest.mark.parametrize("front, allowed", [("wireshark-plugin", ["core/include", "wireshark-plugin"]),
                                            ("core/extcap", ["core/include", "core/src", "core/extcap"]),
                                            ("core/src", ["core/include", "core/src"])])
def test_no_front_knows_another_and_the_plugin_only_public_headers(front, allowed):
    used = {other for path in (ROOT / front).rglob("*.[ch]") for other in includes(path)}
    assert used and [path for path in used if not any(path.is_relative_to(ROOT / one) for one in allowed)] == []


def test_the_library_has_no_globals_and_never_prints_or_exits():
    objects = list((BUILD / "core/CMakeFiles/flowid_objects.dir").rglob("*.o"))
    table = run("objdump", "-t", *objects).text
    # A signal's handler is the process's own, and only a front sets one.
    variables = re.findall(r" O \.(?:bss|data)(?:\.rel|\.rel\.local)?\s+\w+ (\S+)", table)
    assert sorted(variables) == ["first_interrupt", "interrupt_handler"]
    assert not re.findall(r"\*UND\*.* (_?exit|stdout|stderr|printf|puts|perror)$", table, re.MULTILINE)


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
        tmp_path, f"-I{BUILD}/core/generated",
        *(f"-I{ROOT}/core/{folder}" for folder in ("include", "src", "cli")), *sources)
