"""The settings of a run, and how a recording's header stores them.

To add a setting, add a field with a default. It is stored under its name whenever it differs from
that default, so the default must be what older recordings were made with.

A header in which a setting of `_STRICT_TYPES` has another type is damaged, and so is one whose
plan cannot be read. Any other value of the wrong type reads as the default. It is kept in `unread`,
as are the keys of later versions.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from types import UnionType
from typing import Any, get_args, get_origin

from holter.core.errors import InputError
from holter.core.fixed_plan import FixedPlan
from holter.core.severity import Severity
from holter.core.target import Target
from holter.ports.baud import DEFAULT_BAUD
from holter.sources.text.rules import Rules

_NOT_STORED = {"stored": False}
_STRICT_TYPES: dict[str, Any] = {"seed": int, "uses": int | None, "hooks": list}
_STRICT_TYPES |= {"tool_version": str, "target": dict, "wiring": str, "no_agent": bool}
_STRICT_TYPES |= {"rules": str}
# Stored even at their defaults, as they always have been.
_KEYS_IF_DRIVEN = ("uses", "target", "kind", "script", "hooks")
_KEYS_IF_MONITORED = ("uses", "target", "silence_s", "listen_only")


@dataclass(frozen=True)
class Settings:
    """All that a run was asked to do, apart from its model, profile and ports."""

    target: Target = field(default_factory=Target)
    uses: int | None = None  # the most to run
    baud: int = field(default=DEFAULT_BAUD, metadata=_NOT_STORED)
    board: str | None = None  # its name, in a run on several
    tool_version: str | None = None
    # Of a driven run.
    plan: FixedPlan | None = None  # with none, the verdict is by the sequential rule
    seed: int | None = None
    run_seed: int | None = None  # from which the seeds of several boards are derived
    covers: bool | None = None  # whether the first uses cross every arc
    rest_ms: int = 0  # for which those uses leave the device alone in each state
    clock: str = "real"  # or "stepped", on a virtual board
    kind: str = "random"
    script: str | None = None  # its SHA-256
    # Of its bench.
    timeout_s: float | None = None
    hooks: Sequence[str] = ()
    oracle: str | None = None  # the name of its type, so that a replay is not judged by another
    oracle_name: str | None = None
    oracle_sha256: str | None = None
    replay_flags: Mapping[str, str] = field(default_factory=dict)
    wiring: str = ""  # the file's text
    wiring_name: str = ""
    wiring_hash: str = ""
    no_agent: bool = False
    build: str = ""  # as the user named it, for firmware with no agent
    # Of any run with no agent.
    rules: str = ""  # the file's text
    rules_name: str = ""
    # Of a monitored run.
    silence_s: float | None = None
    listen_only: bool = False
    duration_s: float | None = field(default=None, metadata=_NOT_STORED)
    collect: bool = field(default=False, metadata=_NOT_STORED)
    unread: Mapping[str, Any] = field(default_factory=dict, metadata=_NOT_STORED)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Settings":
        """Read what a header stores. Raise `ValueError` if it is damaged."""
        if any(not isinstance(stored[k], kind) for k, kind in _STRICT_TYPES.items() if k in stored):
            raise ValueError("a setting has the wrong type")
        values = {key: _converted(key, value) for key, value in stored.items()}
        read = {k: v for k, v in values.items() if k in _TYPES and _is_of_type(v, _TYPES[k])}
        return cls(**read, unread={key: stored[key] for key in stored if key not in read})

    def to_dict(self, driven: bool = True) -> dict[str, Any]:
        """Return what a header stores."""
        values, defaults = asdict(self), asdict(Settings())
        always = _KEYS_IF_DRIVEN if driven else _KEYS_IF_MONITORED
        keys = [key for key in _TYPES if key in always or values[key] != defaults[key]]
        return {key: values[key] for key in keys} | dict(self.unread)

    def parsed_rules(self) -> Rules | None:
        return Rules(self.rules, self.rules_name) if self.rules else None

    def with_rules(self, rules: Rules | None) -> "Settings":
        if rules is None:
            return self
        if not self.no_agent:
            raise InputError("--rules goes with --no-agent: an agent reports the states itself")
        return replace(self, rules=rules.text, rules_name=rules.name)

    def resumed_target(self, given: Target) -> Target:
        """Return the target given or, if none is, the one that the recording was begun with."""
        if "target" in self.unread and not given.asks:
            raise InputError("the target in the recording's header is damaged")
        return self.target if self.target.asks and not given.asks else given


_TYPES = {each.name: each.type for each in fields(Settings) if each.metadata != _NOT_STORED}


def _converted(key: str, value: Any) -> Any:
    if key == "plan":
        return FixedPlan.from_dict(value)
    if key == "target":
        with suppress(TypeError, ValueError, InputError):
            target = Target(**value)
            return replace(target, severity=Severity(target.severity))
    # Odd values of these must not pass for the default, or a run could go on as another kind.
    if key in ("kind", "oracle", "clock") or (
        value and key in ("script", "oracle_name", "oracle_sha256")
    ):
        return str(value)
    return bool(value) if key == "covers" else value


def _is_of_type(value: object, annotation: Any) -> bool:
    if isinstance(annotation, UnionType):
        return any(_is_of_type(value, each) for each in get_args(annotation))
    kind = get_origin(annotation) or annotation
    return isinstance(value, int | float if kind is float else kind)
