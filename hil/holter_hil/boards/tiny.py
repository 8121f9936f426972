"""Repacks the agent for the micro:bit, which has 9 KB of heap and loads no compiled modules.

Compiling a file takes several times its size in heap, and every module, class and name stays
there. So the one agent's members become globals, each function is compiled on its own, what is
seldom called is loaded for the call and dropped again, and names become ones that are in ROM.
"""

import ast
import re
from collections.abc import Iterable, Mapping

from holter_hil.boards.rename import Renamer
from holter_hil.boards.strip import stripped_tree, unparse

_MODULES = ("frame", "ring", "sender", "commands", "identity", "agent")

# Methods that are loaded for each call, with what they need. All else stays on the heap.
_PASSING = {
    "__init__": "_ring_init _begin _numbered _ask _boot_number _device_name _reset_cause",
    "flush": "",
    "announce_reset": "flush",
    "__exit__": "flush",
}
_FLATTENED = {
    r"super\(\).__init__": "_ring_init",
    r"def __init__\(self, capacity": "def _ring_init(capacity",
    r"__import__\('holter_exit'\).*\)": "(1000,)",  # the REPL prints the traceback anyway
    r"\bself\.": "",
    r"\(self(, |(?=\)))": "(",
    r"b''": "bytes()",  # a literal would be an object on the heap
}

# Each line of a .txt file is one statement, with $ for its line ends. The stack is as tight as
# the heap, so `read` returns before what it has loaded is called.
_LOADER = """\
from time import sleep_ms, ticks_diff, ticks_ms
def read(name):
 with open("holter_%s.txt" % name) as file:
  while name:
   __import__("gc").collect()
   name = file.readline().replace("$", "\\n")
   exec(name, globals())
def get(name):
 def value(self, *args, **items):
  read(name)
  try:
   return pop[0](*args, **items)
  finally:
   pop.clear()
 return value
class Agent:
 __init__ = get("__init__")
 __exit__ = get("__exit__")
 flush = get("flush")
 announce_reset = get("announce_reset")
 def __enter__(self):
  return self
read("core")
"""


def repack_agent(sources: Mapping[str, str]) -> dict[str, str]:
    """Return the files to copy to the board, given the agent's sources by file name."""
    functions, assignments = _flatten(sources[f"holter_{name}.py"] for name in _MODULES)
    del functions["__enter__"]
    renamer = Renamer()

    def lines(statements: Iterable[str]) -> str:
        renamed = (unparse(renamer.rename(ast.parse(statement))) for statement in statements)
        return "".join(text.replace("    ", " ").replace("\n", "$") + "\n" for text in renamed)

    files = {"holter_agent.py": _LOADER}
    passing = set()
    for method, needs in _PASSING.items():
        names = [method, *needs.split()]
        passing.update(names)
        statements = _largest_first(_in_list(functions[name], names) for name in names)
        files[f"holter_{method}.txt"] = lines([f"pop = [0] * {len(names)}", *statements])
    core = [source for name, source in functions.items() if name not in passing]
    public = [name for name in functions if name not in passing and not name.startswith("_")]
    # The table of globals grows by copying, so let it reach its size while there is room.
    declared = re.findall(r"global (.*)", "".join(functions.values()))
    names = sorted({name for line in declared for name in line.split(", ")})
    reserved = [f"{name} = 0" for name in names]
    methods = [f"Agent.{name} = staticmethod({name})" for name in public]
    files["holter_core.txt"] = lines([*reserved, *_largest_first(core), *assignments, *methods])
    return files


def _flatten(sources: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """Return the functions and methods by name, and the assignments, with no `self` in them."""
    functions, assignments = {}, []
    for source in sources:
        for node in _Inliner().visit(stripped_tree(source)).body:
            for statement in node.body if isinstance(node, ast.ClassDef) else [node]:
                text = unparse(statement)
                stored = re.findall(r"\bself\.(_\w+)(?=[\w\., ]* [-+|]?= )", text)
                for pattern, replacement in _FLATTENED.items():
                    text = re.sub(pattern, replacement, text)
                if stored:
                    text = text.replace("\n", f"\n    global {', '.join(sorted(set(stored)))}\n", 1)
                if match := re.match(r"def (\w+)", text):
                    functions[match[1]] = text
                elif isinstance(statement, ast.Assign):
                    assignments.append(text)
    return functions, assignments


def _in_list(function: str, names: list[str]) -> str:
    """Keep a passing function in the list `pop`, and have it call the others there."""
    name = function[4 : function.index("(")]
    function = function.replace(name, "_function", 1)
    for index, other in enumerate(names):
        function = re.sub(rf"\b{other}\b", f"pop[{index}]", function)
    return f"{function}pop[{names.index(name)}] = _function\ndel _function"


def _largest_first(statements: Iterable[str]) -> list[str]:
    """The largest needs the most room to compile, so it goes while there is the most."""
    return sorted(statements, key=len, reverse=True)


class _Inliner(ast.NodeTransformer):
    """Does what `const()` does, without the compiler having to keep the names."""

    def __init__(self) -> None:
        self._constants: dict[str, ast.expr] = {}

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                self._constants[name] = node.value = value
                return None if name.startswith("_") else node
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._constants.get(node.id, node)
