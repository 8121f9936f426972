"""Finds the uses that two tables share, by what the uses hold and not by the files' bytes.

Two uses match if they have the same device, build and label, agree in time as far as both give it,
and the steps of one are all or part of the other's. The one with fewer steps is then a copy, unless
it holds a failure that the other lacks: failures always count.

Two test sessions may both number their uses from 1, with no device or time to tell them apart, and
then a few of their uses match by chance. So tables are taken for separate sessions, and count in
full, if some of their uses differ and no more of them match than chance explains.
"""

import pickle
import zlib
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from holter.evidence.evidence import Failure, Group
from holter.evidence.listener import UseName
from holter.evidence.tally import Ending, FailedStep, UseOutcome
from holter.model.usage import Arc, UsageModel

_SIGNIFICANCE = 0.001
_CLOCK_STEPS_S = (60.0, 1.0)  # to which a spreadsheet may have cut the times
_FINEST_STEP_S = 0.001
_MOST_EXACT = 1e15  # longer numbers, such as serial numbers, would lose digits
MOST_UNPACKED = 2000
_PASSED = UseOutcome(Ending.WHOLE)

_Label = tuple[str, str, str]  # device, build and label
_Key = tuple[str, str, str, int]  # and which round of that label it is
_Batch = list[tuple[_Label, tuple[Any, ...], str, str, UseOutcome]]  # the fields of each mark


class _Mark(NamedTuple):
    name: UseName
    stimuli: str  # a character for each state and stimulus
    results: str  # a character for each step, with its outcome
    outcome: UseOutcome


class Alphabet(dict[object, str]):
    """Gives each kind of step a character, so that uses are compared as strings are."""

    def __missing__(self, step: object) -> str:
        self[step] = character = chr(len(self))
        return character


class UseMarks:
    """A listener that keeps what each use of one table holds.

    Most tables share no label with another, so the marks stay packed until they are asked for.
    """

    def __init__(self, alphabet: Alphabet) -> None:
        self.copies: set[int] = set()  # the first lines of the uses that another table holds
        self.devices: set[tuple[str, str]] = set()  # each with its build
        self._alphabet = alphabet
        self._steps: defaultdict[object, list[Arc | FailedStep]] = defaultdict(list)
        self._label_hashes = array("q")
        self._recent: _Batch = []
        self._packed: list[bytes] = []

    @property
    def use_count(self) -> int:
        return len(self._label_hashes)

    @cached_property
    def marks(self) -> dict[_Key, _Mark]:
        """Ask only once the table has been read, as for the two below."""
        marks: dict[_Key, _Mark] = {}
        rounds: Counter[_Label] = Counter()
        unpacked: Iterator[_Batch] = (
            pickle.loads(zlib.decompress(batch)) for batch in self._packed
        )
        for label, name, stimuli, results, outcome in chain(
            chain.from_iterable(unpacked), self._recent
        ):
            marks[(*label, rounds[label])] = _Mark(UseName(*name), stimuli, results, outcome)
            rounds[label] += 1
        return marks

    @cached_property
    def clock_step_s(self) -> float:
        names = (mark.name for mark in self.marks.values())
        times = {each for name in names for each in (name.began_s, name.ended_s) if each}
        fitting = (step for step in _CLOCK_STEPS_S if not any(each % step for each in times))
        return next(fitting, _FINEST_STEP_S)

    def may_share_labels(self, other: "UseMarks") -> bool:
        return bool(np.isin(self._label_hashes, other._label_hashes).any())

    def stepped(self, use: object, group: Group, step: Arc | FailedStep) -> None:
        self._steps[use].append(step)

    def ended(self, use: object, group: Group, outcome: UseOutcome, name: UseName) -> None:
        steps, letter = self._steps.pop(use, []), self._alphabet
        sites = (step if isinstance(step, Arc) else step.site for step in steps)
        stimuli = "".join(letter[site[:2]] for site in sites)
        # Where a failed use went on is left out: a table that is cut there cannot tell.
        results = "".join(letter[step if isinstance(step, Arc) else step[:2]] for step in steps)
        self._keep(group.device, group.build, _Mark(name, stimuli, results, outcome))

    def spelled(self, model: UsageModel, arcs: list[int]) -> tuple[str, str]:
        """Return the `stimuli` and `results` of passed steps, given by their arcs' indices."""
        stimuli = {index: self._alphabet[model.arcs[index][:2]] for index in set(arcs)}
        results = {index: self._alphabet[model.arcs[index]] for index in stimuli}
        return "".join([stimuli[arc] for arc in arcs]), "".join([results[arc] for arc in arcs])

    def passed(self, device: str, build: str, name: UseName, stimuli: str, results: str) -> None:
        self._keep(device, build, _Mark(name, stimuli, results, _PASSED))

    def _keep(self, device: str, build: str, mark: _Mark) -> None:
        label = (_plain(device), build, _plain(str(mark.name.label)))
        self.devices.add(label[:2])
        self._label_hashes.append(hash(label))
        self._recent.append((label, tuple(mark.name), *mark[1:]))  # plain tuples pack sooner
        if len(self._recent) >= MOST_UNPACKED:
            self._packed.append(zlib.compress(pickle.dumps(self._recent), level=1))
            self._recent = []

    def credited(self, group: Group, duration_ms: float, simulated: bool) -> None: ...

    def failed(self, use: object, failure: Failure, timed: bool = True) -> None: ...

    def carried(self, use: object, data_class: str) -> None: ...

    def withdrew_step(self, use: object) -> None: ...


def _plain(label: str) -> str:
    """A spreadsheet or pandas may save 007 as 7, or as 7.0."""
    try:
        number = float(label)
    except ValueError:
        return label
    return str(number) if abs(number) < _MOST_EXACT else label


def find_copies(tables: Sequence[UseMarks]) -> dict[int, int]:
    """Fill in each table's `copies`. For each that has some, return the index of another holder.

    Of two equal uses, that of the table with more uses is kept, or else that of the earlier.
    """
    holders: dict[int, int] = {}
    by_device: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for index in sorted(range(len(tables)), key=lambda each: -tables[each].use_count):
        table = tables[index]
        devices = table.devices
        for other in sorted({other for device in devices for other in by_device[device]}):
            for kept, offered in _matching_uses(tables[other], table):
                if kept.name.line in tables[other].copies or offered.name.line in table.copies:
                    continue
                if _adds_nothing(offered, kept):
                    table.copies.add(offered.name.line)
                    holders[index] = other
                elif _adds_nothing(kept, offered):
                    tables[other].copies.add(kept.name.line)
                    holders[other] = index
        for device in devices:
            by_device[device].append(index)
    return holders


def _matching_uses(first: UseMarks, second: UseMarks) -> list[tuple[_Mark, _Mark]]:
    if not first.may_share_labels(second):
        return []
    slack_s = max(first.clock_step_s, second.clock_step_s)
    named_alike = (
        (first.marks[key], second.marks[key]) for key in first.marks.keys() & second.marks
    )
    pairs = [(one, other) for one, other in named_alike if _same_time(one, other, slack_s)]
    matching = [(a, b) for a, b in pairs if a.stimuli in b.stimuli or b.stimuli in a.stimuli]
    if len(matching) == len(pairs):
        return matching
    from scipy import special  # slow to import, and seldom needed

    ones, others = (Counter(pair[side].stimuli for pair in pairs) for side in (0, 1))
    chance = sum(count * others[path] for path, count in ones.items()) / len(pairs) ** 2
    equal = sum(one.stimuli == other.stimuli for one, other in pairs)
    by_chance = not equal or special.bdtrc(equal - 1, len(pairs), chance) > _SIGNIFICANCE
    return [] if by_chance else matching


def _same_time(one: _Mark, other: _Mark, slack_s: float) -> bool:
    """Either use may lack its beginning or its end, so then only the other moment must agree."""
    (_, _, began_s, ended_s), (_, _, other_began_s, other_ended_s) = one.name, other.name
    if began_s is None or ended_s is None or other_began_s is None or other_ended_s is None:
        return True
    agree = (abs(began_s - other_began_s) < slack_s, abs(ended_s - other_ended_s) < slack_s)
    return all(agree) if len(one.stimuli) == len(other.stimuli) else any(agree)


def _adds_nothing(use: _Mark, kept: _Mark) -> bool:
    if use.outcome.failed:
        return use.results in kept.results
    if use.outcome.passed and kept.outcome.ending is Ending.CUT and not kept.outcome.failed:
        return False
    return kept.outcome.failed or use.stimuli in kept.stimuli
