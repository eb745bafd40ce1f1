"""A short seeded round of each target, after every input that once found a fault.

FLOWID_FUZZ_SECONDS=600 makes it a long round with a new seed. Keep what it finds in inputs/TARGET/.
"""
import os
import re
from pathlib import Path

import pytest

from fuzz_seeds import TARGETS
from running import BUILD, run

SECONDS = int(os.environ.get("FLOWID_FUZZ_SECONDS", 0))
# Each run of these opens four searches, or reads the vocabulary several times.
RUNS = {"compare": 1000, "text": 2000}


@pytest.mark.parametrize("target", TARGETS)
def test_target(target, save, tmp_path):
    kept = Path(__file__).parent / "inputs" / target
    for number, seed in enumerate([*TARGETS[target](), *(path.read_bytes() for path in kept.glob("*"))]):
        save(seed, f"corpus/{number}")
    length = [f"-max_total_time={SECONDS}"] if SECONDS else [f"-runs={RUNS.get(target, 20000)}", "-seed=1"]
    done = run(BUILD / f"tests/fuzz/fuzz_{target}", *length, "-timeout=20", "-max_len=8192",
               f"-artifact_prefix={BUILD}/{target}-", tmp_path / "corpus", timeout=SECONDS + 600, status=None)
    assert done.returncode == 0, done.errors[-5000:]
    print(target, re.search(r"#\d+\s+DONE.*", done.errors)[0])
