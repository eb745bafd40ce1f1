"""One more build of the tree, unlike the usual one in three ways: another project embeds it, it uses none of Linux's
own calls, and it runs under ThreadSanitizer."""
import os
import shutil
import sys

import pytest

from manual import PROGRAMS
from running import ROOT, SAMPLES, run
from structure import dependencies, find_circle

pytestmark = pytest.mark.xdist_group("embedded")
# ThreadSanitizer cannot start where addresses are randomised as widely as recent kernels do.
FIXED_ADDRESSES = ["setarch", "-R"] if shutil.which("setarch") else []


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    user = tmp_path_factory.mktemp("user")
    (user / "example.c").write_text(PROGRAMS[1])
    (user / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.21)\nproject(example C)\ninclude(FetchContent)\n"
        f'FetchContent_Declare(flowid SOURCE_DIR "{ROOT}")\nFetchContent_MakeAvailable(flowid)\n'
        "add_executable(example example.c)\ntarget_link_libraries(example flowid::flowid)\n")
    run("cmake", "-S", user, "-B", user / "build", "-DFLOWID_PLAIN_POSIX=ON", "-DFLOWID_WERROR=ON",
        "-DCMAKE_C_FLAGS=-fsanitize=thread")
    assert "flowid_command" not in run("cmake", "--build", user / "build", "--target", "help").text
    run("cmake", user / "build", "-DFLOWID_COMMAND=ON")
    run("cmake", "--build", user / "build", "-j", os.cpu_count(), timeout=900)
    return user / "build"


def test_the_manuals_search_builds_by_fetch_content(build, tmp_path):
    shutil.copy(SAMPLES / "mixed.pcap", tmp_path)
    printed = run(*FIXED_ADDRESSES, build / "example", "tcp 192.0.2.10:49153 198.51.100.80:80", tmp_path).text
    assert printed.splitlines() == [f"{tmp_path}/mixed.pcap: frame {number}" for number in range(7, 12)]


def test_the_plain_posix_files_form_no_circle(build):
    assert not find_circle(dependencies(build / "_deps/flowid-build"))


def test_searching_and_indexing_have_no_data_race(build):
    tests = [ROOT / f"tests/cli/test_{name}.py" for name in ("threads", "extract", "index")]
    run(*FIXED_ADDRESSES, sys.executable, "-m", "pytest", *tests, "-m", "not native", "-k", "not killed and not corpus",
        env={"FLOWID_BUILD": str(build / "_deps/flowid-build"), "FLOWID_INDEX_ROUNDS": "2"}, timeout=900)
