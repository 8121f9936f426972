"""What a recording's header says of the bench: its oracle, and the flags that set it up again."""

import functools
import hashlib
import inspect
from dataclasses import replace
from pathlib import Path
from typing import Any

from holter.ports.port import DEFAULT_BAUD
from holter.recording.settings import Settings
from holter_hil.bench import Bench, CommandLineBench
from holter_hil.oracle import Oracle
from holter_hil.virtual.board import firmware_of
from holter_hil.wiring.build import build_of


def bench_settings(
    bench: Bench, port: str, settings: Settings, fixture: str | None = None
) -> Settings:
    """Return the settings with those of the bench filled in."""
    flags = {"--port": port} | (dict(bench.flags) if isinstance(bench, CommandLineBench) else {})
    if fixture:
        flags["--fixture"] = fixture
    if settings.baud != DEFAULT_BAUD:
        flags["--baud"] = str(settings.baud)
    settings = replace(settings, timeout_s=bench.timeout_s, hooks=bench.hooks, replay_flags=flags)
    settings = replace(settings, oracle=type(bench.oracle).__name__)
    if settings.no_agent and (main := firmware_of(port)):
        settings = replace(settings, build=f"{settings.build} {build_of(Path(main))}".strip())
    if bench.oracle is None:
        return settings
    definition, bench_file = _definition(bench.oracle), flags.get("--bench")
    qualified_name = f"{definition.__module__}.{definition.__qualname__}"
    name = Path(bench_file).name if bench_file else qualified_name
    return replace(settings, oracle_name=name, oracle_sha256=_source_sha256(definition))


def _definition(oracle: Oracle) -> Any:
    """Return the function or class that its author wrote, from inside any wrappers."""
    inner = inspect.unwrap(oracle)
    if isinstance(inner, functools.partial):
        return _definition(inner.func)
    return inner if inspect.isroutine(inner) or inspect.isclass(inner) else type(inner)


def _source_sha256(definition: Any) -> str | None:
    # A class in a bench file is in no module that can be imported, but its code names its file.
    function = definition.__call__ if inspect.isclass(definition) else definition
    try:
        source = Path(inspect.getfile(inspect.unwrap(function))).read_bytes()
    except (TypeError, OSError):  # compiled, or typed at a prompt
        return None
    return hashlib.sha256(source.replace(b"\r\n", b"\n").replace(b"\r", b"\n")).hexdigest()
