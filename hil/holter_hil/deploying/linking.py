"""Links the agent's modules for mpy-cross, so that the agent takes less of a board's heap.

Every module, class, function and name that a board loads stays in its heap. So:

- The agent's core becomes one module, and its chain of classes one class.
- What only `Agent()` needs goes into holter_start, which is forgotten once it has run.
- Each module is shrunk, as shrinking.py says.

Functions keep their names, and the statements of holter_agent.py their lines, for tracebacks.
The other modules, such as the journal, stay modules, and keep their lines too.
"""

import ast
from collections.abc import Container, Iterable, Mapping, Sequence

from holter_hil.deploying.shrinking import attribute_names, moved_to, shrunk, text_of

AGENT, START, NATIVE = "holter_agent", "holter_start", "native_agent"

# The value is the module in which the other modules then find its names.
_MERGED = {
    "holter_frame": AGENT,
    "holter_identity": START,
    "holter_stdio": AGENT,
    "holter_ring": AGENT,
    "holter_sender": AGENT,
    "holter_commands": AGENT,
    AGENT: AGENT,
    NATIVE: AGENT,
}
_CHAIN = ("Ring", "Sender", "CommandReader", "Agent", "NativeAgent")  # each is the next one's base
_START_UP_METHODS = ("_set_names",)  # besides each `__init__`

# holter_start is first imported with the agent, since the program may then change its folder.
_EMPTY_AGENT = """\
__import__("holter_start")
class Agent:
    def __init__(self, *args, **kwargs):
        __import__("holter_start")
        __import__("sys").modules.pop("holter_start").{init}(self, *args, **kwargs)
"""


def link_agent(sources: Mapping[str, str], native: bool) -> dict[str, str]:
    """Return the text of each module to compile, given the stripped sources by module name."""
    attributes = new_attribute_names(sources)
    trees = {name: shrunk(text, attributes) for name, text in sources.items()}
    if not native:
        del trees[NATIVE]
    past_end = sources[AGENT].count("\n") + 1
    merged = [
        _Unqualifier().visit(statement if name == AGENT else moved_to(past_end, statement))
        for name in _MERGED
        for statement in (trees.pop(name).body if name in trees else ())
    ]
    for node in (node for tree in trees.values() for node in ast.walk(tree)):
        if isinstance(node, ast.ImportFrom) and node.module in _MERGED:
            node.module = _MERGED[node.module]
    trees[AGENT], trees[START] = _divided(merged)
    return {name: text_of(tree) for name, tree in trees.items()}


def new_attribute_names(sources: Mapping[str, str]) -> dict[str, str]:
    """Return what the core's private attributes are called once it is linked."""
    return attribute_names(sources[name] for name in _MERGED)


def _divided(statements: Sequence[ast.stmt]) -> tuple[ast.Module, ast.Module]:
    """Return the module that stays in the heap, and the module that starts the agent."""
    members = _by_name(statements)
    classes = [each for name in _CHAIN if isinstance(each := members.pop(name, 0), ast.ClassDef)]
    methods, start_up = _flattened(classes)
    public = {name: member for name, member in members.items() if not name.startswith("_")}
    resident = [*public.values(), *_used_by([*public.values(), *methods], members)]
    load_start, agent = ast.parse(_EMPTY_AGENT.format(init=classes[-1].name)).body
    assert isinstance(agent, ast.ClassDef)
    agent.body += _in_order(methods)
    agent.lineno = next(each.lineno for each in classes if each.name == "Agent")

    private = {name: member for name, member in members.items() if name not in public}
    start_up += _used_by(start_up, private)
    start_up = [_Qualifier(public).visit(each) for each in _in_order(start_up)]
    imports = _outside_imports(statements)
    return (
        ast.Module([*imports, load_start, *_in_order([agent, *resident])], []),
        ast.Module([*imports, *start_up], []),
    )


def _flattened(classes: Sequence[ast.ClassDef]) -> tuple[list[ast.stmt], list[ast.stmt]]:
    """Return the methods of the last class, with those it inherits; and those that only start it.

    The latter become functions. Each `__init__` takes the name of its class.
    """
    methods: dict[str, ast.stmt] = {}
    start_up: list[ast.stmt] = []
    base = ""
    for owner in classes:
        for name, method in _by_name(owner.body).items():
            if isinstance(method, ast.FunctionDef) and name in ("__init__", *_START_UP_METHODS):
                _call_functions(method, base)
                method.name = owner.name if name == "__init__" else name
                start_up.append(method)
            else:
                methods[name] = method
        base = owner.name
    return list(methods.values()), start_up


def _call_functions(method: ast.FunctionDef, base: str) -> None:
    """Have it call as functions the methods that have become functions."""
    functions = {"super().__init__": base} | {f"self.{name}": name for name in _START_UP_METHODS}
    for node in ast.walk(method):
        if isinstance(node, ast.Call) and (name := functions.get(ast.unparse(node.func))):
            node.func = ast.Name(name, ast.Load())
            node.args.insert(0, ast.Name("self", ast.Load()))


def _by_name(statements: Iterable[ast.stmt]) -> dict[str, ast.stmt]:
    members: dict[str, ast.stmt] = {}
    for statement in statements:
        match statement:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Assign([ast.Name(name)]):
                if members.setdefault(name, statement) is not statement:
                    raise RuntimeError(f"cannot link the agent: {name} has two definitions")
    return members


def _outside_imports(statements: Iterable[ast.stmt]) -> list[ast.stmt]:
    imports = {
        ast.unparse(each): moved_to(0, each)
        for each in statements
        if isinstance(each, ast.Import | ast.ImportFrom)
        and getattr(each, "module", "") not in _MERGED
    }
    return list(imports.values())


def _used_by(users: list[ast.stmt], members: Mapping[str, ast.stmt]) -> list[ast.stmt]:
    """Return the other members that these need, however indirectly."""
    found = list(users)
    for statement in found:  # which grows meanwhile
        for node in ast.walk(statement):
            if isinstance(node, ast.Name) and node.id in members and members[node.id] not in found:
                found.append(members[node.id])
    return found[len(users) :]


def _in_order(statements: Iterable[ast.stmt]) -> list[ast.stmt]:
    return sorted(statements, key=lambda each: each.lineno)


class _Unqualifier(ast.NodeTransformer):
    """Makes `__import__("module").name` a plain name, if that module has been merged."""

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        match node.value:
            case ast.Call(ast.Name("__import__"), [ast.Constant(module)]) if module in _MERGED:
                return ast.Name(node.attr, node.ctx)
        return self.generic_visit(node)


class _Qualifier(ast.NodeTransformer):
    """Takes these names from the agent's module. A class in holter_start would keep that alive."""

    def __init__(self, names: Container[str]) -> None:
        self._names = names

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._names:
            return ast.parse(f"__import__('{AGENT}').{node.id}", mode="eval").body
        return node
