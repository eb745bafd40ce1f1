"""Which source files depend on which. A .c file and its .h count as one."""
import os
import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

from running import ROOT, run

SOURCES = sorted(path for folder in ("core", "wireshark-plugin") for path in (ROOT / folder).rglob("*.[ch]"))
INCLUDE_PATH = [ROOT / folder for folder in ("core/include", "core/src", "core/cli", "wireshark-plugin")]


def module(path):
    return re.sub(r"CMakeFiles/[^/]*/|\.[ch](\.o)?$", "", str(path))


def includes(path):
    names = re.findall(r'#include ["<](.*)[">]', path.read_text())
    return [folder / name for name in names for folder in INCLUDE_PATH if (folder / name).exists()]


def dependencies(build):
    """By includes, and by the functions and the data that each object of the build takes from another."""
    graph = defaultdict(set)
    for path in SOURCES:
        graph[module(path.relative_to(ROOT))] |= {module(other.relative_to(ROOT)) for other in includes(path)}
    objects = {path: module(path.relative_to(build)) for folder in ("core", "wireshark-plugin")
               for path in (build / folder).rglob("*.o")}
    objects = {str(path): name for path, name in objects.items() if name in graph}
    assert len(objects) > 100
    symbols = re.findall(r"^(.*\.o):[\da-f ]+ (\w) (\S+)$", run("nm", "-gA", *objects).text, re.MULTILINE)
    home = {symbol: objects[path] for path, kind, symbol in symbols if kind != "U"}
    for path, kind, symbol in symbols:
        if kind == "U" and symbol in home:
            graph[objects[path]].add(home[symbol])
    return graph


def by_folder(graph):
    """os/ and support/ are one layer, the lowest."""
    def folder(name):
        return os.path.dirname(name).replace("src/os", "src/support")
    folders = defaultdict(set)
    for name, others in graph.items():
        folders[folder(name)] |= set(map(folder, others))
    return folders


def find_circle(graph):
    try:
        TopologicalSorter({name: others - {name} for name, others in graph.items()}).prepare()
    except CycleError as error:
        return error.args[1]
    return None
