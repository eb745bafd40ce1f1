"""What a release offered, every later build offers. Each release-N/ has its surface and its library's ABI."""
import platform
import re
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


ABIDW_OPTIONS = "--drop-private-types --no-corpus-path --no-comp-dir-path --short-locs --no-elf-needed".split()


@pytest.fixture(scope="module")
def differences(tmp_path_factory):
    """Compares a stored ABI with that of the build under test."""
    if platform.machine() != "x86_64":
        pytest.skip("the stored ABI is that of x86-64")
    now = tmp_path_factory.mktemp("abi") / "now.abi"
    run("abidw", "--headers-dir", ROOT / "core/include", *ABIDW_OPTIONS, "--out-file", now, BUILD / "lib/libflowid.so")

    def compare(stored):
        done = run("abidiff", "--no-added-syms", "--suppressions", Path(__file__).with_name("opaque.abignore"),
                   stored, now, status=None)
        if "incompatible format version" in done.errors:
            pytest.skip("the stored ABI is in the format of Debian 12's libabigail")
        return done.text + done.errors if done.returncode else ""
    return compare


@each_release
def test_the_librarys_abi_holds(release, differences):
    assert not differences(release / "libflowid.abi")


@pytest.mark.parametrize("old, new, named", [
    ("flowid_selection_found", "flowid_selection_lost", "selection_lost"),
    (r"(name='flowid_finding' size-in-bits=')", r"\g<1>1", "flowid_finding"),
])
def test_a_lost_function_or_a_changed_struct_is_noticed(differences, save, old, new, named):
    assert named in differences(save(re.sub(old, new, (RELEASES[0] / "libflowid.abi").read_text()), "changed.abi"))


def test_the_build_under_test_has_the_released_soname():
    assert (BUILD / "lib/libflowid.so.1").exists()
