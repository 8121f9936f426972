"""Graphs as DOT text, and DOT as SVG. Every label stays text."""

import re
import subprocess
import sys
from collections.abc import Mapping

from holter.core.text import printable

LAYOUT_TIMEOUT_S = 15.0
# Graphviz cannot be interrupted, so it runs in a process of its own.
_LAYOUT = (
    "import sys, pygraphviz;"
    "graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode());"
    "sys.stdout.buffer.write(graph.draw(format='svg', prog='dot'))"
)
_GRAPHVIZ_NAMES = re.compile(r'<!--.*?-->\n|<title>.*?</title>\n|(?<=<g) id="\w+"')


class Digraph:
    """A graph whose nodes get ids of their own, so that a name is only ever a label."""

    def __init__(self, **attributes: object) -> None:
        self._ids: dict[str, str] = {}
        self._lines = [f"graph {_listed(attributes)}"]

    def defaults(self, kind: str, **attributes: object) -> None:
        """Set attributes for each later "node" or "edge"."""
        self._lines.append(f"{kind} {_listed(attributes)}")

    def node(self, name: str, **attributes: object) -> None:
        self._ids.setdefault(name, f"n{len(self._ids)}")
        self._lines.append(f"{self._ids[name]} {_listed({'label': name} | attributes)}")

    def edge(self, source: str, target: str, **attributes: object) -> None:
        for name in (source, target):
            if name not in self._ids:
                self.node(name)
        self._lines.append(f"{self._ids[source]} -> {self._ids[target]} {_listed(attributes)}")

    def __str__(self) -> str:
        return "digraph {\n" + "".join(f"  {line};\n" for line in self._lines) + "}\n"


def quoted(text: str) -> str:
    """Return a DOT string that shows just this text. Only a line break keeps its meaning."""
    text = printable(text, keep="\n").replace("\\", "\\\\").replace('"', '\\"')
    return '"' + text.replace("&", "&amp;").replace("\n", "\\n") + '"'


def _listed(attributes: Mapping[str, object]) -> str:
    pairs = (f"{name}={quoted(str(value))}" for name, value in attributes.items())
    return f"[{', '.join(pairs)}]"


def graph_svg(graph: Digraph, timeout_s: float = LAYOUT_TIMEOUT_S) -> str | None:
    """Return an `<svg>` element, or None if Graphviz fails or runs out of time."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _LAYOUT],
            input=str(graph).encode(),
            capture_output=True,
            timeout=timeout_s,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    svg = done.stdout.decode()
    return _GRAPHVIZ_NAMES.sub("", svg[svg.index("<svg") :])
