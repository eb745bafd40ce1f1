#!/usr/bin/env python3
"""Print all that a build offers to programs, a line each: FLOWID_BUILD=BUILD surface.py"""
import re

from running import BUILD, TSHARK, cells, run

OURS = ("flowid", "ucollect", "buckets")
COMMANDS = ["id", "packets", "flows", "extract", "index", "annotate", "filter", "compare",
            "buckets scan", "buckets client", "buckets server"]


def surface():
    for row in cells(run(*TSHARK, "-G", "fields").text):
        if row[0] == "F" and row[2].startswith(OURS):
            yield f"field {row[2]} {row[3]}"
    for name in re.findall(r"^#?([\w.]+):", run(*TSHARK, "-G", "defaultprefs").text, re.MULTILINE):
        if name.startswith(OURS):
            yield f"preference {name}"
    for words in [["flowid", *one.split()] for one in COMMANDS] + [[path.name] for path in BUILD.glob("bin/flowid-*")]:
        shown = run(BUILD / "bin" / words[0], *words[1:], "--help").text
        for line in re.findall(r"^ +(-\S.*?)(?:  |$)", shown, re.MULTILINE):
            yield from (f"option {' '.join(words)} {option}" for option in re.findall(r"(?<![\w-])--?[\w-]+", line))
        if words[0] == "flowid" and "--field" in shown:
            refusal = run(BUILD / "bin/flowid", *words[1:], "-e", "?", status=2).errors
            yield from (f"column {' '.join(words)} {name}"
                        for name in re.findall(r"\w+", refusal.partition("fields are")[2]))


if __name__ == "__main__":
    print("\n".join(sorted(set(surface()))))
