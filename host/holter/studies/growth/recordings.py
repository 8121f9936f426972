"""Recordings laid end to end, in the order in which they were made, on operating hours."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from holter.assess.rule_matches import idle_rule_warnings
from holter.core.errors import InputError, located
from holter.core.text import counted
from holter.evidence.evidence import MAX_FAILURE_DETAILS, Evidence
from holter.fleet.load import Reading, load_evidence
from holter.fleet.log_lives import lives_in
from holter.fleet.logs import judge_log
from holter.model.unwritten import open_model
from holter.model.usage import DEFAULT_PROFILE
from holter.recording.copies import distinct_recordings
from holter.sources.text.rules import Rules
from holter.studies.growth.data import FailureTimes
from holter.studies.growth.log import FailureLog, Stretch
from holter.tables.encoding import Warn

_MS_PER_HOUR = 3_600_000


def read_recordings(
    paths: Sequence[Path], warn: Warn, logs: Sequence[Path] = (), rules: Rules | None = None
) -> FailureLog:
    """Each recording is judged by its own model, since models change from build to build."""
    times: list[float] = []
    stretches: list[Stretch] = []
    real = simulated = end = 0.0
    draws = set()
    segments: set[object] = set()
    matches = Evidence(open_model())
    for path, evidence in _in_order(paths, logs, rules, warn):
        matches.add(Evidence(matches.model, rule_counts=evidence.rule_counts))
        for warning in evidence.warnings:
            warn(warning)
        if not segments.isdisjoint(evidence.segments):
            raise InputError("part of its journal is in an earlier recording too", path)
        segments.update(evidence.segments)
        total = evidence.total()
        hours = (total.real_ms + total.simulated_ms) / _MS_PER_HOUR
        own = _incident_hours(evidence, path, warn)
        builds = tuple(dict.fromkeys(group.build for group in evidence.tallies if group.build))
        if (seed := evidence.sources[0].seed) is not None and (seed, builds) in draws:
            warn(
                located(f"it repeats this build's uses (seed {seed}), so proves nothing new", path)
            )
        draws.add((seed, builds))
        stretches.append(Stretch(str(path), builds, end, hours, len(own)))
        times += [end + min(time, hours) for time in own]
        real, simulated, end = real + total.real_ms, simulated + total.simulated_ms, end + hours
    for warning in idle_rule_warnings(matches):
        warn(warning)
    if not end:
        raise InputError("no operating time was recorded, so there is no axis for growth", paths[0])
    if len({build for stretch in stretches for build in stretch.builds}) == 1:
        warn("all is of one build: with nothing repaired, a trend is chance or a change in use")
    clock = "real" if not simulated else "mixed" if real else "simulated"
    return FailureLog(FailureTimes(np.array(times), end), "h", clock, tuple(stretches))


def _in_order(
    paths: Sequence[Path], logs: Sequence[Path], rules: Rules | None, warn: Warn
) -> Iterator[tuple[Path, Evidence]]:
    """Recordings know when they were begun. Logs follow them, in the order given."""

    def refuse(refusal: InputError) -> None:
        raise refusal

    copies: list[str] = []
    heads = distinct_recordings(
        dict.fromkeys(path for path in paths if path not in logs), copies, refuse
    )
    lives = lives_in(list(logs), copies.append, refuse)
    for warning in copies:
        warn(warning)
    for head in heads:
        yield head.path, load_evidence([head.path], reading=Reading(rules=rules))
    for life in sorted(lives, key=lambda life: paths.index(life[-1].path)):
        evidence = judge_log(life, open_model(), DEFAULT_PROFILE, rules)
        if evidence.total().untimed_failures.total():
            raise InputError("it has failures and no times, so they have no place", life[-1].path)
        yield life[-1].path, evidence


def _incident_hours(evidence: Evidence, path: Path, warn: Warn) -> list[float]:
    """The models take failures to be independent, so each burst counts once, at its first."""
    if (count := evidence.total().failures.total()) != len(evidence.failures):
        raise InputError(
            f"it has {count:,} failures, and the times of at most {MAX_FAILURE_DETAILS:,} a"
            " recording are kept; give a table of counts (T,FC) instead",
            path,
        )
    first_ms: dict[object, float] = {}
    for number, failure in enumerate(evidence.failures):
        incident = (failure.uses_before, failure.incident) if failure.incident else number
        first_ms.setdefault(incident, failure.time_ms or 0)
    if len(first_ms) < count:
        incidents = counted(len(first_ms), "incident")
        warn(located(f"its {count:,} failures came in bursts, and count as {incidents}", path))
    return sorted(time_ms / _MS_PER_HOUR for time_ms in first_ms.values())
