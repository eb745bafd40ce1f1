"""What a release offered, every later build offers. Each release-N/ has its surface and its library's ABI."""
import os
import platform
import shutil
from pathlib import Path

import pytest

import surface
from running import BUILD, ROOT, run

RELEASES = sorted(Path(__file__).parent.glob("release-*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def lost(release):
    return set((release / "surface.txt").read_text().splitlines()) - set(surface.surface())


@each_release
def test_every_field_preference_option_and_column_remains(release):
    assert not lost(release)


def test_a_lost_one_is_noticed(monkeypatch):
    taken = {"field flowid.hash FT_INT64", "preference flowid.seed", "option flowid extract --strict"}
    rest = set(surface.surface()) - taken
    monkeypatch.setattr(surface, "surface", lambda: rest)
    assert lost(RELEASES[0]) == taken


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """Builds the library, with debugging information, from a copy of the source that a test may have changed."""
    if platform.machine() != "x86_64":
        pytest.skip("the stored ABI is that of x86-64")
    copy = tmp_path_factory.mktemp("abi")
    shutil.copytree(ROOT / "core", copy / "core")
    shutil.copy(ROOT / "CMakeLists.txt", copy)
    run("cmake", "-S", copy, "-B", copy / "build", "-DCMAKE_BUILD_TYPE=Debug", "-DFLOWID_COMMAND=OFF",
        "-DFLOWID_PLUGIN=OFF", "-DFLOWID_INSTALL=OFF")

    def differences(release, header=None, old="", new=""):
        path = copy / "core/include/flowid" / (header or "base.h")
        original = path.read_text()
        assert old in original
        if header:
            path.write_text(original.replace(old, new))
        run("cmake", "--build", copy / "build", "--target", "flowid", "-j", os.cpu_count())
        run("abidw", "--headers-dir", copy / "core/include", *ABIDW_OPTIONS, "--out-file", copy / "now.abi",
            copy / "build/lib/libflowid.so")
        if header:
            path.write_text(original)
        done = run("abidiff", "--no-added-syms", "--suppressions", Path(__file__).with_name("opaque.abignore"),
                   release / "libflowid.abi", copy / "now.abi", status=None)
        if "incompatible format version" in done.errors:
            pytest.skip("the stored ABI is in the format of Debian 12's libabigail")
        return done.text + done.errors if done.returncode else ""
    return differences


ABIDW_OPTIONS = "--drop-private-types --no-corpus-path --no-comp-dir-path --short-locs --no-elf-needed".split()


@each_release
def test_the_librarys_abi_holds(release, library):
    assert not library(release)


@pytest.mark.parametrize("header, old, new, named", [
    ("selection.h", "FLOWID_API size_t flowid_selection_found", "size_t flowid_selection_found", "selection_found"),
    ("scan.h", "    double score;", "    double score, more;", "flowid_finding"),
])
def test_a_lost_function_or_a_changed_struct_is_noticed(library, header, old, new, named):
    assert named in library(RELEASES[0], header, old, new)


def test_the_build_under_test_has_the_released_soname():
    assert (BUILD / "lib/libflowid.so.1").exists()
