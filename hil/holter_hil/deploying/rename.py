"""Gives the agent's own names ones that the micro:bit has in ROM, where they cost no heap.

A private global gets the name of a pin or an image, the same one everywhere. A local gets the name
of a function of `math`. Public names, and parameters that a user may pass by name, are kept.
"""

import ast

LOCAL_NAMES = "sin cos tan asin acos atan ceil floor exp log sqrt fabs fmod modf".split()  # noqa: SIM905
_GLOBAL_NAMES = [
    *(f"pin{number}" for number in range(17)),
    *(f"CLOCK{hour}" for hour in range(1, 13)),
    *(f"ARROW_{point}" for point in ("N", "NE", "E", "SE", "S", "SW", "W", "NW")),
    *("HEART", "HAPPY", "SMILE", "SAD", "CONFUSED", "ANGRY", "ASLEEP", "SILLY", "MEH", "YES"),
    *("NO", "TRIANGLE", "DIAMOND", "SQUARE", "RABBIT", "COW", "XMAS", "PACMAN", "TARGET"),
    *("TSHIRT", "DUCK", "HOUSE", "SWORD", "GHOST", "SKULL", "SNAKE", "GIRAFFE"),
]


class Renamer:
    """Renames alike in every tree that it is given."""

    def __init__(self) -> None:
        self._renamed: dict[str, str] = {}

    def rename(self, tree: ast.AST) -> ast.AST:
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                _rename_locals(node)
            for field in ("id", "name"):
                name = getattr(node, field, None)
                if isinstance(name, str) and _is_private(name):
                    setattr(node, field, self._rom_name(name))
            if isinstance(node, ast.Global):
                node.names = [self._rom_name(name) for name in node.names]
        return tree

    def _rom_name(self, name: str) -> str:
        return self._renamed.setdefault(name, _GLOBAL_NAMES[len(self._renamed)])


def _rename_locals(function: ast.FunctionDef) -> None:
    """Rename variables, and the parameters that no user can pass by name."""
    nodes = list(ast.walk(function))
    parameters = [parameter.arg for parameter in function.args.args]
    kept = {parameter.arg for parameter in function.args.kwonlyargs}
    if not function.name.startswith("_") or function.name == "_init_Agent":
        kept.update(parameters)
    stored = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    names = [
        name
        for name in dict.fromkeys(parameters + stored)
        if name not in kept and not _is_private(name)
    ]
    rom_names = dict(zip(names, LOCAL_NAMES, strict=False))
    for node in nodes:
        if isinstance(node, ast.Name):
            node.id = rom_names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = rom_names.get(node.arg, node.arg)


def _is_private(name: str) -> bool:
    return len(name) > 1 and name.startswith("_") and not name.startswith("__")
