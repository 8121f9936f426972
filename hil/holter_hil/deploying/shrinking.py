"""Takes out of one of the agent's modules the names that would fill a board's heap.

A name that is not in MicroPython's ROM takes about 20 bytes, for good. So a private constant gives
way to its value, and a private attribute or parameter to a name that is in ROM. An attribute gets
the same one in every module.
"""

import ast
import re
from collections.abc import Iterable, Mapping

# Every MicroPython has these names, and a subclass of the agent is unlikely to want them.
_ROM_NAMES = """
    ArithmeticError AssertionError AttributeError BaseException EOFError Ellipsis Exception
    GeneratorExit ImportError IndentationError IndexError KeyError KeyboardInterrupt LookupError
    MemoryError NameError NoneType NotImplementedError OSError OverflowError RuntimeError
    StopIteration SyntaxError SystemExit TypeError ValueError ZeroDivisionError builtins bytearray
    bytecode classmethod divmod endswith getattr hasattr isalpha isdigit isinstance islower isspace
    issubclass isupper lstrip micropython popitem rindex rsplit rstrip setattr setdefault
    startswith staticmethod
""".split()  # noqa: SIM905
_KEPT_ATTRIBUTES = {"_host_timeout"}  # the fixture, which is not compiled, reads it
_PARAMETER_NAMES = ("isalpha", "isdigit", "islower", "isspace", "isupper")  # which hide no built-in


def attribute_names(sources: Iterable[str]) -> dict[str, str]:
    """Choose names for the private attributes that these set, for as long as the names last."""
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    stored = {each.attr for each in attributes if isinstance(each.ctx, ast.Store)}
    methods = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    names = sorted(filter(_is_private, stored - methods - _KEPT_ATTRIBUTES))
    return dict(zip(names, _ROM_NAMES, strict=False))


def shrunk(source: str, attributes: Mapping[str, str]) -> ast.Module:
    """Return the module with those names, and with no `const` and no `TYPE_CHECKING`."""
    tree, constants = ast.parse(source), {}
    for statement in list(tree.body):
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value]) | value):
                statement.value = value
                if name == "TYPE_CHECKING" or (_is_private(name) and _is_literal(value)):
                    constants[name] = value
                    tree.body.remove(statement)
            case (
                ast.If(ast.Name("TYPE_CHECKING"))
                | ast.ImportFrom("micropython", [ast.alias("const")])
                | ast.Import([ast.alias("micropython")])  # the compiler knows its decorators
            ):
                tree.body.remove(statement)
    return _Replacer(constants, attributes).visit(tree)  # type: ignore[no-any-return]


def moved_to(line: int, statement: ast.stmt) -> ast.stmt:
    """Have `text_of` put it on that line, or on the first free one after it."""
    for node in ast.walk(statement):
        if isinstance(node, ast.stmt):
            node.lineno = line
    return statement


def text_of(tree: ast.Module) -> str:
    """Write it out with each statement on the line that it had, unless that line is past."""
    text = unparsed(tree)
    pairs = zip(_statements(tree), _statements(ast.parse(text)), strict=True)
    wanted = {new.lineno: old.lineno for old, new in pairs}
    lines: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line:
            lines += [""] * (wanted.get(number, 0) - 1 - len(lines)) + [line]
    return "\n".join(lines) + "\n"


def unparsed(tree: ast.AST) -> str:
    """As `ast.unparse`, but not `a, b = (x, y)`: the brackets make MicroPython allocate a tuple."""
    text = ast.unparse(tree)
    lines = text.split("\n")
    for statement in _statements(ast.parse(text)):
        match statement:
            case ast.Assign([ast.Tuple([_, _, *_] as names)], ast.Tuple([_, _, *_] as values)):
                left, right = (", ".join(map(ast.unparse, each)) for each in (names, values))
                lines[statement.lineno - 1] = " " * statement.col_offset + f"{left} = {right}"
    return "\n".join(lines)


def _rename_parameters(function: ast.FunctionDef) -> None:
    """Compiled code keeps a parameter's name. The agent passes private ones by position."""
    parameters = [each.arg for each in function.args.args if each.arg != "self"]
    names = dict(zip(parameters, _PARAMETER_NAMES, strict=False))
    for node in ast.walk(function):
        if isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)


def _statements(tree: ast.Module) -> list[ast.stmt]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]


def _is_private(name: str) -> bool:
    return re.match("_[^_]", name) is not None


def _is_literal(value: ast.expr) -> bool:
    return isinstance(value.operand if isinstance(value, ast.UnaryOp) else value, ast.Constant)


class _Replacer(ast.NodeTransformer):
    """Puts values in place of constants, and new names in place of attributes'."""

    def __init__(self, constants: Mapping[str, ast.expr], attributes: Mapping[str, str]) -> None:
        self._constants = constants
        self._attributes = attributes

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if _is_private(node.name):
            _rename_parameters(node)
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._constants.get(node.id, node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        node.attr = self._attributes.get(node.attr, node.attr)
        return self.generic_visit(node)
