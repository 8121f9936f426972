"""Chooses among parts of the evidence that hold the same uses. The fuller one is kept."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from holter.core.errors import InputError
from holter.evidence.evidence import MAX_FAILURE_DETAILS, UNKNOWN_ORACLE, Evidence, Group, Origin
from holter.sources.table.parts import Part


def fullest_copies(
    parts: Sequence[Part], warn: Callable[[str], None], refuse: Callable[[InputError], None]
) -> list[Part]:
    """Return the parts in their order, with one for each recording or table."""
    by_identity: defaultdict[str, list[Part]] = defaultdict(list)
    for part in parts:
        by_identity[part.identity].append(part)
    dropped = set()
    for copies in by_identity.values():
        best, *others = sorted(copies, key=_fullness, reverse=True)
        dropped.update(others)
        for copy in others:
            if copy.is_recording and not _holds_failures_of(best.evidence, copy.evidence):
                cause = f"it and {best.path} began as one recording, but hold other failures"
                refuse(InputError(f"{cause}: analyse each", copy.path))
            else:
                warn(f"{copy.path} holds a copy of all or part of {best.path}: counted once")
    return [part for part in parts if part not in dropped]


def mark_repeated_draws(parts: Iterable[Part]) -> None:
    """The same seed draws the same uses, so of a build's runs with it only the fullest is new.

    Runs that are never pooled, such as one with an oracle and one without, repeat nothing.
    """
    runs: defaultdict[tuple[int, Group], Counter[Part]] = defaultdict(Counter)
    for part in parts:
        for group, tally in part.evidence.tallies.items():
            if part.seed is not None and group.origin is not Origin.CHOSEN:
                runs[part.seed, _kind_of_run(group)][part] += tally.uses.total()
    for (seed, kind), sizes in runs.items():
        (fullest, _), *others = sizes.most_common()
        for part, _ in others:
            _mark_repeated(part.evidence, kind)
            part.evidence.warnings.append(
                f"{part.path} repeats the uses of {fullest.path} (seed {seed}):"
                " its failures count, and its passes prove nothing new"
            )


def _kind_of_run(group: Group) -> Group:
    # An oracle that has no name may be any, so only having none sets a run apart.
    checked = group.oracle not in ("", UNKNOWN_ORACLE)
    oracle = "some" if checked else ""
    return group._replace(device="", origin=Origin.DRAWN, oracle=oracle, plan=None)


def _mark_repeated(evidence: Evidence, kind: Group) -> None:
    def marked(group: Group) -> Group:
        if group.origin is Origin.CHOSEN or _kind_of_run(group) != kind:
            return group
        return group._replace(origin=Origin.CHOSEN, repeated=True)

    evidence.regroup(marked)


def _fullness(part: Part) -> tuple[float, ...]:
    total = part.evidence.total()
    sound = not part.evidence.problems
    hours = round(total.real_ms + total.simulated_ms)
    sizes = (total.step_count, total.failures.total(), total.uses.total(), hours)
    return (*sizes, sound, not part.is_exported)


def _holds_failures_of(fuller: Evidence, other: Evidence) -> bool:
    """Whether each use that failed in the other has failed here, as far as details are kept."""
    if other.total().failures.total() > fuller.total().failures.total():
        return False
    ours = {failure.uses_before for failure in fuller.failures}
    return all(each.uses_before in ours for each in other.failures[: MAX_FAILURE_DETAILS // 4])
