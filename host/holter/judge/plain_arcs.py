"""The model as tables, with which many steps can be seen at once to have plainly passed.

Nothing here finds a failure. A step that is not plain is left to the step judge, which may yet
pass it: one on a silent arc, say, or one whose float is within its limits only when rounded.
"""

import math
import sys
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from holter.core.arrays import Booleans, Integers
from holter.evidence.event_run import RESPONSE, EventRun
from holter.model.usage import UsageModel

_Row = dict[int, int]  # for the key of each transition that is plain in a state, its arc's index
_NEVER_MS = 1 << 62


class PlainArcs:
    """Arcs are known by their index in the model. One more index stands for going home."""

    STARTED = -1  # the key of the device's word that it is back at its start

    def __init__(self, model: UsageModel) -> None:
        self.model = model
        self.home = len(model.arcs)  # from an end state to the start, which is no step
        self._stimuli = _numbered(arc.stimulus for arc in model.arcs)
        self._states = _numbered(map(model.shown, model.states))
        self._rows = self._rows_by_state()
        self._rows_after = [self._rows[arc.target] for arc in model.arcs]
        self._rows_after.append(self._rows[model.start])
        self.ends_use = np.array([*(arc.target in model.use_ends for arc in model.arcs), False])
        self._earliest_ms, self._latest_ms = self._time_limits()
        self._tabulate_expectations()

    def keys(self, run: EventRun, transitions: Integers) -> Integers:
        """Return a number for the stimulus and state of each of these events."""
        stimuli = self.stimulus_numbers(run.description.stimuli)[run.names[transitions]]
        states = _numbers_of(run.description.states, self._states)[run.states[transitions]]
        return stimuli * (len(self._states) + 1) + states

    def stimulus_numbers(self, names: Iterable[str]) -> Integers:
        return _numbers_of(names, self._stimuli)

    def follow(self, state: str, keys: Iterable[int]) -> list[int]:
        """Return the arcs that these transitions take from a state, up to one that is not plain."""
        arcs, row, rows_after = [], self._rows[state], self._rows_after
        for key in keys:
            if key not in row:
                break
            arc = row[key]
            arcs.append(arc)
            row = rows_after[arc]
        return arcs

    def in_time(self, arcs: Integers, since_entry_ms: Integers) -> Booleans:
        """Return whether each arc was taken as long after its state was entered as it may be."""
        is_early = since_entry_ms < self._earliest_ms[arcs]
        return ~is_early & (since_entry_ms <= self._latest_ms[arcs])

    def as_expected(
        self, arcs: Integers, run: EventRun, begins: Integers, ends: Integers, stimuli_ms: Integers
    ) -> Booleans:
        """Return whether each step has the responses that its arc expects, and all are right.

        A step has the events from its index in `begins` up to that in `ends`.
        """
        if not (self._responses and len(arcs)):
            return np.ones(len(arcs), np.bool_)
        events = begins[0] + np.flatnonzero(run.kinds[begins[0] : ends[-1]] == RESPONSE)
        steps = np.searchsorted(ends, events, "right")
        names = _numbers_of(run.description.responses, self._responses)[run.names[events]]
        keys = arcs[steps] * (len(self._responses) + 1) + names
        found = np.searchsorted(self._expected_keys, keys)
        matters = (self._expected_keys[found] == keys) & (events >= begins[steps])
        events, steps, found = events[matters], steps[matters], found[matters]

        _, firsts = np.unique(steps * len(self._expected_keys) + found, return_index=True)
        is_right: Booleans = (
            np.bincount(steps[firsts], minlength=len(arcs)) == self._expected_counts[arcs]
        )
        values = run.values[events]
        is_right[steps[(values < self._lows[found]) | (values > self._highs[found])]] = False
        is_late = run.times_ms[events] - stimuli_ms[steps] > self._within_ms[found]
        is_right[steps[firsts][is_late[firsts]]] = False
        return is_right

    def _key(self, stimulus: int, state: str) -> int:
        return stimulus * (len(self._states) + 1) + self._states[self.model.shown(state)]

    def _rows_by_state(self) -> dict[str, _Row]:
        model = self.model
        rows: dict[str, _Row] = {state: {} for state in model.states}
        for index, arc in enumerate(model.arcs):
            rows[arc.source].setdefault(self._key(self._stimuli[arc.stimulus], arc.target), index)
        # From an end state, the device goes home on any stimulus, or begins its next use at once.
        homewards = (self._key(number, model.start) for number in range(len(self._stimuli) + 1))
        at_end = dict.fromkeys((self.STARTED, *homewards), self.home) | rows[model.start]
        rows |= dict.fromkeys(model.ends, at_end)
        odd = {
            model.arc_index[arc]
            for arc, details in model.details.items()
            if details.silent or not details.restarts_clock
        }
        return {
            state: {key: arc for key, arc in row.items() if arc not in odd}
            for state, row in rows.items()
        }

    def _time_limits(self) -> tuple[Integers, Integers]:
        earliest_ms = np.zeros(self.home + 1, np.int64)
        latest_ms = np.full(self.home + 1, _NEVER_MS)
        for state, timed in self.model.timed_arcs.items():
            deadline_ms = max(after.high_ms for after in timed.values())
            for outcomes in self.model.outcomes[state].values():
                for arc in outcomes:
                    index = self.model.arc_index[arc]
                    earliest_ms[index], latest_ms[index] = timed.get(arc, (0, deadline_ms))
        return earliest_ms, latest_ms

    def _tabulate_expectations(self) -> None:
        expected = [self.model.details_of(arc).expect for arc in self.model.arcs]
        self._expected_counts = np.array([*map(len, expected), 0])
        self._responses = _numbered(each.response for of_arc in expected for each in of_arc)
        by_key = {
            index * (len(self._responses) + 1) + self._responses[each.response]: each
            for index, of_arc in enumerate(expected)
            for each in of_arc
        }
        keys = sorted(by_key)
        self._expected_keys = np.array([*keys, _NEVER_MS])  # so that every search finds a key
        self._lows = _limits([by_key[key].low for key in keys], -math.inf)
        self._highs = _limits([by_key[key].high for key in keys], math.inf)
        self._within_ms = _limits([by_key[key].within_ms for key in keys], math.inf)


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def _numbers_of(names: Iterable[str], numbers: dict[str, int]) -> Integers:
    """All names that the model lacks get the number after its last."""
    return np.array([numbers.get(name, len(numbers)) for name in names], np.int64)


def _limits(limits: Sequence[float | None], default: float) -> NDArray[np.float64]:
    most = sys.float_info.max  # a whole number in a model may be larger
    given = [default if each is None else min(max(each, -most), most) for each in limits]
    return np.array(given, np.float64)
