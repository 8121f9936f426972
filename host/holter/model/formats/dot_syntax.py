"""The grammar of DOT: from text to nodes and edges, each with its line and attributes.

Graphviz's own parser gives neither lines nor the order of edges, and reads only a file's first
graph. Nothing here opens a file, so `image` and `shapefile` are attributes like any other.
"""

import re
from functools import cache
from itertools import pairwise, product
from typing import Any, NamedTuple

from lark import Lark, Token, Tree, UnexpectedInput

from holter.model.formats.diagram import MAX_LINE_CHARACTERS, Diagram

_GRAMMAR = r"""
start: "strict"i? "digraph"i id? block
block: "{" (_statement ";"?)* "}"
_statement: defaults | setting | chain
defaults: (NODE | EDGE | GRAPH) attributes
setting: id "=" id
chain: _end (ARROW _end)* attributes?
_end: nodes | subgraph
nodes: node ("," node)*
node: id (":" id)*
subgraph: ("subgraph"i id?)? block
attributes: ("[" (setting (";" | ",")?)* "]")+
id: NAME | NUMBER | HTML | STRING ("+" STRING)*
NODE: "node"i
EDGE: "edge"i
GRAPH: "graph"i
ARROW: "->"
NAME: /(?:[A-Za-z_]|[^\x00-\x7f\s])(?:\w|[^\x00-\x7f\s])*/
NUMBER: /-?(?:\.\d+|\d+(?:\.\d*)?)/
STRING: /"(?:[^"\\]|\\.)*"/s
HTML: /<(?:[^<>]|<[^<>]*>)*>/
%ignore /\s+|\/\/[^\n]*|#[^\n]*|\/\*.*?\*\//s
"""

Attributes = dict[str, str]


class Edge(NamedTuple):
    """An edge, with the defaults that were in force where it stands."""

    tail: str
    head: str
    line: int
    attributes: Attributes


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic")


class DotGraph:
    """The nodes and edges of one directed graph. The nodes' lines go into the diagram."""

    def __init__(self, text: str, first_line: int, diagram: Diagram) -> None:
        self.nodes: dict[str, Attributes] = {}
        self.edges: list[Edge] = []
        self._diagram = diagram
        self._subgraphs: dict[str, dict[str, None]] = {}
        try:
            tree = _parser().parse("\n" * (first_line - 1) + text)
        except UnexpectedInput as error:
            cause = f"not valid DOT at column {error.column}; a file holds one `digraph {{ ... }}`"
            raise diagram.error(cause, error.line) from None
        self._block(tree.children[-1], {"node": {}, "edge": {}, "graph": {}}, 0)

    def _block(self, block: Any, outer: dict[str, Attributes], depth: int) -> dict[str, None]:
        """Read the statements, and return the nodes that they name."""
        self._diagram.check_depth(depth, None)
        defaults = {kind: dict(values) for kind, values in outer.items()}
        named: dict[str, None] = {}
        for statement in block.children:
            parts = [part for part in statement.children if isinstance(part, Tree)]
            own = self._attributes(parts.pop()) if parts[-1].data == "attributes" else {}
            if statement.data == "defaults":
                defaults[statement.children[0].lower()] |= own
            elif statement.data == "chain":
                ends = [self._end(part, defaults, depth) for part in parts]
                named.update((node, None) for end in ends for node in end)
                arrows = [part for part in statement.children if isinstance(part, Token)]
                for arrow, (tails, heads) in zip(arrows, pairwise(ends), strict=True):
                    line, attributes = arrow.line or 0, defaults["edge"] | own
                    self._diagram.check_size(len(self.edges) + len(tails) * len(heads), line)
                    self.edges += (Edge(*hop, line, attributes) for hop in product(tails, heads))
                if not arrows and parts[0].data == "nodes":
                    for node in ends[0]:
                        self.nodes[node] |= own
        return named

    def _end(self, part: Any, defaults: dict[str, Attributes], depth: int) -> list[str]:
        if part.data == "subgraph":
            *name, block = part.children
            members = self._subgraphs.setdefault(self._text(name[0]), {}) if name else {}
            members.update(self._block(block, defaults, depth + 1))
            return list(members)
        ids = [node.children[0] for node in part.children]
        for each in ids:
            self.nodes.setdefault(self._text(each), dict(defaults["node"]))
            self._diagram.lines.setdefault(self._text(each), each.children[0].line)
        return [self._text(each) for each in ids]

    def _attributes(self, tree: Any) -> Attributes:
        pairs = (setting.children for setting in tree.children)
        return {self._text(key): self._text(value) for key, value in pairs}

    def _text(self, identifier: Any) -> str:
        first = identifier.children[0]
        if sum(map(len, identifier.children)) > MAX_LINE_CHARACTERS:
            cause = f"a name or a label may have at most {MAX_LINE_CHARACTERS:,} characters"
            raise self._diagram.error(cause, first.line)
        if first.type == "HTML":
            broken = re.sub(r"(?i)<(?:br|/td)\b[^>]*>", " ", first[1:-1])
            return re.sub(r"<[^>]*>", "", broken)
        if first.type == "STRING":
            text = "".join(piece[1:-1] for piece in identifier.children)
            return re.sub(r'\\(?:(")|\n)|(\\\\)', r"\1\2", text)
        return str(first)
