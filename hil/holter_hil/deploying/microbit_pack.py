"""Repacks the agent for the micro:bit, which has 9 KB of heap and loads no compiled modules.

Compiling a file takes several times its size in heap, and every module, class and name stays
there. So the agent becomes one module with no class: its attributes are globals, its methods are
functions, and `Agent(...)` returns the module. The import compiles the functions one at a time.
Nothing is loaded later, when the heap may be full or in pieces.

The packer knows the agent by its names, never by its text. If a name that it relies on has gone,
if two modules define one name differently, or if the result would use a name that nothing
defines, it raises RuntimeError and makes no files.
"""

import ast
import builtins
import copy
from collections.abc import Iterable, Iterator, Mapping

from holter_hil.deploying.rename import LOCAL_NAMES, Renamer
from holter_hil.deploying.shrinking import unparsed
from holter_hil.deploying.strip import strip_source

_MODULES = ("frame", "ring", "sender", "commands", "agent", "exit")

# The stack holds about five calls, and `announce_reset` in a handler needs them all. A function
# with ten locals keeps them on the heap, which leaves more stack for the next.
_LOCALS_ON_HEAP = ("poll", "announce_reset", "_receive", "_send", "_check")
_HEAP_FRAME_LOCALS = 10

# Each of these is written into its caller, which spares the stack a call, or the heap a function.
_INLINED_BODIES = {
    "flush": "announce_reset",
    "_serve": "poll",
    "_run_timers": "_send",
    "_release": "_send",  # which uses up `count`, and `_send` needs it no more
    "_mark_loss": "_send",
}

# These take the place of the agent's own. The REPL prints a traceback, which spares us that.
_MICROBIT_SOURCE = """
def Agent(*args, **items):
    global _init_Agent, _init_Ring, _set_names, _numbered
    _init_Agent(*args, **items)
    _init_Agent = _init_Ring = _set_names = _numbered = None
    return __enter__()

def __enter__():
    return __import__(__name__)

def __exit__(kind, error, traceback):
    if kind is KeyboardInterrupt:
        _put(_INTERRUPTED, ticks_diff(ticks_ms(), _polled_ms), True)
        while _send():  # without reading: what follows a Ctrl-C may be meant for the REPL
            pass
    else:
        if isinstance(error, Exception):
            _put(_EXCEPTION if _room else _EXCEPTION | _AFTER_LOSS, 0, True)
        flush()
"""
# The V1 has no room for floats as responses, or for reports of the heap. The V2 has 64 KB.
_V1_SOURCE = """
_BATCH_EVENTS = const(4)  # a longer frame may find no piece of heap to fit

def response(name, value=1):
    _put(_RESPONSE | _responses.get(name, _UNDECLARED), value | 0)
"""
_V2_SOURCE = """
_FLOAT_TYPE = float

def _free_heap():
    __import__("gc").collect()
    return __import__("gc").mem_free()
"""
_REPLACED = ("_BATCH_EVENTS", "response", "__enter__", "__exit__")

# Each call of one of these functions or methods gives way to the expression.
_INLINED_CALLS = {
    "_default_link": "__import__('microbit').uart",
    "_boot_number": "__import__('random').getrandbits(24)",
    "_device_name": "'%02x' * 8 % tuple(__import__('machine').unique_id())",
    "_reset_cause": "'UNKNOWN'",
    "_wait_for_input": "sleep_ms(1)",
}
_V1_INLINED_CALLS = _INLINED_CALLS | {
    "_heap_trait": "''",
    "_report_heap_if_asked": "0",
    "_read": "_link.read(_LONGEST_COMMAND)",
}
_V2_INLINED_CALLS = _INLINED_CALLS | {"_heap_trait": "'h'", "_is_uart": "False"}
# Nor has the V1 room for the short cut of an idle poll. The statements that use these are cut.
_V1_CUT_NAMES = {"_idle_at", "next_event", "_is_uart"}
_PREDEFINED = {*dir(builtins), "sleep_ms", "ticks_diff", "ticks_ms"} - {"super"}

# The table of globals grows by copying, so all names are set first, while there is room.
# Level 3 leaves out line numbers. In the .txt file, each statement follows its length.
_LOADER = """\
from time import sleep_ms, ticks_diff, ticks_ms
{names} = 0
__import__("micropython").opt_level(3)
_link = open("holter_agent.txt")
for _tag in range({count}):
    __import__("gc").collect()
    exec(_link.read(int(_link.readline())))
__import__("micropython").opt_level(0)
"""


def repack_agent(sources: Mapping[str, str], v2: bool = False) -> dict[str, str]:
    """Return the files to copy to the board, given the agent's sources by file name."""
    members = _merge(strip_source(sources[f"holter_{name}.py"]) for name in _MODULES)
    _require([*_REPLACED, *_LOCALS_ON_HEAP, *_INLINED_BODIES], members, "the agent does not define")
    members |= _merge([_MICROBIT_SOURCE, _V2_SOURCE if v2 else _V1_SOURCE])
    for callee, caller in _INLINED_BODIES.items():
        _inline(members[caller], members[callee])
    if not v2:
        _cut_statements(_V1_CUT_NAMES, members)
    inlined_calls = _V2_INLINED_CALLS if v2 else _V1_INLINED_CALLS
    flattener = _Flattener(members, inlined_calls)
    members = _reachable({name: flattener.visit(member) for name, member in members.items()})
    _require(inlined_calls, flattener.inlined, "the agent never calls")
    defined = {*members, *flattener.attributes, *_PREDEFINED}
    for name, member in members.items():
        _require(_globals_used(member), defined, f"nothing defines what {name} uses:")
    renamer = Renamer()
    for name, member in members.items():
        renamer.rename(member)
        if isinstance(member, ast.FunctionDef) and name in _LOCALS_ON_HEAP:
            _pad_locals(member)
    statements = [_compact(member) for member in members.values()]
    # The longest needs the most room to compile, so it goes while there is the most.
    statements.sort(key=len, reverse=True)
    names = " = ".join(sorted({*members, *flattener.attributes}))
    loader = ast.parse(_LOADER.format(names=names, count=len(statements)))
    return {
        "holter_agent.txt": "".join(f"{len(text)}\n{text}" for text in statements),
        "holter_agent.py": _compact(renamer.rename(loader)),
    }


def _require(names: Iterable[str], known: Iterable[str], complaint: str) -> None:
    if missing := sorted({*names} - {*known}):
        raise RuntimeError(f"cannot pack for the micro:bit: {complaint} {', '.join(missing)}")


def _merge(texts: Iterable[str]) -> dict[str, ast.stmt]:
    """Return the members of all the modules by name. One name must mean one thing."""
    members: dict[str, ast.stmt] = {}
    for name, member in _members(map(ast.parse, texts)):
        if ast.dump(members.setdefault(name, member)) != ast.dump(member):
            raise RuntimeError(f"cannot pack for the micro:bit: {name} has two definitions")
    return members


def _globals_used(member: ast.stmt) -> set[str]:
    nodes = list(ast.walk(member))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    local = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    local |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    declared = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    return ({node.id for node in names} - local) | declared


def _members(scopes: Iterable[ast.Module | ast.ClassDef]) -> Iterator[tuple[str, ast.stmt]]:
    """Yield the functions, methods and assignments, each with its name."""
    for scope in scopes:
        for node in scope.body:
            match node, scope:
                case ast.ClassDef() as inner, _:
                    yield from _members([inner])
                case ast.FunctionDef("__init__") as method, ast.ClassDef(
                    "Sender" | "CommandReader"
                ):
                    yield from _initial_values(method)
                case ast.FunctionDef("__init__") as method, ast.ClassDef(owner):
                    method.name = f"_init_{owner}"
                    yield method.name, method
                case ast.FunctionDef(name) | ast.Assign([ast.Name(name)]), _:
                    if name != "TYPE_CHECKING":
                        yield name, node


def _initial_values(method: ast.FunctionDef) -> Iterator[tuple[str, ast.stmt]]:
    """Turn an `__init__` that only sets constants into assignments, which need no stack."""
    for node in method.body:
        match node:
            case ast.Assign([ast.Attribute(ast.Name("self"), name)], ast.Constant() as value):
                yield name, ast.Assign([ast.Name(name, ast.Store())], value)
            case ast.Expr(ast.Call(ast.Attribute(ast.Call(ast.Name("super")), "__init__"))):
                pass
            case _:
                raise RuntimeError(f"cannot pack for the micro:bit: {ast.unparse(node)}")


def _inline(caller: ast.stmt, callee: ast.stmt) -> None:
    """Put the callee's body in place of the statement that calls it with its parameters' names."""
    assert isinstance(caller, ast.FunctionDef)
    assert isinstance(callee, ast.FunctionDef)
    parameters = ", ".join(each.arg for each in callee.args.args[1:])
    call = f"self.{callee.name}({parameters})"
    if any(isinstance(node, ast.Return) for node in ast.walk(callee)):
        _require([call], [ast.unparse(caller.body[-1])], f"{caller.name} does not end with")
    for node in ast.walk(caller):
        if isinstance(node, ast.FunctionDef | ast.If):
            texts = list(map(ast.unparse, node.body))
            if call in texts:
                index = texts.index(call)
                node.body[index : index + 1] = copy.deepcopy(callee.body)
                return
    _require([call], [], f"{caller.name} does not hold")


def _cut_statements(names: set[str], members: Mapping[str, ast.stmt]) -> None:
    """Cut from each function's outermost block the statements that use one of these names."""
    for member in members.values():
        if isinstance(member, ast.FunctionDef):
            member.body = [each for each in member.body if not names & _names_used(each)]


def _names_used(statement: ast.stmt) -> set[str]:
    return {getattr(node, "attr", getattr(node, "id", "")) for node in ast.walk(statement)}


def _pad_locals(function: ast.FunctionDef) -> None:
    used = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
    used |= {each.arg for each in function.args.args}
    spare = [name for name in LOCAL_NAMES[:_HEAP_FRAME_LOCALS] if name not in used]
    function.body += ast.parse("=".join([*spare, "0"])).body


def _reachable(members: Mapping[str, ast.stmt]) -> dict[str, ast.stmt]:
    """Return the public members, and those that they need."""
    names = [name for name in members if name.startswith("__") or not name.startswith("_")]
    for name in names:  # which grows meanwhile
        for node in ast.walk(members[name]):
            if isinstance(node, ast.Name) and node.id in members and node.id not in names:
                names.append(node.id)
    return {name: members[name] for name in names}


def _compact(tree: ast.AST) -> str:
    """Indent by one space: the board has little flash for files."""
    return unparsed(ast.fix_missing_locations(tree)).replace("    ", " ") + "\n"


class _Flattener(ast.NodeTransformer):
    """Makes `self.name` a global, and does what `const()` does without the board keeping names."""

    def __init__(self, members: Mapping[str, ast.stmt], inlined_calls: Mapping[str, str]) -> None:
        self._inlined_calls = inlined_calls
        self.attributes: set[str] = set()
        self.inlined: set[str] = set()
        self._stored: set[str] = set()  # by the function being visited
        self._constants: dict[str, ast.expr] = {}
        for name, member in members.items():
            match member:
                case ast.Assign(value=ast.Call(ast.Name("const"), [value])):
                    self._constants[name] = member.value = value

    def visit(self, node: ast.AST) -> ast.stmt:
        match node:
            case ast.Call(ast.Name(name) | ast.Attribute(ast.Name("self"), name)) if (
                name in self._inlined_calls
            ):
                self.inlined.add(name)
                node = self.visit(ast.parse(self._inlined_calls[name], mode="eval").body)
            case ast.Attribute(ast.Call(ast.Name("super")), "__init__"):
                node = ast.Name("_init_Ring", ast.Load())
            case ast.Attribute(ast.Name("self"), name, context):
                if isinstance(context, ast.Store):
                    self._stored.add(name)
                node = ast.Name(name, context)
            case ast.Name(name, ast.Load()) if name in self._constants:
                node = self._constants[name]
            case ast.FunctionDef():
                self._stored = set()
                self.generic_visit(node)
                node.args.args = [each for each in node.args.args if each.arg != "self"]
                node.body = [each for each in node.body if not isinstance(each, ast.Pass)]
                if self._stored:
                    node.body.insert(0, ast.Global(sorted(self._stored)))
                self.attributes |= self._stored
            case _:
                self.generic_visit(node)
        return node  # type: ignore[return-value]
