"""The manual's C programs."""
import re

from running import ROOT

PROGRAMS = re.findall(r"```c\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.DOTALL)
