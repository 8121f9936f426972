"""Takes out of firmware what only people and type checkers read, to spare a board's memory.

The text is cut and never rewritten, so all that stays is on the line where its author put it, and
a traceback's line numbers hold. A statement that is cut leaves `pass`, so no block becomes empty.
"""

import ast
import io
import tokenize
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple


class _Cut(NamedTuple):
    start: int
    end: int
    is_statement: bool = False


def strip_source(source: str) -> str:
    """Return the source without comments, docstrings and annotations. Lines must end in LF."""
    kept, position = [], 0
    for start, end, is_statement in sorted(_CutFinder(source).cuts()):
        if start >= position:  # else it lies inside the cut before
            line_ends = source.count("\n", start, end)
            continues = not is_statement or source[end : end + 80].lstrip(" ").startswith(";")
            filler = "pass" * is_statement + (" \\\n" if continues else "\n") * line_ends
            kept += [source[position:start], filler]
            position = end
    return "".join(kept) + source[position:]


class _CutFinder:
    """Finds what to cut. Positions count characters from the start of the source."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._lines = source.split("\n")
        self._line_starts = [0, *accumulate(len(line) + 1 for line in self._lines)]
        self._tokens: dict[int, list[tuple[int, int]]] = {}
        for token in tokenize.generate_tokens(io.StringIO(source).readline):
            if token.type in (tokenize.OP, tokenize.COMMENT):
                start = self._line_starts[token.start[0] - 1] + token.start[1]
                span = (start, start + len(token.string))
                self._tokens.setdefault(token.exact_type, []).append(span)

    def cuts(self) -> Iterator[_Cut]:
        for start, end in self._tokens.get(tokenize.COMMENT, ()):
            yield _Cut(self._before_blanks(start), end)
        for node in ast.walk(ast.parse(self._source)):
            yield from self._node_cuts(node)

    def _node_cuts(self, node: ast.AST) -> Iterator[_Cut]:
        match node:
            case ast.Expr(ast.Constant(str())) | ast.AnnAssign(value=None):
                yield _Cut(self._start(node), self._end(node), True)
            case ast.If(ast.Name("TYPE_CHECKING"), body):
                if all(isinstance(each, ast.Import | ast.ImportFrom) for each in body):
                    yield _Cut(self._start(body[0]), self._end(body[-1]), True)
            case ast.AnnAssign(target, annotation):
                colon = self._next_token(tokenize.COLON, self._end(target))
                yield _Cut(colon, self._next_token(tokenize.EQUAL, self._end(annotation)))
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                # Viper and assembler functions are compiled by their annotations.
                names = [ast.unparse(each).split(".")[-1] for each in node.decorator_list]
                if not any(name.startswith(("viper", "asm_")) for name in names):
                    yield from self._signature_cuts(node)

    def _signature_cuts(self, function: ast.FunctionDef | ast.AsyncFunctionDef) -> Iterator[_Cut]:
        for node in ast.walk(function.args):
            if isinstance(node, ast.arg) and node.annotation:
                yield _Cut(self._next_token(tokenize.COLON, self._start(node)), self._end(node))
        if function.returns:
            arrow = self._before_blanks(self._next_token(tokenize.RARROW, self._start(function)))
            yield _Cut(arrow, self._next_token(tokenize.COLON, self._end(function.returns)))

    def _next_token(self, kind: int, position: int) -> int:
        spans = self._tokens[kind]
        return spans[bisect_left(spans, (position, 0))][0]

    def _before_blanks(self, position: int) -> int:
        while position and self._source[position - 1] in " \t":
            position -= 1
        return position

    def _start(self, node: ast.stmt | ast.expr | ast.arg) -> int:
        return self._position(node.lineno, node.col_offset)

    def _end(self, node: ast.stmt | ast.expr | ast.arg) -> int:
        return self._position(node.end_lineno or 0, node.end_col_offset or 0)

    def _position(self, line: int, column_bytes: int) -> int:
        before = self._lines[line - 1].encode()[:column_bytes].decode()
        return self._line_starts[line - 1] + len(before)
