"""A component: its rates as stated, or its failures and hours in a recording."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from holter.assess.admission import builds_of
from holter.assess.caveats import source_caveats
from holter.core.errors import InputError, located
from holter.estimate.bounds import mtbf_lower
from holter.estimate.mtbf_hours import mtbf_hours
from holter.studies.redundancy.rate_table import check_rate
from holter.tables.encoding import Warn
from holter.tables.toml_file import as_name, as_number, check_keys

_FAILURE_KEYS = ("failure_rate", "mtbf_hours", "recording")
_REPAIR_KEYS = ("repair_rate", "repair_hours")


@dataclass(frozen=True)
class Recorded:
    """The failures and hours in a recording, from which a component's rate is estimated."""

    path: str
    sha256: str | None
    failures: int
    hours: float
    clock: str | None
    damaged: bool  # failures may be missing


@dataclass(frozen=True)
class Component:
    """A part of a system, with the rates at which it fails and is repaired."""

    failure_rate: float | None  # None if its recording has no failure
    repair_rate: float  # 0 if never repaired
    recording: Recorded | None = None

    def rate_upper(self, confidence: float) -> float:
        """A stated rate is taken as exact."""
        if self.recording is None:
            return self.failure_rate or 0.0
        return 1 / mtbf_lower(self.recording.hours, self.recording.failures, confidence)


def read_component(table: dict[str, Any], folder: Path, warn: Warn) -> Component:
    check_keys(table, (), _FAILURE_KEYS + _REPAIR_KEYS)
    failure = [key for key in _FAILURE_KEYS if key in table]
    repair = [key for key in _REPAIR_KEYS if key in table]
    if len(failure) != 1:
        raise ValueError(f"give exactly one of {', '.join(_FAILURE_KEYS)}")
    if len(repair) > 1:
        raise ValueError(f"give only one of {', '.join(_REPAIR_KEYS)}")
    repair_rate = _rate(table, repair[0]) if repair else 0.0
    if "recording" not in table:
        return Component(_rate(table, failure[0]), repair_rate)
    recorded = _recorded(folder / as_name(table["recording"], "recording"), warn)
    return Component(recorded.failures / recorded.hours or None, repair_rate, recorded)


def _rate(table: dict[str, Any], key: str) -> float:
    value = check_rate(as_number(table[key], key), key)
    return 1 / value if key.endswith("_hours") else value


def _recorded(path: Path, warn: Warn) -> Recorded:
    from holter.fleet.load import load_evidence  # slow to load, and most systems need none

    try:
        evidence = load_evidence([path])
    except InputError as refusal:
        raise ValueError(str(refusal)) from None
    total = evidence.total()
    time = mtbf_hours(total, 0.5)
    if time.clock is None:
        raise ValueError(f"{path} has no operating time, so it gives no rate")
    for warning in evidence.warnings:
        warn(warning)
    for caveat in source_caveats(evidence, builds_of(evidence)):
        warn(located(caveat, path))
    damaged = bool(
        evidence.problems or (evidence.link and (evidence.link.lost or evidence.link.gaps))
    )
    hours = time.real_hours + time.simulated_hours
    return Recorded(str(path), evidence.sha256, time.incidents, hours, time.clock, damaged)
