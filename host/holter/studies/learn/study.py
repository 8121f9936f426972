"""What `holter learn` does: a usage model, or a profile for one, from field evidence."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from holter.core.errors import InputError
from holter.core.text import counted
from holter.estimate.field_profile import field_profile, share_interval
from holter.model.arguments import FilePath, as_model
from holter.model.build import reachable
from holter.model.chain import UsageChain
from holter.model.formats.toml import model_to_toml, parse_model
from holter.model.unwritten import UNSEEN, model_of_counts
from holter.model.usage import DEFAULT_PROFILE, Arc, UsageModel
from holter.sources.text.rules import as_rules
from holter.studies.learn.field_steps import FieldSteps, read_field_steps
from holter.studies.learn.waits import Proposal, propose_waits
from holter.tables.names import quoted, suggestion
from holter.tables.selection import ColumnsRead, Pairs, Selection
from holter.tables.toml_file import as_name

FEW_STEPS = 30
CONFIDENCE = 0.95
_NAMED = 5
_ARC_KEYS = ("from", "stimulus", "to")


class LearnedArc(NamedTuple):
    """An arc's learned probability, and the counts of steps that it rests on."""

    arc: Arc
    probability: float
    steps: int
    state_steps: int
    interval: tuple[float, float]  # Clopper-Pearson, of its share of the state's steps


@dataclass(frozen=True)
class Learned:
    """A model with a profile that was learned from what devices really did."""

    model: UsageModel
    profile: str
    arcs: tuple[LearnedArc, ...]
    left_out: Mapping[Arc, int]  # what the device did that the model lacks
    warnings: tuple[str, ...]
    tables: tuple[ColumnsRead, ...] = ()

    @property
    def steps(self) -> int:
        return sum(each.steps for each in self.arcs)

    def to_toml(self) -> str:
        return model_to_toml(self.model)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {
            "version": 1,
            "model": self.model.name,
            "profile": self.profile,
            "start": self.model.start,
            "ends": sorted(self.model.ends),
            "steps": self.steps,
            "confidence": CONFIDENCE,
            "arcs": [
                _arc_dict(arc, probability=p, steps=steps, state_steps=left, interval=[*interval])
                | {"wait_ms": list(wait) if (wait := self.model.details_of(arc).wait) else None}
                for arc, p, steps, left, interval in self.arcs
            ],
            "left_out": [_arc_dict(arc, steps=steps) for arc, steps in self.left_out.items()],
            "tables": [table.to_dict() for table in self.tables],
            "warnings": list(self.warnings),
        }


def learn(
    evidence: FilePath | Iterable[FilePath],
    *,
    model: UsageModel | FilePath | None = None,
    profile: str | None = None,
    start: str | None = None,
    name: str = "learned",
    waits: bool = True,
    rules: FilePath | None = None,
    columns: Pairs | None = None,
    where: Pairs | None = None,
) -> Learned:
    """Return a new model called `name`, or a copy of `model` with a new profile ("field").

    With `waits`, arcs that state no time get a `wait` from the times in the evidence.
    `rules` is a file that says which lines of a log are transitions.
    """
    names = [evidence] if isinstance(evidence, str | PathLike) else list(evidence)
    given = None if model is None else as_model(model)
    profile = _new_profile(given, profile, start)
    selection = Selection.of(columns, where)
    steps = read_field_steps(
        [Path(each) for each in names],
        given.start if given else start or "",
        as_rules(rules),
        selection,
    )
    if given:
        steps.name_stimuli(given)
    if not (steps.taken or steps.failed_rows):
        raise InputError("; ".join(["the evidence has no steps of field use", *steps.warnings]))
    learned = given or _new_model(name, steps)
    counts, left_out = _counts_on(learned, steps)
    if not counts:
        raise InputError(f"no step of the evidence is an arc of model {quoted(learned.name)}")
    shares = field_profile(UsageChain(learned), np.array([float(counts[a]) for a in learned.arcs]))
    learned = replace(
        learned,
        profiles={**learned.profiles, profile: shares},
        counts={arc: {**learned.counts.get(arc, {}), profile: counts[arc]} for arc in learned.arcs},
    )
    proposal = propose_waits(learned, profile, steps.pauses) if waits else Proposal(learned, [], [])
    learned = parse_model(model_to_toml(proposal.model))  # so that it has passed every check
    arcs = tuple(_learned_arcs(learned, profile, counts))
    warnings = (*steps.warnings, *_doubts(learned, arcs, left_out, proposal, is_new=given is None))
    return Learned(
        learned, profile, arcs, dict(left_out.most_common()), warnings, selection.tables()
    )


def _new_profile(given: UsageModel | None, profile: str | None, start: str | None) -> str:
    if given is None:
        if profile not in (None, DEFAULT_PROFILE):
            raise InputError("--profile names a new profile of an existing model: pass --model")
        return DEFAULT_PROFILE
    if given.as_written:
        raise InputError(
            f"model {quoted(given.name)} has variables, so its probabilities cannot be learned."
            " `holter analyze` compares field use with its profile"
        )
    if start not in (None, given.start):
        raise InputError(f"the model starts in {quoted(given.start)}: leave out --start")
    try:
        profile = as_name("field" if profile is None else profile, "--profile")
    except ValueError as error:
        raise InputError(str(error)) from None
    if profile in given.profiles:
        raise InputError(f"the model has a profile {quoted(profile)}: give --profile a new name")
    return profile


def _new_model(name: str, steps: FieldSteps) -> UsageModel:
    """A failed row's target is believed only if its stimulus never passed in that state."""
    passed = {arc[:2] for arc in steps.taken}
    only_failed = {a: n for a, n in steps.failed_rows.items() if a.target and a[:2] not in passed}
    seen = {**steps.taken, **only_failed}
    sources = dict.fromkeys(arc.source for arc in seen)
    if steps.start not in sources:
        hint = suggestion(steps.start, sources)
        raise InputError(f"no step leaves the start, {quoted(steps.start)} (see --start){hint}")
    reached = reachable([steps.start], ((arc.source, arc.target) for arc in seen))
    kept = {arc: count for arc, count in seen.items() if arc.source in reached}
    return model_of_counts(name, steps.start, kept, written=True)


def _counts_on(model: UsageModel, steps: FieldSteps) -> tuple[Counter[Arc], Counter[Arc]]:
    """Return the steps on each arc, and those that are no arc of the model."""
    counts: Counter[Arc] = Counter()
    left_out: Counter[Arc] = Counter()
    for arc, count in (steps.taken + steps.failed_rows).items():
        if arc.source in model.ends:  # the device began its next use without saying so
            if (from_start := arc._replace(source=model.start)) in model.arc_index:
                counts[from_start] += count
            elif arc.target != model.start:
                left_out[arc] += count
        elif arc in model.arc_index:
            counts[arc] += count
        else:
            due = model.outcomes.get(arc.source, {}).get(arc.stimulus, ())
            if len(due) == 1:  # the stimulus was given, whatever came of it
                counts[due[0]] += count
            if len(due) != 1 or arc in steps.taken:
                left_out[arc._replace(target=arc.target or "?")] += count
    return counts, left_out


def _learned_arcs(model: UsageModel, profile: str, counts: Counter[Arc]) -> Iterator[LearnedArc]:
    left: Counter[str] = Counter()
    for arc, count in counts.items():
        left[arc.source] += count
    for arc, probability in zip(model.arcs, model.probabilities(profile), strict=True):
        count, total = counts[arc], left[arc.source]
        yield LearnedArc(arc, probability, count, total, share_interval(count, total, CONFIDENCE))


def _doubts(
    model: UsageModel,
    arcs: tuple[LearnedArc, ...],
    left_out: Counter[Arc],
    proposal: Proposal,
    is_new: bool,
) -> Iterator[str]:
    left = {each.arc.source: each.state_steps for each in arcs}
    silent = dict.fromkeys(arc for arc, details in model.details.items() if details.silent)
    unseen = [e for e in arcs if e.state_steps and not e.steps and e.arc not in silent]
    doubts: dict[str, list[Any]] = {
        "Done by the device, but not in the model": [
            f"{arc} ({counted(count, 'step')})" for arc, count in left_out.most_common()
        ],
        f"Left fewer than {FEW_STEPS} times, so their probabilities are rough": [
            state for state, count in left.items() if 0 < count < FEW_STEPS
        ],
        "Never left, so they keep the default profile's probabilities": [
            state for state, count in left.items() if not count
        ],
        "Never left, so taken as ends; check that uses do end there": (
            sorted(model.ends) if is_new else []
        ),
        "Added so that every use can end; put the real way out in their place": [
            each.arc for each in unseen if each.arc.stimulus == UNSEEN
        ],
        "Never seen, but kept possible with at most half a step each": [
            each.arc for each in unseen if each.probability and each.arc.stimulus != UNSEEN
        ],
        "Never seen, and impossible as in the default profile": [
            each.arc for each in unseen if not each.probability
        ],
        "Silent, so a monitor misses them; their probabilities are never lowered": list(silent),
        "Given a wait, which the bench will spend too (--no-waits leaves them out); where the"
        " device moves by itself, write 'after' in its place": proposal.added,
        "Given no wait, since their mean pause would outlast the state's timer": proposal.too_long,
    }
    for doubt, items in doubts.items():
        if items:
            more = f" and {len(items) - _NAMED:,} more" if items[_NAMED:] else ""
            yield f"{doubt}: {', '.join(map(str, items[:_NAMED]))}{more}."
    if is_new:
        yield "The model allows all that was seen, right or wrong, and nothing else: review it."


def _arc_dict(arc: Arc, **figures: object) -> dict[str, object]:
    return {**dict(zip(_ARC_KEYS, arc, strict=True)), **figures}
