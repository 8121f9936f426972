"""The user's side of a bench: an oracle, and other ways to apply a stimulus and to reset."""

import ast
import difflib
import inspect
import runpy
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from holter.core.errors import BenchError, InputError, located
from holter_hil.oracle import Oracle

_Result = TypeVar("_Result")
_HOOKS = ("oracle", "apply", "reset")
_LIKENESS = 0.8  # of a misspelling: one letter wrong, missing or added, or two swapped


@dataclass(frozen=True)
class Bench:
    """How a device is checked, stimulated and reset, and how long each may take."""

    oracle: Oracle | None = None
    # Applies a stimulus by a relay or an instrument. If it returns False, the agent is asked to.
    apply: Callable[[str, tuple[int, ...]], bool | None] | None = None
    reset: Callable[[], object] | None = None  # such as a power switch
    timeout_s: float = 2.0  # for the answer to a stimulus
    boot_timeout_s: float = 10.0
    reconnect_timeout_s: float = 60.0

    @property
    def hooks(self) -> list[str]:
        return [name for name in _HOOKS if getattr(self, name)]


@dataclass(frozen=True)
class CommandLineBench(Bench):
    """A bench that knows the flags with which `holter replay` sets it up again."""

    flags: Mapping[str, str] = field(default_factory=dict, compare=False)


def load_bench(path: Path | None, timeout_s: float) -> Bench:
    """Run a user's Python file, and take those of `oracle`, `apply` and `reset` that it has."""
    if path is None:
        return Bench(timeout_s=timeout_s)
    if not path.is_file():
        raise InputError("there is no such file", path)
    # Last, since firmware beside it may have a secrets.py or the like.
    sys.path.append(str(path.resolve().parent))
    try:
        names = runpy.run_path(str(path), run_name="bench")
    except SyntaxError as error:
        raise InputError(error.msg, error.filename or path, error.lineno) from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = next((f.lineno for f in reversed(frames) if f.filename == str(path)), None)
        raise InputError(f"{type(error).__name__}: {error}", path, line) from error
    hooks = {name: names[name] for name in _HOOKS if names.get(name) is not None}
    for name, hook in hooks.items():
        if not callable(hook):
            raise InputError(f"its {name} is not a function", path)
        if inspect.iscoroutinefunction(hook):
            raise InputError(f"its {name} is `async def`, and would never run: use `def`", path)
    _refuse_misspelt_hooks(path, names)
    if not hooks:
        raise InputError("it defines no function called oracle, apply or reset", path)
    return CommandLineBench(**hooks, timeout_s=timeout_s, flags={"--bench": str(path)})


def _refuse_misspelt_hooks(path: Path, names: Mapping[str, object]) -> None:
    """A hook is called only by us, so a name that the file itself uses is a helper's."""
    lines, used = {}, set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            lines[node.name] = node.lineno
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            lines[node.id] = node.lineno
        elif isinstance(node, ast.Name):
            used.add(node.id)
    missing = [hook for hook in _HOOKS if hook not in names]
    for name, line in lines.items():
        if name in used or "_" in name or not callable(names.get(name)):
            continue
        if meant := difflib.get_close_matches(name.lower(), missing, 1, _LIKENESS):
            cure = f"did you mean {meant[0]}? If it is a helper, call it _{name}"
            raise InputError(f"{name} is no hook, and would never be called: {cure}", path, line)


def call_hook(name: str, hook: Callable[[], _Result]) -> _Result:
    """Call the user's code. If it raises, that is the bench's error and not the device's."""
    try:
        return hook()
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = (
            Path(__file__).parent,
            *(Path(__file__).parent / name for name in ("driving", "targets/agent")),
        )
        theirs = [frame for frame in frames if Path(frame.filename).parent not in ours]
        cause = f"the {name} raised {type(error).__name__}: {error}"
        if theirs:
            cause = located(cause, theirs[-1].filename, theirs[-1].lineno)
        raise BenchError(cause) from error
