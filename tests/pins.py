"""Reads tests/data/public_api.txt, and compares a command's JSON with the keys that it pins.

A line `keys COMMAND .PATH KEY...` lists the keys of an object. `*` stands for any item or name.
"""

from collections import defaultdict

from support import ROOT

LINES = (ROOT / "tests" / "data" / "public_api.txt").read_text(encoding="utf-8").splitlines()
# The keys of these objects are names from the data, not keys of the format.
BY_NAME = {
    *("states", "stimuli", "components", "scenarios", "start"),
    *("times_ms", "complexity", "messages", "down_states", "gains", "undefined"),
}


def pinned(kind):
    return [line.removeprefix(f"{kind} ") for line in LINES if line.startswith(f"{kind} ")]


def pinned_keys(command):
    return {path: set(keys) for path, *keys in map(str.split, pinned(f"keys {command}"))}


def printed_keys(*results):
    """Return the keys that any of the results has, by the path of their object."""
    found = defaultdict(set)

    def visit(value, path):
        if isinstance(value, dict) and path and path[-1] in BY_NAME:
            value = list(value.values())
        if isinstance(value, list):
            for item in value:
                visit(item, [*path, "*"])
        elif isinstance(value, dict):
            found["." + ".".join(path)].update(value)
            for key, part in value.items():
                # A row of a comparison holds a whole assessment, with the keys of the top.
                visit(part, [] if key == "assessment" else [*path, key])

    for result in results:
        visit(result, [])
    return dict(found)
