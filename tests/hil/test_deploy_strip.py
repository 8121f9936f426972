"""Stripping changes no statement, and moves none to another line."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from holter_hil.deploying.strip import strip_source
from support import ROOT

AWKWARD = '''\
"""A docstring,
né."""; a = "é # no comment"; b: "é" = 1  # a comment
if TYPE_CHECKING:  # why
    import typing  # inside

    from os import path
else:
    c = 2
class A: "only this"
class B:
    d: int
    e: dict[  # inside
        str, int
    ] = {1: 2}
    async def f(self, g: (int) = lambda h: h, *i: "x", j: list[
        int] = 3, **k: int) -> (
        None
    ): return """
    # text
    """
'''


def statements(source):
    """What runs, with its line: by Python's own parser, and with no use of text."""
    found = []
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.If(ast.Name("TYPE_CHECKING")):
                node.body.clear()
            case ast.Assign([target], value) | ast.AnnAssign(target, value=ast.expr() as value):
                found.append((node.lineno, value.lineno, ast.dump(target), ast.dump(value)))
            case ast.Return() | ast.Call() | ast.Raise() | ast.AugAssign():
                found.append((node.lineno, 0, ast.dump(node), ""))
    return sorted(found)


@pytest.mark.parametrize("folder", ["firmware", "hil"])
def test_real_code_keeps_its_statements_and_lines(folder):
    for path in (ROOT / folder).rglob("*.py"):
        source = path.read_text("utf-8")
        assert statements(strip_source(source)) == statements(source), path


def test_awkward_code_is_stripped_and_still_runs_on_micropython(tmp_path):
    stripped = strip_source(AWKWARD)
    assert statements(stripped) == statements(AWKWARD)
    for word in ("docstring", "a comment", "inside", "typing", "only", "int", "None", "->"):
        assert word not in stripped
    Path(tmp_path, "a.py").write_text(f"TYPE_CHECKING=0\n{stripped}print(a,b,c,B.e)", "utf-8")
    command = [sys.executable, "-m", "micropython_unix", tmp_path / "a.py"]
    assert subprocess.check_output(command).decode() == "é # no comment 1 2 {1: 2}\n"


def test_viper_keeps_the_annotations_that_it_is_compiled_by():
    source = "@micropython.viper\ndef f(p: ptr8) -> int:\n    return p[0]\n"
    assert strip_source(source) == source
